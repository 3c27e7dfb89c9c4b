"""How a problem changes with one parameter p."""

from dataclasses import dataclass

from triwave.model.laws import Output
from triwave.model.profile import Profile
from triwave.model.terms.base import Term
from triwave.numerics.types import Array


@dataclass(frozen=True)
class Neighbour:
    """The problem after p has changed by `change` × its unit."""

    change: float
    weight: float
    """Of its solution in the difference that gives the derivative."""
    terms: tuple[Term, ...]
    initial: tuple[Profile, ...]
    """By population."""
    scalars: Array
    """Their initial values."""
    outputs: tuple[Output, ...]


@dataclass(frozen=True)
class Variation:
    """Derivatives by p/unit, as weighted sums. What does not depend on p is left out."""

    name: str
    unit: float
    changed: tuple[int, ...]
    """The populations whose initial data depends on p."""
    panels: tuple[Array, ...]
    """Of each population's initial data."""
    scalars: Array
    """The derivatives of their initial values."""
    terms: tuple[tuple[float, tuple[Term, ...]], ...]
    """The weight of each sum of terms."""
    neighbours: tuple[Neighbour, ...]
