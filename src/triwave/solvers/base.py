"""What all runs have in common."""

from abc import ABC, abstractmethod

import numpy as np

from triwave.cases.schema import Case
from triwave.errors import SolverError
from triwave.model.problem import Problem
from triwave.numerics.types import Array
from triwave.solution.records import Facts, RunState
from triwave.solution.solution import Solution, solution_of
from triwave.solution.spectra import Spectrum


class Run(ABC):
    """A solve in progress. Between steps it can be saved, and later continued."""

    def __init__(self, problem: Problem, max_steps: int) -> None:
        self.problem, self.max_steps = problem, max_steps
        self.time = 0.0
        self.steps = self.rejected = self.most_cells = 0
        self.frames: list[Spectrum] = []
        self.history: list[Array] = []
        """Rows of t, M1, M2, M3; and then M1 to M3 of each population, if they are named."""
        self.warnings: list[str] = []
        self._earlier_steps = 0

    @property
    def done(self) -> bool:
        return self.time >= self.problem.end

    @abstractmethod
    def current(self) -> Spectrum:
        """The solution now."""

    def state(self) -> RunState | None:
        """What the run needs to continue, if it can."""
        return None

    def facts(self, error: float | None = None) -> Facts:
        return Facts(
            error_estimate=error,
            steps=self.steps,
            rejected_steps=self.rejected,
            cells=self.most_cells,
            inputs=self.problem.inputs,
            warnings=[*self.problem.warnings, *self.warnings],
        )

    def solution(self, case: Case, facts: Facts) -> Solution:
        """A run that stopped early gains its last state as an extra frame."""
        frames, problem = list(self.frames), self.problem
        if not self.done and (last := self.current()).time > frames[-1].time:
            frames.append(last)
        return solution_of(case, problem, frames, np.array(self.history), self.state(), facts)

    def _restore(self, past: Solution, state: RunState) -> None:
        self.time, self.steps, self.rejected = state.time, state.steps, state.rejected
        self.frames, self.history = past.frames[: state.frames], list(past.history_with_parts)
        self._earlier_steps = self.steps + self.rejected

    def _check_steps(self, remedy: str) -> None:
        if self.steps + self.rejected - self._earlier_steps >= self.max_steps:
            raise SolverError(
                f"The run reached its limit of {self.max_steps} steps at t = {self.time:.6g}. "
                f"Raise method.max_steps, or {remedy}."
            )

    def _window(self) -> tuple[float, float]:
        """The stops before and after the present time."""
        stops = self.problem.stops
        after = int(stops.searchsorted(self.time, side="right"))
        return float(stops[after - 1]) if after else 0.0, float(stops[after])

    def _due(self, until: float) -> list[float]:
        """The saved times that have no frame yet, up to `until`."""
        times = self.problem.times
        first, last = times.searchsorted([self.frames[-1].time, until], side="right")
        return [float(time) for time in np.asarray(times[first:last])]
