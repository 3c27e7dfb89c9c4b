"""How well a piecewise Legendre series resolves its function."""

import numpy as np

from triwave.numerics.jit import jit
from triwave.numerics.types import Array

_FASTEST_DECAY = 0.05  # per coefficient; a faster one is taken for chance


def tails(series: Array) -> Array:
    """The L1 error of each cell: its first missing coefficient, from the decay of the last ones."""
    result = np.empty(len(series))
    _tails(series, result)
    return result


@jit
def _tails(series: Array, result: Array) -> None:
    p = series.shape[1] - 1
    for j in range(len(series)):
        last, before = abs(series[j, p]), abs(series[j, p - 1])
        if p < 3:
            result[j] = last * min(1.0, max(_FASTEST_DECAY, last / (before + 1e-300)))
        else:  # two at a time, since every other coefficient may vanish by symmetry
            earlier = abs(series[j, p - 2]) + abs(series[j, p - 3]) + 1e-300
            decay = min(1.0, max(_FASTEST_DECAY, np.sqrt((last + before) / earlier)))
            result[j] = max(last, before * decay) * decay
