"""Convolutions of non-negative sequences by FFT, without the FFT's noise floor.

One transform would spread noise of the size of the largest entry over the far tail, where a
growing kernel amplifies it. So the sequences are cut into blocks [n, 2n), whose noise is relative
to the block, and what falls below that noise is set to zero. The cost stays O(n log n).
"""

from collections.abc import Iterator

import numpy as np
from scipy import fft

from triwave.numerics.types import EPS, Array

_DIRECT = 256


def convolve(a: Array, b: Array) -> Array:
    """c[n] = Σ a[k] b[n − k], for n below 2·len(a)."""
    result = np.zeros(2 * len(a))
    for low, high in _blocks(len(a)):
        if a is b:
            _add(result[low:], a[low:high], np.concatenate([2 * a[:low], a[low:high]]))
        else:
            _add(result[low:], a[low:high], b[:high])
            _add(result[low:], b[low:high], a[:low])
    return result


def correlate(a: Array, b: Array) -> Array:
    """c[n] = Σ a[k] b[k + n], for n below len(b)."""
    result = np.zeros(len(b))
    for low, high in _blocks(len(b)):
        _add(result[:high][::-1], b[low:high][::-1], a[:high])
    return result


def _blocks(count: int) -> Iterator[tuple[int, int]]:
    low = 0
    while low < count:
        high = min(max(2 * low, _DIRECT), count)
        yield low, high
        low = high


def _add(result: Array, a: Array, b: Array) -> None:
    """Add as much of the convolution as `result` has room for."""
    peak_a, peak_b = a.max(initial=0), b.max(initial=0)
    if not peak_a * peak_b:
        return
    if len(a) * len(b) <= 2 * _DIRECT**2:
        part = np.convolve(a, b)
    else:
        count, a, b = len(a) + len(b) - 1, a / peak_a, b / peak_b
        size = fft.next_fast_len(count, real=True)
        part = fft.irfft(fft.rfft(a, size) * fft.rfft(b, size), size)[:count]
        part[part < 4 * EPS * np.sqrt((a @ a) * (b @ b))] = 0
        part *= peak_a * peak_b
    result[: len(part)] += part[: len(result)]
