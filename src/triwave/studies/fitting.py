"""Least squares for a case's parameters, from a loose tolerance to the case's own."""

from collections.abc import Callable, Mapping
from contextlib import ExitStack
from dataclasses import dataclass, replace
from functools import cache, partial
from typing import NamedTuple

import numpy as np
from scipy.optimize import OptimizeResult, least_squares

from triwave.errors import InputError, brief
from triwave.files.case_reading import read_case
from triwave.files.experiments import Run
from triwave.numerics.types import TINY, Array, Mask
from triwave.solution.measurements import Measurements
from triwave.solution.solution import Solution
from triwave.solvers.driver import integrate
from triwave.studies.misfit import Misfit, case_at
from triwave.studies.sweeps.executors import processes
from triwave.views.progress import Progress

_LOOSE = 1e-3
_MOST_TRIALS = 40  # of each stage
_MOST_RESTARTS = 4
_SETTLED = 0.1  # standard errors that a further step of Gauss and Newton may still move
_DEGENERATE = 1e-4  # the least singular value over the largest, of the scaled Jacobian
_POOR = 6.0  # standard deviations of χ² above its mean


@dataclass(frozen=True)
class Fitted:
    parameters: dict[str, float]
    errors: dict[str, float]
    """Standard errors; infinite for a parameter that the data cannot determine."""
    correlations: Array
    residuals: Array
    """Model less data, on the scale of the data's noise."""
    converged: bool
    warnings: list[str]
    misfits: dict[str, float]
    """The root mean square of each experiment's residuals."""


class Reached(NamedTuple):
    """The best point of a fit so far."""

    stage: int
    values: dict[str, float]


def find_fit(
    runs: list[Run],
    start: dict[str, float],
    bounds: Mapping[str, tuple[float, float]],
    bar: Progress,
    workers: int,
    earlier: Reached | None,
    keep: Callable[[Reached], None],
) -> tuple[Fitted, list[Solution]]:
    """With each run at the optimum. It goes on from an `earlier` point, and `keep`s its own."""
    data = Measurements.joined([run.data for run in runs])
    if len({run.data.weighted for run in runs}) > 1:
        raise InputError("Only some experiments have uncertainties. Give them for all or none.")
    if len(data.value) < len(start) or not data.value.any():
        raise InputError("A fit needs as many measurements as parameters, and not all of them 0.")
    for name, (low, high) in bounds.items():
        if name not in start or not (low <= start[name] <= high and low < high):
            raise InputError(
                f"The bounds of {brief(name)} need a fitted parameter that starts within them."
            )
    limits = np.array([bounds.get(name, (-np.inf, np.inf)) for name in start], float).T
    values = np.array(list(start.values()))
    positive = (values > 0) & ~(np.isfinite(limits[0]) & (limits[0] < 0))
    stages = [[_at_tolerance(run, least) for run in runs] for least in (_LOOSE, 0.0)]
    stage, first = earlier or Reached(0, start)

    def improved(point: dict[str, float], size: float) -> None:
        trials = misfit.trials
        bar.show(f"Fitting: trial {trials}, residuals {size:.3g}", trials / (trials + 10))
        keep(Reached(stage, point))

    with ExitStack() as pools:
        count = min(workers, len(runs))
        pool = cache(lambda: pools.enter_context(processes(count)) if count > 1 else None)
        misfit = Misfit(stages[0], start, positive, pool, improved)
        lower, upper, x = map(misfit.inward, (*limits, np.array([first[name] for name in start])))
        for stage in range(stage, len(stages)):  # noqa: B020
            misfit.begin(stages[stage], far=not stage)
            settled = min(run.case.method.tolerance for run in stages[stage]) ** 0.5
            x = (found := _stationary(misfit, x, (lower, upper), settled)).x
        misfit.begin(runs, far=False)
        return _judged(found, misfit, runs), misfit.each(_solved, misfit.values(x))


def _at_tolerance(run: Run, least: float) -> Run:
    keys = {
        "method.tolerance": max(least, run.case.method.tolerance),
        "method.estimate_error": False,
    }
    return replace(run, case=read_case(run.case, keys))


def _solved(run: Run, values: dict[str, float]) -> Solution:
    return integrate(case_at(run, values))


class _Found(NamedTuple):
    x: Array
    residuals: Array
    jacobian: Array
    on_bound: Mask
    converged: bool


def _stationary(misfit: Misfit, x: Array, bounds: tuple[Array, Array], settled: float) -> _Found:
    """SciPy also stops where the misfit is only flat. So a full step of Gauss and Newton, in the
    parameters themselves, must gain nothing either."""
    for _ in range(_MOST_RESTARTS):
        found = _minimum(misfit, x, bounds, settled)
        x, residuals, jacobian = x + found.x, found.fun, np.asarray(found.jac)
        cost, on_bound = residuals @ residuals, np.isclose(x, bounds, 0, 1e-6).any(axis=0)
        norms = np.linalg.norm(jacobian, axis=0) + TINY
        free = jacobian / norms * (~on_bound & (norms > 1e-8 * misfit.resolution))
        scaled = np.linalg.lstsq(free, -residuals, _DEGENERATE)[0]
        gain, step = np.sum((free @ scaled) ** 2), scaled / norms
        vanishing = misfit.positive & (step < -0.9) & (norms**2 < _SETTLED**2 * cost)
        result = _Found(x, residuals, jacobian, on_bound | vanishing, True)
        if gain <= _SETTLED**2 * cost / max(len(residuals) - len(x), 1) + misfit.resolution**2:
            return result
        if (better := _descent(misfit, x, step, bounds, cost)) is None:
            significant = norms > misfit.resolution  # the others' derivatives may be noise
            return result._replace(
                converged=bool((np.abs(step) < settled**0.5)[significant & ~vanishing].all())
            )
        x = better
    return result._replace(converged=False)


def _descent(
    misfit: Misfit, x: Array, step: Array, bounds: tuple[Array, Array], cost: float
) -> Array | None:
    """A point along the `step` that is clearly better, if there is one."""
    values = np.array(list(misfit.values(x).values()))
    for share in (1, 0.3, 0.03):
        trial = values + share * step * misfit.slopes(x)
        trial = np.where(misfit.positive, np.maximum(trial, values / 10), trial)
        residuals = misfit(point := misfit.inward(trial).clip(*bounds))
        if residuals @ residuals < 0.99 * cost:
            return point
    return None


def _minimum(
    misfit: Misfit, start: Array, bounds: tuple[Array, Array], settled: float
) -> OptimizeResult:
    """As a step from the `start`, so that the first trial is about a factor e away."""
    return least_squares(
        partial(_from, start, misfit),
        0 * start,
        partial(_from, start, misfit.jacobian),
        (np.minimum(bounds[0] - start, 0), np.maximum(bounds[1] - start, 0)),  # for round-off
        method="dogbox" if np.isfinite(bounds).any() else "trf",
        xtol=settled,
        ftol=1e-4,
        gtol=1e-15,
        max_nfev=_MOST_TRIALS,
    )


def _judged(found: _Found, misfit: Misfit, runs: list[Run]) -> Fitted:
    (x, residuals, jacobian, on_bound, converged), data = found, runs[0].data
    values = misfit.values(x)
    names, freedom = list(values), len(residuals) - len(x)
    significant = np.linalg.norm(jacobian, axis=0) > misfit.resolution
    errors, correlations, undetermined = _covariance(
        jacobian * significant, residuals, data.weighted
    )
    warnings = []
    if not converged:
        warnings.append(f"The fit did not converge in {misfit.trials} trials. Try another start.")
    if undetermined:
        listed = " and ".join(names[i] for i in undetermined)
        verdict = "cannot be told apart" if len(undetermined) > 1 else "is not determined"
        warnings.append(f"{listed} {verdict} by this data. Fix one, or measure something else.")
    warnings += [
        f"{names[i]} sits on its bound, where its error means little."
        for i in np.flatnonzero(on_bound)
    ]
    if data.weighted and (chi2 := residuals @ residuals) > freedom + _POOR * np.sqrt(
        2 * freedom + 2
    ):
        warnings.append(
            f"The model misses the data: χ² is {chi2:.4g} for {freedom} degrees of freedom. The "
            "standard errors assume that it fits, and are too small."
        )
    by_name = dict(zip(names, (errors * misfit.slopes(x)).tolist(), strict=True))
    by_run = zip(
        runs, np.split(residuals, np.cumsum([len(run.data.value) for run in runs])), strict=False
    )
    misfits = {run.name: float(np.sqrt(np.mean(own**2))) for run, own in by_run if run.name}
    return Fitted(values, by_name, correlations, residuals, converged, warnings, misfits)


def _from(start: Array, function: Callable[[Array], Array], step: Array) -> Array:
    return function(start + step)


def _covariance(
    jacobian: Array, residuals: Array, weighted: bool
) -> tuple[Array, Array, list[int]]:
    """Standard errors, correlations, and the parameters that the data cannot determine."""
    norms = np.linalg.norm(jacobian, axis=0)
    norms = np.maximum(norms, 1e-3 * norms.max()) + 1e-300
    _, strengths, axes = np.linalg.svd(jacobian / norms, full_matrices=False)
    floor = _DEGENERATE * (strengths[0] or 1.0)
    undetermined = np.flatnonzero((np.abs(axes[strengths < floor]) > 0.1).any(axis=0))
    covariance = (axes.T / np.maximum(strengths, floor) ** 2) @ axes
    spread, freedom = np.sqrt(np.diag(covariance)), len(residuals) - len(norms)
    noise = 1.0 if weighted else np.sqrt(residuals @ residuals / freedom) if freedom else np.inf
    errors = noise * spread / norms
    errors[undetermined] = np.inf
    return errors, covariance / np.outer(spread, spread), undetermined.tolist()
