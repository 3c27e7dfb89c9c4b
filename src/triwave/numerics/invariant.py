"""A linear invariant of an ordinary differential equation."""

from typing import NamedTuple

from triwave.numerics.types import Array


class Invariant(NamedTuple):
    weights: Array
    """w such that w·rate is always zero."""
    carriers: Array
    """1 for the unknowns that may take up its round-off, else 0."""
