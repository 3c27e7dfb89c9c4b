"""The length of each step, from the errors of the steps before it."""

import math
from dataclasses import dataclass

_EXPONENT = 1 / 6  # under the 1/5 of the error's order, at which steps oscillate in fast growth
_SAFETY = 0.9
_LEAST_FACTOR, _MOST_FACTOR = 0.1, 8.0
_LEAST_PREVIOUS = 1e-2  # an error far under the tolerance says nothing of a trend
_STRETCH = 0.95  # a step this close to a stop goes all the way


def fit_step(wanted: float, remaining: float) -> float:
    """A step near `wanted` that leaves no sliver before the next stop."""
    if wanted >= _STRETCH * remaining:
        return remaining
    return min(wanted, remaining / 2)


@dataclass
class StepControl:
    """Errors are in units of the tolerance.

    Gustafsson's predictive rule follows the trend of the errors, so that steps shrink toward a
    blow-up without being rejected.
    """

    wanted: float = 0.0
    """The next step; 0 before the first."""
    _last_step: float = 0.0
    _last_error: float = 0.0

    def reject(self, step: float, error: float) -> None:
        self.wanted = step * _bounded(_factor(error) if math.isfinite(error) else 0.0)

    def accept(self, step: float, error: float, shortened: bool, stretch: float = 1.0) -> None:
        """A step that was `shortened` to meet a stop does not shorten the next.

        The trend may lengthen it only by the `stretch` of the solution's time scale in this step.
        """
        factor = _factor(error)
        if self._last_error > 0:
            trend = (max(self._last_error, _LEAST_PREVIOUS) / max(error, 1e-10)) ** _EXPONENT
            factor *= min(max(stretch, 1.0), step / self._last_step * trend)
        wanted = step * _bounded(factor)
        self.wanted = max(wanted, self.wanted) if shortened and wanted > step else wanted
        self._last_step, self._last_error = step, error


def _factor(error: float) -> float:
    return _SAFETY * math.pow(max(error, 1e-10), -_EXPONENT)


def _bounded(factor: float) -> float:
    return min(max(factor, _LEAST_FACTOR), _MOST_FACTOR)
