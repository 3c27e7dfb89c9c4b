"""A function of time, given by a table. Loads no numerical library."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal

Interpolation = Literal["linear", "step", "smooth"]


@dataclass(frozen=True)
class Trace:
    times: tuple[float, ...]
    values: tuple[float | None, ...]
    """None for each that a formula gives. Those are the further arguments of its node."""
    interpolation: Interpolation

    def __hash__(self) -> int:
        return self._hash

    def __repr__(self) -> str:
        return f"table {self._hash:x}"

    @cached_property
    def _hash(self) -> int:
        """A hash of numbers alone, so that it is the same in every process."""
        return hash((self.times, *(x for x in self.values if x), len(self.interpolation)))
