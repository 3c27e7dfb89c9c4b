"""What all runs have in common."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any

import numpy as np

from triwave.errors import SolverError
from triwave.model.problem import Problem
from triwave.numerics.types import Array
from triwave.results.spectra import Spectrum


@dataclass(frozen=True)
class Past:
    """What a run needs to continue an earlier one."""

    state: dict[str, Any]
    frames: list[Spectrum]
    history: Array


class Run(ABC):
    """A solve in progress. Between steps it can be saved, and later continued."""

    def __init__(self, problem: Problem, max_steps: int) -> None:
        self.problem, self.max_steps = problem, max_steps
        self.time = 0.0
        self.steps = self.rejected = 0
        self.frames: list[Spectrum] = []
        self.history: list[Array] = []
        """Rows of t, M1, M2, M3."""
        self.warnings: list[str] = []
        self._earlier_steps = 0

    @property
    def done(self) -> bool:
        return self.time >= self.problem.end

    @abstractmethod
    def advance(self) -> None:
        """Take a step. Raises SolverError if that is impossible."""

    @abstractmethod
    def current(self) -> Spectrum:
        """The solution now."""

    @abstractmethod
    def state(self) -> dict[str, Any]:
        """The numbers and arrays from which the run can continue."""

    @abstractmethod
    def statistics(self) -> dict[str, Any]: ...

    def _restore(self, past: Past) -> None:
        state = past.state
        self.time, self.steps, self.rejected = state["time"], state["steps"], state["rejected"]
        self.frames, self.history = list(past.frames), list(past.history)
        self._earlier_steps = self.steps + self.rejected

    def _progress(self) -> dict[str, Any]:
        return {"time": self.time, "steps": self.steps, "rejected": self.rejected}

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


def fit_step(wanted: float, remaining: float) -> float:
    """A step near `wanted` that leaves no sliver before the next stop."""
    if wanted >= 0.95 * remaining:
        return remaining
    return min(wanted, remaining / 2)
