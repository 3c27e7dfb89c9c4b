"""A front followed toward its blow-up under the error control, whichever way it runs."""

from collections.abc import Callable
from dataclasses import dataclass, replace

from triwave.cases.sections import Method
from triwave.model.problem import Problem
from triwave.schemes.galerkin.settings import Settings
from triwave.solution.distance import Distance
from triwave.solution.records import BlowupFacts, Facts
from triwave.solvers import control
from triwave.solvers.galerkin import GalerkinRun
from triwave.studies.front_fit import Estimate

_ROUGHER = 20.0  # the cells' tolerance over the steps': a front depends on the moments alone
_OF_TOLERANCE = 0.5  # the least uncertainty of the time, since two runs can agree by chance


class NoBlowup(Exception):
    """Its message is the reason."""


@dataclass(frozen=True)
class Followed:
    run: GalerkinRun
    time: Estimate
    exponent: Estimate

    @property
    def loosened(self) -> float:
        return self.run.loosened


Follow = Callable[[GalerkinRun], tuple[Estimate, Estimate]]
"""Steps a run toward the blow-up, and gives its time and its exponent. Raises NoBlowup."""


def follow_front(
    problem: Problem, method: Method, follow: Follow, message: str, kz_exponent: float | None
) -> tuple[GalerkinRun, Facts]:
    """The tolerance holds for the time. Each uncertainty adds the fit's to that of the solution."""
    free = Method(max_cells=method.max_cells, max_steps=method.max_steps)

    def solve(settings: Settings) -> Followed:
        rough = replace(settings, tolerance=_ROUGHER * settings.tolerance, step_factor=1 / _ROUGHER)
        run = GalerkinRun(problem, free, rough)
        return Followed(run, *follow(run))

    def between(first: Followed, second: Followed) -> Distance:
        """Beyond what the two fits leave open, which no tighter run would mend."""
        gap = abs(first.time.value - second.time.value) - first.time.spread - second.time.spread
        return Distance(max(gap, 0.0) / first.time.value, "the time of the blow-up")

    found = control.converge(solve, between, method.tolerance, method.degree)
    last, before = found.last, found.before or found.last
    time, exponent = last.time.beside(before.time), last.exponent.beside(before.exponent)
    least = _OF_TOLERANCE * last.run.settings.tolerance / _ROUGHER * time.value
    time, facts = Estimate(time.value, max(time.spread, least)), last.run.facts()
    blowup = BlowupFacts(message, *time, *exponent, kz_exponent)
    return last.run, replace(facts, blowup=blowup, warnings=facts.warnings + found.warnings)
