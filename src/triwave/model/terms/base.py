"""What the solver knows of a process, whichever it is."""

from typing import ClassVar, Self

from triwave.model.budget import Line
from triwave.model.schedule import Schedule


class Term:
    key: ClassVar[str]
    """The key of the case that states it, for messages."""
    lines: ClassVar[tuple[Line, ...]] = ()
    """What it adds to the budgets."""

    @property
    def schedules(self) -> tuple[Schedule, ...]:
        """Its functions of ω and t: cells end at their jumps, and steps at their stops."""
        return ()

    def widened(self, high: float, end: float) -> Self:
        """The term on a domain that reaches up to `high`, until the time `end`."""
        return self
