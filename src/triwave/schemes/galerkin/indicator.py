"""How much each cell matters, and how well it is resolved."""

from dataclasses import dataclass

import numpy as np

from triwave.numerics.jit import helper, jit
from triwave.numerics.types import Array
from triwave.schemes.galerkin.influence import Influence
from triwave.schemes.galerkin.settings import HIGHEST, Settings

# These were set, with the thresholds of `settings.py`, on the cases of `benchmarks/accuracy.py`.
_OF_ACTION, _OF_HIGHER = 0.1, 0.05  # the weights of M0, and of M2 and M3, beside that of M1
_ACTION_REACH = 1e-7  # of the mean frequency: the action is not followed further down
_BELOW_MODE = 1e-5  # of the data's lowest peak, if that is further
_OF_ENERGY_BELOW = 3.0  # the weight of a cell's error against the energy up to it
_OF_NEIGHBOURS = 0.3  # and, for a local accuracy, against the energy near it
_OF_PEAK = 3.0  # the weight of that integral; checked on the blow-up of `nls`
_WIDE = 0.2  # a cell's width over its frequency, from which moments feel all of its error
_WIDE_LOG = 0.4  # so that the lattice's own cells, of ratio 4, keep their weight
_FAINTEST = 1e-3  # the share of a moment below which a cell's relative accuracy is let go


@dataclass(frozen=True)
class Weigher:
    """What an error of unit energy in each cell counts for.

    A cell's importance is its part in the moments from M0 to M3, per unit energy. Dividing by
    the root of its share s lets its relative error grow only as s^(−1/2), since what is faint now
    may be all that is left later. A cascade drains the high frequencies first, so a cell is also
    held to the energy up to it. Energies under `floor` count as nothing. With `local`, every cell
    that is not far below its neighbours is held to its own energy.
    """

    settings: Settings
    smallest_mode: float
    power: int
    """Of ω in the function that is expanded. With 0, read action for energy above."""
    influence: Influence | None = None
    """What an earlier run showed errors to count for later, where that is more."""

    def __call__(self, time: float, edges: Array, series: Array, floor: float) -> Array:
        (reach, result), lowest = np.empty((2, len(series))), _BELOW_MODE * self.smallest_mode
        wishes = HIGHEST + 1 - self.power, self.settings.local, self.settings.detail
        _weights(edges, series, floor, lowest, *wishes, reach, result)
        if self.settings.detail < 1:
            result *= felt(edges, self.settings.detail)
        if self.power == 0:  # a front that runs to ω = 0 holds little action, but most of ∫N²/ω
            content = contents(series)
            gradient = content / ((edges[1:] + edges[:-1]) * np.diff(edges))
            result += _OF_PEAK * gradient / (gradient @ (content + floor) + 1e-300)
        if self.influence:
            result = np.maximum(result, self.influence.at(time, edges))
        return result


def felt(edges: Array, least: float) -> Array:
    """The share of each cell's error that the moments feel: little of a narrow cell's."""
    return np.clip(((1 - edges[:-1] / edges[1:]) / _WIDE) ** 2, least, 1)


def contents(series: Array) -> Array:
    """About ∫|g| over each cell."""
    return np.maximum(np.abs(series[:, 0]), np.abs(series[:, 1]) / 3)


@helper
def _content(series: Array, j: int) -> float:
    return float(max(abs(series[j, 0]), abs(series[j, 1]) / 3))


@jit
def _weights(
    edges: Array,
    series: Array,
    floor: float,
    lowest: float,
    order: int,
    local: bool,
    detail: float,
    reach: Array,
    result: Array,
) -> None:
    cells = len(series)
    energy = centre = 0.0
    for j in range(cells):
        energy += _content(series, j)
        centre += _content(series, j) * np.log(edges[j] + edges[j + 1])
        result[j] = 0.0
    if not energy > 1e-30 * floor:
        for j in range(cells):
            result[j] = 1 / floor
        return
    centre = np.exp(centre / energy)
    for power in range(-1, order):
        total = 0.0
        for j in range(cells):
            x = (edges[j] + edges[j + 1]) / centre
            # The action may diverge at 0, and must not be chased there.
            reach[j] = 1 / (x + min(_ACTION_REACH, lowest / centre)) if power < 0 else x**power
            total += reach[j] * _content(series, j)
        factor = _OF_HIGHER if power > 0 else detail * (_OF_ACTION if power < 0 else 1.0)
        for j in range(cells):
            result[j] += factor * reach[j] / total
    for j in range(cells):
        result[j] /= np.sqrt(result[j] * _content(series, j) + _FAINTEST)
    below = _OF_ENERGY_BELOW * _FAINTEST * energy
    for j in range(cells):
        below += _content(series, j)
        result[j] = max(result[j], detail * _OF_ENERGY_BELOW / below)
    for j in range(cells if local else 0):
        nearby = 0.0
        for i in range(cells):
            ratio = (edges[i] + edges[i + 1]) / (edges[j] + edges[j + 1])
            nearby = max(nearby, _content(series, i) * min(ratio, 1 / ratio) ** 4)
        result[j] = max(result[j], _OF_NEIGHBOURS / nearby) if j > 0 else result[j]
    if edges[0] > 0:  # an error at the lower end counts in M0 for each decade of a wide first cell
        result[0] *= max(1.0, np.log(edges[1] / edges[0]) - _WIDE_LOG)
    for j in range(cells):
        result[j] *= energy / (energy + floor)
