"""How much each cell matters, and how well it is resolved."""

import numpy as np

from triwave.numerics.jit import helper, jit
from triwave.numerics.types import Array

_FAINTEST = 1e-3  # the share of a moment below which a cell's relative accuracy is let go


def weights(
    edges: Array, series: Array, floor: float, order: int = 3, local: bool = False
) -> Array:
    """What an error of unit energy in each cell counts for.

    A cell's importance is its part in the moments from M0 to M_order, per unit energy. Dividing by
    the root of its share s lets its relative error grow only as s^(−1/2), since what is faint now
    may be all that is left later. A cascade drains the high frequencies first, so a cell is also
    held to the energy up to it. Energies under `floor` count as nothing. With `local`, every cell
    that is not far below its neighbours is held to its own energy.
    """
    result = np.empty(len(series))
    _weights(edges, series, floor, order, local, result)
    return result


def tails(series: Array) -> Array:
    """The L1 error of each cell: its first missing coefficient, from the decay of the last ones."""
    result = np.empty(len(series))
    _tails(series, result)
    return result


def contents(series: Array) -> Array:
    """About ∫|g| over each cell."""
    return np.maximum(np.abs(series[:, 0]), np.abs(series[:, 1]) / 3)


@helper
def _content(series: Array, j: int) -> float:
    return float(max(abs(series[j, 0]), abs(series[j, 1]) / 3))


@jit
def _weights(
    edges: Array, series: Array, floor: float, order: int, local: bool, result: Array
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
    reach = np.empty(cells)
    for power in range(-1, order):
        total = 0.0
        for j in range(cells):
            x = (edges[j] + edges[j + 1]) / centre
            # The action may diverge at 0, and must not be chased there.
            reach[j] = 1 / (x + 1e-7) if power < 0 else x**power
            total += reach[j] * _content(series, j)
        factor = 0.1 if power < 0 else 1.0 if power == 0 else 0.05
        for j in range(cells):
            result[j] += factor * reach[j] / total
    for j in range(cells):
        result[j] /= np.sqrt(result[j] * _content(series, j) + _FAINTEST)
    below = 3 * _FAINTEST * energy
    for j in range(cells):
        below += _content(series, j)
        result[j] = max(result[j], 3 / below)
    for j in range(cells if local else 0):
        nearby = 0.0
        for i in range(cells):
            ratio = (edges[i] + edges[i + 1]) / (edges[j] + edges[j + 1])
            nearby = max(nearby, _content(series, i) * min(ratio, 1 / ratio) ** 4)
        result[j] = max(result[j], 0.3 / nearby) if j > 0 else result[j]
    for j in range(cells):
        result[j] *= energy / (energy + floor)


@jit
def _tails(series: Array, result: Array) -> None:
    p = series.shape[1] - 1
    for j in range(len(series)):
        last, before = abs(series[j, p]), abs(series[j, p - 1])
        if p < 3:
            result[j] = last * min(1.0, max(0.05, last / (before + 1e-300)))
        else:  # two at a time, since every other coefficient may vanish by symmetry
            earlier = abs(series[j, p - 2]) + abs(series[j, p - 3]) + 1e-300
            decay = min(1.0, max(0.05, np.sqrt((last + before) / earlier)))
            result[j] = max(last, before * decay) * decay
