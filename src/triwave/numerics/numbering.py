"""Number the distinct values of an array in one pass."""

import numpy as np

from triwave.numerics.jit import jit
from triwave.numerics.types import Indices

STIR = 0x5851F42D4C957F2D
"""A product with it spreads the bits of a key."""


def number(keys: Indices) -> tuple[Indices, Indices]:
    """Each key's number, in order of first appearance, and where each number first appears."""
    bits = max(4, int(1.5 * len(keys)).bit_length())
    numbers, firsts = np.empty((2, len(keys)), np.int32)
    count = _number(keys, np.full(1 << bits, -1, np.int32), bits, numbers, firsts)
    return numbers, firsts[:count]


@jit
def _number(keys: Indices, slots: Indices, bits: int, numbers: Indices, firsts: Indices) -> int:
    count, mask = 0, len(slots) - 1
    for i in range(len(keys)):
        slot = ((keys[i] * STIR) >> (64 - bits)) & mask
        while slots[slot] >= 0 and keys[firsts[slots[slot]]] != keys[i]:
            slot = (slot + 1) & mask
        if slots[slot] < 0:
            slots[slot], firsts[count] = count, i
            count += 1
        numbers[i] = slots[slot]
    return count
