"""Numbers that follow from the time and the state: rates, factors and integrals."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, NoReturn

import numpy as np

from triwave.errors import InputError
from triwave.model.budget import Line
from triwave.model.evaluation import Evaluator, evaluator
from triwave.model.expression import Node
from triwave.model.feedback import Instant, Quantity
from triwave.model.schedule import Schedule
from triwave.numerics.types import Array


@dataclass(frozen=True, eq=False)
class Law:
    """A user's function of t and of some quantities."""

    label: str
    formula: Node
    needs: tuple[Quantity, ...]
    stops: Array
    """Times that no step may cross."""
    typical: Mapping[str, float]
    """Values of what it needs, for a look at it outside a run."""
    signed: bool = False

    @property
    def varies(self) -> bool:
        return "t" in self.formula.variables

    def __call__(self, now: Instant) -> float:
        value = self.unchecked(now)
        if not (math.isfinite(value) and (self.signed or value >= 0)):
            self._refuse(value)
        return value

    def along(self, now: Instant) -> Array:
        """The law's values at a column of times."""
        values = self._evaluate({"t": now.time, **now.values}) + 0 * now.time
        lowest = values.min() if np.isrealobj(values) else math.nan
        if not (np.isfinite(values).all() and (lowest >= 0 or (self.signed and lowest < 0))):
            self._refuse(lowest if lowest < 0 else values.max().real)
        return np.asarray(values)

    def _refuse(self, value: float) -> NoReturn:
        fault = "negative" if value < 0 else "not finite"
        raise InputError(
            f"{self.label} is {fault} ({value:.6g}). Correct it, or bound it with max(..., 0)."
        )

    def unchecked(self, now: Instant) -> float:
        with np.errstate(all="ignore"):
            own = {each.name: now.values[each.name] for each in self.needs}
            value = self._evaluate({"t": now.time, **own})
        return float(value) if isinstance(value, float) or np.isrealobj(value) else math.nan

    @cached_property
    def _evaluate(self) -> Evaluator:
        return evaluator(self.formula)


@dataclass(frozen=True, eq=False)
class Integral(Quantity):
    """∫ f N dω, with f as the profile of the `schedule`."""

    schedule: Schedule

    @property
    def needs(self) -> tuple[Quantity, ...]:
        return self.schedule.profile.needs

    @property
    def varies(self) -> bool:
        return self.schedule.profile.varies


@dataclass(frozen=True, eq=False)
class Gain(Quantity):
    """The rate at which these `lines` of a budget add to its moment."""

    lines: tuple[Line, ...]
    inputs: tuple[Quantity, ...]
    """What the terms need that fill those lines."""
    timed: bool

    @property
    def needs(self) -> tuple[Quantity, ...]:
        return self.inputs

    @property
    def varies(self) -> bool:
        return self.timed


class Output(NamedTuple):
    """A definition or an input that results hold."""

    name: str
    population: str
    """Empty for the whole."""
    law: Law
