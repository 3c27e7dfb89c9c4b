"""A rival's best grid and step for an error: each class has `best(target)` and its `errors`."""

from functools import partial
from itertools import count

import numpy as np

from benchmarks.common import timed


class Searched:
    """The fastest of many runs, for a rival whose errors follow no law. Luck counts for it."""

    how = "measured"

    def __init__(self, name, solver, grids, steps, error):
        """Each grid is run at its limit of stability, and with half as many steps again."""
        self.name, self._runs = name, []
        for grid in grids:
            for rise in count():
                if np.isfinite(self._run(solver, grid, more := round(steps * 1.1**rise), error)):
                    break
            self._run(solver, grid, round(1.5 * (steps := more)), error)
        errors = np.array([run[1] for run in sorted(self._runs)])
        self.errors = np.unique(np.minimum.accumulate(errors[np.isfinite(errors)]))[::-1]

    def _run(self, solver, grid, steps, error):
        seconds, found = timed(partial(solver, grid, steps), 1e-9)
        self._runs.append((seconds, error(found), grid, steps))
        return error(found)

    def best(self, target):
        """The grid, the steps and the seconds."""
        seconds, _, grid, steps = min(run for run in self._runs if run[1] <= target)
        return grid, steps, seconds


class Counted:
    """By power laws through a ladder of runs, for a rival of first order in its step.

    The errors of the grid and of the step may each use up the whole target, which favours it.
    """

    how = "counted"

    def __init__(self, name, solver, grids, steps, distance, truth=None):
        """Without a `truth`, the rival is held to its own converged answer."""
        self.name, self._grids = name, grids
        seconds, found = zip(*(timed(partial(solver, x, steps), 0.2) for x in grids), strict=True)
        self._starts = np.array([timed(partial(solver, grid, 1), 0.1)[0] for grid in grids])
        self._each = (seconds - self._starts) / (steps - 1)
        of_step = 2 * (found[0] - solver(grids[0], 2 * steps))
        limits = np.array(found) - of_step
        self.truth = _limit(*limits[-3:]) if truth is None else truth
        errors = [distance(each, self.truth) for each in limits]
        self.errors = np.maximum.accumulate(errors[::-1])[::-1]
        self._of_step = steps * distance(self.truth + of_step, self.truth)

    def best(self, target):
        grid, steps = _along(1 / target, 1 / self.errors, self._grids), self._of_step / target
        start, each = (_along(grid, self._grids, cost) for cost in (self._starts, self._each))
        return grid, steps, start + steps * each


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
