"""Estimate the error of a finished run, and solve again while it is above the tolerance."""

from dataclasses import replace
from functools import partial

from triwave.cases.sections import Method
from triwave.schemes.galerkin.settings import Cells, degree_for
from triwave.solvers import estimate
from triwave.solvers.galerkin import GalerkinRun
from triwave.solvers.steering import Steering

# These bound the time that a missed tolerance can cost to a few solves.
_AIM = 0.5  # of the tolerance, for the error of a retry
_CLOSER = 4.0  # the tolerance of a second companion over the run's
_MILDEST = 0.25  # a retry's tolerance over the last one
_HARSHEST = (_MILDEST, 0.01, 0.01)  # of each retry; the first may show that the companion was off
_OUT_OF_REACH = 30.0  # the error over the tolerance that a crowded mesh cannot make up for
_TIGHTEST = 1e-10  # round-off ends the gain
_AHEAD, _ROUGHEST = 0.1, 3e-3  # a tolerance over the error that its run can measure, and the most
_FREE_CELLS = 100  # for that run; a spectrum that needs more is better judged on its own edges


class ErrorControl:
    def __init__(self, steering: Steering, method: Method) -> None:
        self._steering, self._method, self._fixed = steering, method, method.edges is not None
        self._companion = partial(steering.repeat, stage="Estimating the error", kept=False)
        self.warnings: list[str] = []

    def estimate(self) -> float | None:
        tolerance = self._method.tolerance
        error = self._by_free_edges() if self._fixed else None
        if error is None and (error := self._by_companion()) is None:
            self.warnings.append(
                "The error could not be estimated, because the comparison run failed. "
                "Compare with a run at a tighter method.tolerance before you trust this one."
            )
            return None
        error = self._tighten(max(error, self._steering.doubt()))
        if error > tolerance:
            remedy = "Refine method.edges" if self._fixed else "Raise method.max_cells"
            advice = "" if self._steering.run.blurred else f" {remedy}, or accept this accuracy."
            missed = f"The tolerance of {tolerance:g} was missed: the error is about {error:.1e}."
            self.warnings.append(missed + advice)
        return error

    def _by_companion(self) -> float | None:
        run, tolerance = self._steering.run, self._method.tolerance
        # Where errors grow, a companion must be as careful as the run was before its cells ran out.
        if run.settings.pace < 1:
            settings = estimate.companion(run.settings, self._fixed, run.economised)
        else:
            settings = estimate.companion(run.achieved, self._fixed, run.outgrown)
        tighter = replace(settings, tolerance=tolerance / 2, thrift=1.0)
        if not (other := self._companion(settings) or self._companion(tighter)):
            return None
        error = self._error(run, other)
        closer = replace(run.settings, tolerance=_CLOSER * run.settings.tolerance)
        loose = other.settings.tolerance > closer.tolerance and not run.concessions
        doubtful = error < _OUT_OF_REACH * tolerance or other.settings.tolerance > estimate.TRUSTED
        if error > tolerance and loose and doubtful and (other := self._companion(closer)):
            error = self._error(run, other)  # far cheaper than a retry, if the first was just off
        return error

    def _by_free_edges(self) -> float | None:
        """The error of fixed edges, from runs that adapt theirs. None if they cannot tell.

        Edges that were never strained err no more than a mesh that adapts, and take its companion.
        Others are compared with a run that is tight enough to count as the truth.
        """
        run, tolerance, strain = self._steering.run, self._method.tolerance, self._steering.strain
        if run.settings.pace < 1:  # errors grow, so a run that is not steered would be far off
            return None
        method = Method(max_cells=_FREE_CELLS, max_steps=self._method.max_steps)
        free = partial(self._companion, method=method)
        usual = replace(run.settings, degree=degree_for(tolerance))
        other = strain <= 1 and free(estimate.companion(usual, fixed=False))
        if other and (error := self._error(run, other)) <= tolerance:
            return error
        aim, least = min(_AHEAD * strain * tolerance, _ROUGHEST), tolerance / 3
        while other := free(replace(usual, tolerance=max(aim, least)), taped=True):
            if not self._steering.trusts(other):
                break
            error = max(estimate.distances(run.frames, other.frames, steps=other.steps))
            if error > 2 * aim or aim <= least:
                return error
            aim = _AHEAD * error
        return None

    def _tighten(self, error: float) -> float:
        tolerance = self._method.tolerance
        for harshest in _HARSHEST:
            run = self._steering.run
            far_off = error > _OUT_OF_REACH * tolerance and run.adapter.crowded(run.most_cells)
            hopeless = self._fixed or run.concessions or far_off
            if error <= tolerance or hopeless or run.settings.tolerance < _TIGHTEST:
                break
            tighter = run.settings.tolerance * min(
                max(_AIM * tolerance / error, harshest), _MILDEST
            )
            degree = max(degree_for(tighter, Cells.GIVEN), run.settings.degree)
            settings = replace(
                run.settings, tolerance=tighter, degree=self._method.degree or degree
            )
            if not (other := self._steering.repeat(settings, "Solving more tightly")):
                break
            error, self._steering.run = self._error(other, run), other
        return error

    def _error(self, run: GalerkinRun, other: GalerkinRun) -> float:
        apart = estimate.distances(run.frames, other.frames, steps=other.steps)
        aim = run.settings if run.outgrown else run.achieved
        return max(
            estimate.share_of(apart, run.achieved, other.achieved),
            estimate.unresolved(run.frames, aim.tolerance, run.steps),
        )
