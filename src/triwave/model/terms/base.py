"""What the solver knows of a process, whichever it is."""

from dataclasses import dataclass
from typing import ClassVar, Self

import numpy as np

from triwave.model.budget import Budget, Line
from triwave.model.feedback import Quantity, Scalar
from triwave.model.laws import Law
from triwave.model.schedule import Schedule
from triwave.numerics.basis import Basis, Elements
from triwave.numerics.types import Array


@dataclass(frozen=True, eq=False, kw_only=True)
class _Placed:
    population: int = 0
    """The place of the population on which it acts. Variables count with the last."""


class Term(_Placed):
    key: ClassVar[str]
    """The key of the case that states it, for messages."""
    budgets: ClassVar[tuple[Budget, ...]] = ()
    """Those that it makes worth keeping, beside the energy's."""
    local: ClassVar[bool] = True
    """Whether it joins only neighbouring sizes, and so is cheap to assemble on new cells."""
    empties: ClassVar[bool] = False
    """Whether it can empty the domain in a finite time, and leave only the scheme's noise."""
    sustains: ClassVar[bool] = False
    """Whether a steady state may hold without a source."""
    enters: ClassVar[bool] = False
    """Whether it brings particles in through ω_min."""
    factor: Law | None = None
    """It multiplies the whole term, and so costs no assembly when it changes."""

    @property
    def lines(self) -> tuple[Line, ...]:
        """What it adds to each budget that the problem keeps."""
        return ()

    @property
    def populations(self) -> tuple[int, ...]:
        """All that it changes."""
        return (self.population,)

    @property
    def origins(self) -> tuple[int, ...]:
        """The other populations from which it brings particles to its own."""
        return ()

    def lines_of(self, population: int) -> tuple[Line, ...]:
        """The term's lines in the budgets of one of its `populations`."""
        return self.lines

    @property
    def basis(self) -> Basis | None:
        """The unknowns that it needs. Every term must work in the basis that another asks for."""
        return None

    @property
    def scalars(self) -> tuple[Scalar, ...]:
        """The unknowns that it adds to the state."""
        return ()

    @property
    def schedules(self) -> tuple[Schedule, ...]:
        """The term's functions of ω and t: cells end at their jumps, and steps at their stops."""
        return ()

    @property
    def laws(self) -> tuple[Law, ...]:
        """The term's functions of t and the quantities alone."""
        return (self.factor,) if self.factor else ()

    @property
    def needs(self) -> tuple[Quantity, ...]:
        of_profiles = [each for schedule in self.schedules for each in schedule.profile.needs]
        return (*of_profiles, *(each for law in self.laws for each in law.needs))

    @property
    def jumps(self) -> list[Array]:
        """Frequencies at which it makes N jump."""
        return [schedule.jumps for schedule in self.schedules]

    @property
    def cuts(self) -> Array:
        """Frequencies at which there must be edges from the start, though N does not jump."""
        return np.empty(0)

    @property
    def varies(self) -> bool:
        """Whether it depends on t itself, and not only through what it needs."""
        timed = [schedule.profile.varies for schedule in self.schedules]
        return any(timed) or any(law.varies for law in self.laws)

    @property
    def stops(self) -> list[Array]:
        """Times that no step may cross."""
        return [*(schedule.stops for schedule in self.schedules), *(law.stops for law in self.laws)]

    @property
    def reach(self) -> float:
        """The frequency up to which there must be cells from the start."""
        return 0.0

    @property
    def drains(self) -> bool:
        """Whether it can take energy out of the domain."""
        return False

    @property
    def diverges(self) -> bool:
        """Whether it makes the number infinite, at ω = 0."""
        return False

    def emphasis(self, cells: Elements, contents: Array) -> Array | float:
        """What an error in each cell's series counts for, beyond its part in the moments."""
        return 0.0

    def widened(self, high: float, end: float) -> Self:
        """The term on a domain that reaches up to `high`, until the time `end`."""
        return self
