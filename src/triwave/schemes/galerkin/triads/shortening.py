"""Short copies of blocks, for the quadratic rest Q(δ) that each stage reads from memory.

In a step δ is small, so single precision and fewer products serve. Copies are made anew for each
grid, since they are read fastest in the order of their use.
"""

import numpy as np

from triwave.numerics.jit import jit
from triwave.numerics.lanes import WIDTH, fetch, larger, largest, load, mul, splat, store
from triwave.numerics.types import Array, Indices, Length
from triwave.schemes.galerkin.triads.pool import AHEAD, Blocks
from triwave.schemes.galerkin.triads.store import BlockStore
from triwave.schemes.galerkin.triads.tensors import block_length, row_start


def shortened(blocks: Blocks, owner: BlockStore) -> tuple[Length, Blocks]:
    """The reach of the copies, and the copies, which are valid until the next call."""
    size, reach, count = owner.size, owner.reach, len(blocks.entry)
    shorter = reach if owner.basis.measure.stride else size
    table = owner.pool.scratch(np.float32, count + 1, block_length(size, shorter))
    short = Blocks(blocks.cells, np.arange(count, dtype=np.int32), blocks.scale.copy(), table)
    modes, full, part = ((0,) * each for each in (size, reach, shorter))
    _shorten(modes, full, part, blocks.entry, blocks.table, short.scale, table)
    return part, short


@jit
def _shorten(
    modes: Length,
    reach: Length,
    shorter: Length,
    index: Indices,
    table: Array,
    scale: Array,
    out: Array,
) -> None:
    """To a `shorter` reach and a small range, so sizes go to `scale`."""
    n = len(modes)
    for row in range(len(index)):
        start, most = index[row] * table.shape[1], splat(1e-290)
        ahead = index[min(row + AHEAD, len(index) - 1)] * table.shape[1]
        for at in range(0, row_start(n, len(reach), n), WIDTH):
            fetch(table, ahead + at)
            most = larger(most, load(table, start + at))
        size = largest(most)
        scale[row] *= size
        factor = splat(1 / size)
        for alpha in range(n):
            source = start + row_start(n, len(reach), alpha)
            target = row * out.shape[1] + row_start(n, len(shorter), alpha)
            for beta in range(min(n, len(shorter) - alpha)):
                store(out, target + beta * n, mul(factor, load(table, source + beta * n)))
