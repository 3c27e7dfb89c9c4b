"""Numbers that depend on the state, and that a term may depend on in turn."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import NamedTuple


@dataclass(frozen=True, eq=False)
class Quantity:
    name: str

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

    initial: float
    description: str


class Instant(NamedTuple):
    """A time, and the quantities' values then."""

    time: float
    values: Mapping[str, float] = {}


def in_order(quantities: Iterable[Quantity]) -> list[Quantity]:
    """Each name once, after all that it needs."""
    found: dict[str, Quantity] = {}
    for quantity in quantities:
        if quantity.name not in found:
            found |= {each.name: each for each in (*in_order(quantity.needs), quantity)}
    return list(found.values())
