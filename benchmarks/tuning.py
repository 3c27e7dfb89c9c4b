"""A rival's best grid and step for an error, from a ladder of measured runs.

The errors of the grid and of the step may each use up the whole target, which favours the rival.
Between and beyond the runs, errors and times follow power laws.
"""

from functools import partial
from itertools import count

import numpy as np

from benchmarks.common import timed


class Rival:
    def __init__(self, name, solver, grids, steps, distance, truth=None):
        """solver(grid, steps) gives a vector, of first order in the step. Without a `truth`, the
        rival is held to its own converged answer."""
        self.name, self.grids, self.rungs = name, np.array(grids), []
        for grid in grids:
            for rise in count():  # to the limit of stability
                seconds, found = timed(partial(solver, grid, more := round(steps * 1.2**rise)), 0.2)
                if np.isfinite(found).all():
                    break
            steps, start = more, timed(partial(solver, grid, 1), 0.1)[0]
            self.rungs.append((steps, start, (seconds - start) / (steps - 1), found))
        first, *_, coarse = self.rungs[0]
        self._of_step = 2 * first * (coarse - solver(grids[0], 2 * first))
        limits = [found - self._of_step / steps for steps, *_, found in self.rungs]
        self.truth = _limit(*limits[-3:]) if truth is None else truth
        self.errors = np.array([distance(each, self.truth) for each in limits])
        self._distance = distance

    def best(self, target):
        """The grid, the steps and the seconds."""
        grid = _along(1 / target, 1 / np.maximum.accumulate(self.errors[::-1])[::-1], self.grids)
        stable, start, each = (
            _along(grid, self.grids, column) for column in list(zip(*self.rungs, strict=True))[:3]
        )
        steps = max(
            stable, 1e6 * self._distance(self.truth + self._of_step / 1e6, self.truth) / target
        )
        return round(grid), round(steps), start + steps * each


def _along(x, xs, ys):
    """Straight in logarithms, and so beyond the last point."""
    x, xs, ys = np.log(x), np.log(xs), np.log(ys)
    beyond = max(x - xs[-1], 0) * (ys[-1] - ys[-2]) / (xs[-1] - xs[-2])
    return float(np.exp(np.interp(x, xs, ys) + beyond))


def _limit(coarse, middle, fine):
    """Of grids that double, at an order of one or more."""
    with np.errstate(all="ignore"):
        ratio = np.nan_to_num((fine - middle) / (middle - coarse)).clip(0, 0.5)
    return fine + (fine - middle) * ratio / (1 - ratio)
