"""What the solver knows of a process, whichever it is."""

from typing import ClassVar, Self

from triwave.model.budget import Line
from triwave.model.profile import Profile
from triwave.model.schedule import Schedule
from triwave.numerics.types import Array


class Term:
    key: ClassVar[str]
    """The key of the case that states it, for messages."""
    lines: ClassVar[tuple[Line, ...]] = ()
    """What it adds to the budgets."""

    empties: ClassVar[bool] = False
    """Whether it can empty the domain in a finite time, and leave only the scheme's noise."""
    dusty: ClassVar[bool] = False
    """Whether it may put much of the number far below all the data."""

    @property
    def schedules(self) -> tuple[Schedule, ...]:
        """Its functions of ω and t: cells end at their jumps, and steps at their stops."""
        return ()

    @property
    def jumps(self) -> list[Array]:
        """Frequencies at which it makes N jump."""
        return [schedule.jumps for schedule in self.schedules]

    @property
    def varies(self) -> bool:
        return any(schedule.profile.varies for schedule in self.schedules)

    @property
    def stops(self) -> list[Array]:
        """Times that no step may cross."""
        return [schedule.stops for schedule in self.schedules]

    def swept(self, initial: Profile) -> float:
        """The number per unit time over which it moves the jumps of the `initial` data."""
        return 0.0

    def widened(self, high: float, end: float) -> Self:
        """The term on a domain that reaches up to `high`, until the time `end`."""
        return self
