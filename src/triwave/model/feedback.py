"""Numbers that depend on the state, and that a term may depend on in turn."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, ClassVar, NamedTuple

_OF_LARGEST = 1e-6


@dataclass(frozen=True, eq=False)
class Quantity:
    name: str
    population: int = field(default=-1, kw_only=True)
    """The place of the population whose unknowns give it. Scalars lie with the last."""

    @property
    def needs(self) -> tuple["Quantity", ...]:
        """The quantities that must be known first."""
        return ()

    @property
    def varies(self) -> bool:
        """Whether its definition depends on t."""
        return False


@dataclass(frozen=True, eq=False)
class Scalar(Quantity):
    """An unknown beside the spectrum. The term that lists it gives its rate."""

    has_onset: ClassVar[bool] = False

    initial: float
    description: str

    def scale(self, value: float, largest: float, number: float, tolerance: float) -> float:
        """The size against which its error counts, from its `largest` value so far and M0."""
        return abs(value) + _OF_LARGEST * largest

    def onset(self, value: float, number: float) -> float:
        """A number that rises through 0 at the time that the result records, if the scalar
        `has_onset`."""
        raise NotImplementedError


class Instant(NamedTuple):
    """A time, and the quantities' values then: numbers, or columns for the nodes of a step."""

    time: Any
    values: Mapping[str, Any] = {}


def in_order(quantities: Iterable[Quantity]) -> list[Quantity]:
    """Each name once, after all that it needs."""
    found: dict[str, Quantity] = {}
    for quantity in quantities:
        if quantity.name not in found:
            found |= {each.name: each for each in (*in_order(quantity.needs), quantity)}
    return list(found.values())
