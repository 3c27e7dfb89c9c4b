"""Short copies of blocks, for the quadratic rest Q(δ) that each stage reads from memory.

In a step δ is small, so single precision and fewer products serve. On a grid so fine that the
copies leave the cache, the series of δ fall fast, and 16 bits serve for all but the leading
products. Copies are made anew for each grid, since they are read fastest in the order of their use.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from triwave.numerics.jit import jit
from triwave.numerics.lanes import WIDTH, fetch, larger, largest, load, mul, splat, store
from triwave.numerics.types import Array, Indices, Length
from triwave.schemes.galerkin.triads import sums
from triwave.schemes.galerkin.triads.pool import AHEAD, Blocks
from triwave.schemes.galerkin.triads.store import BlockStore
from triwave.schemes.galerkin.triads.tensors import block_length, row_start

_CACHED = 2**22  # entries in single precision that stay in the cache between the stages
_TIGHTEST = 5e-9  # of steps that 16 bits serve: they add about 1e-9 to Test II there
_LARGEST = 32000.0  # of a copy's entries


def short_rate(blocks: Blocks, owner: BlockStore, tolerance: float) -> Callable[..., None]:
    """`sums.rate` over the copies, which are valid until the next call."""
    pool, size, reach, count = owner.pool, owner.size, owner.reach, len(blocks.entry)
    shorter = reach if owner.stride else size
    length = block_length(size, shorter)
    packed = count * length > _CACHED and tolerance >= _TIGHTEST and not owner.stride
    table = pool.scratch(np.int16 if packed else np.float32, count + 1, length)
    leading = pool.scratch(np.float32, 3 * WIDTH * count) if packed else None
    short = Blocks(blocks.cells, np.arange(count, dtype=np.int32), blocks.scale.copy(), table)
    modes, full, part = ((0,) * each for each in (size, reach, shorter))
    _shorten(modes, full, part, blocks.entry, blocks.table, short.scale, table, leading)
    return partial(sums.rate, modes, part, short, leading)


@jit
def _shorten(
    modes: Length,
    reach: Length,
    shorter: Length,
    index: Indices,
    table: Array,
    scale: Array,
    out: Array,
    leading: Array | None,
) -> None:
    """To a `shorter` reach and a small range, so sizes go to `scale`.

    The products with α + β < 2 go to `leading`, if there is one, and leave zeros behind.
    """
    n = len(modes)
    for row in range(len(index)):
        start, most = index[row] * table.shape[1], splat(1e-290)
        ahead = index[min(row + AHEAD, len(index) - 1)] * table.shape[1]
        for at in range(0, row_start(n, len(reach), n), WIDTH):
            fetch(table, ahead + at)
            most = larger(most, load(table, start + at))
        size = largest(most) / _LARGEST
        scale[row] *= size
        factor = splat(1 / size)
        for alpha in range(n):
            source = start + row_start(n, len(reach), alpha)
            target = row * out.shape[1] + row_start(n, len(shorter), alpha)
            for beta in range(min(n, len(shorter) - alpha)):
                found = mul(factor, load(table, source + beta * n))
                if leading is not None and alpha + beta < 2:
                    store(leading, (3 * row + 2 * alpha + beta) * WIDTH, found)
                    found = splat(0.0)
                store(out, target + beta * n, found)
