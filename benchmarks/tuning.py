"""A rival's best grid and step for an error."""

from functools import partial

import numpy as np

from benchmarks.common import timed

_REACH = 60.0  # seconds of one run


class Predicted:
    """For a rival of first order in its step. Two runs on each grid predict the error of any number
    of steps, with the luck that the two errors cancel; the cheapest are then tried."""

    how = "measured"

    def __init__(self, name, solver, grids, steps, distance, truth=None):
        """Without a `truth`, it is the limit of the `grids`, of which every other one doubles."""
        self.name, self._solver, self._distance = name, solver, distance
        limits, models = [], []
        for grid in grids:
            (quick, coarse), (slow, fine) = (
                timed(partial(solver, grid, each), 0.2) for each in (steps, 2 * steps)
            )
            limits.append(2 * fine - coarse)
            each = max(slow - quick, slow / 4) / steps  # the machine's noise may hide it
            models.append((grid, slow - 2 * steps * each, each, 2 * steps * (coarse - fine)))
        self.truth = _limit(*limits[-5::2]) if truth is None else truth
        self._plans = sorted(
            (start + more * each, distance(limit + of_step / more, self.truth), grid, more)
            for (grid, start, each, of_step), limit in zip(models, limits, strict=True)
            for more in np.geomspace(30, 10_000, 60).round().astype(int).tolist()
        )

    def best(self, target):
        """The grid, the steps and the seconds; None if no run within reach meets the error."""
        for cost, error, grid, steps in self._plans:
            if error <= target and cost < _REACH:
                seconds, found = timed(partial(self._solver, grid, steps), 1e-9)
                if self._distance(found, self.truth) <= target:
                    return grid, steps, seconds
        return None


def _limit(coarse, middle, fine):
    """At an order of one or more."""
    with np.errstate(all="ignore"):
        ratio = np.nan_to_num((fine - middle) / (middle - coarse)).clip(0, 0.5)
    return fine + (fine - middle) * ratio / (1 - ratio)
