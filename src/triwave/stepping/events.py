"""Steps that end at a switch: a time, unknown beforehand, at which the equation changes abruptly.

A step that crosses one is taken again, to end just short of it. Shorter steps close in, until the
gap is so small a share of the first that one step may straddle it.
"""

import math
from dataclasses import dataclass

_SHORT = 3e-3  # the share of the way to a switch that a step leaves
_STRADDLED = 0.03  # × the tolerance: the last gap over the step in which the switch was found
_ROUGH = 0.01  # the relative error of such a step
_SHORTEST = 1e-14  # of the time


@dataclass
class Approach:
    tolerance: float
    gap: float = math.inf
    """The time from the start of the step to the next switch."""
    place: int | None = None
    """Which switch that is."""
    _span: float = 0.0
    _near: float = 0.0

    @property
    def rough(self) -> float:
        """The error over the tolerance up to which a step that fails still shows a switch."""
        return max(_ROUGH / self.tolerance, 1.0)

    def longest(self) -> float:
        """The longest step that may be taken now."""
        return 2 * max(self.gap, self._near / 100) if self._is_near else self.gap * (1 - _SHORT)

    def straddles(self, step: float) -> bool:
        return self._is_near and step > self.gap

    def overshoots(self, time: float, step: float, share: float, place: int | None) -> bool:
        """Whether a `step` must be taken again, as it meets a switch after this `share` of it."""
        if self.straddles(step):
            return False
        self.gap, self.place = share * step, place
        self._span = max(self._span, step) if math.isfinite(share) else 0.0
        self._near = max(_STRADDLED * self.tolerance * self._span, 100 * _SHORTEST * time)
        return share < 1

    def accept(self, step: float) -> None:
        if self.straddles(step):
            self.gap, self.place, self._span = math.inf, None, 0.0
        self.gap -= step

    @property
    def _is_near(self) -> bool:
        return self.gap < self._near
