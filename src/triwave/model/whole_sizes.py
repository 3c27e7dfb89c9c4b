"""What data on a few whole sizes implies: sizes that stay empty, and counts that stay jagged."""

import math

import numpy as np

from triwave.model.profile import Profile
from triwave.numerics.types import Array

_FEW = 20_000  # sizes that are looked at one by one
_MOST_ROOTS = 300


def support(data: list[tuple[Profile, float]], tolerance: float) -> tuple[int, float]:
    """The common factor of the sizes in the data at these times, and how far they are jagged."""
    counts: Array = np.zeros(min(int(data[0][0].high), _FEW))
    confined = True
    for profile, time in data:
        found = profile(np.arange(1.0, len(counts) + 1), time)
        counts = counts + found / (found.sum() or 1)
        if profile.high > _FEW + 1:
            above = np.array([_FEW + 0.5, profile.high])
            confined &= not profile.masses(above, profile.survey(time).edges, time)[2].any()
    sizes = np.flatnonzero(counts) + 1
    if not len(sizes):
        return 1, 0.0
    stride = math.gcd(*sizes.tolist()) if confined else 1
    counts = counts[stride - 1 :: stride] / counts.sum()
    rough = np.flatnonzero(
        np.abs(np.diff(counts, 8, append=[0] * 8)) > 100 * tolerance * counts.max()
    )
    reach = float(rough.max(initial=0) + 1)
    if 1 < reach <= _MOST_ROOTS:
        # Sums of sizes smooth out as |z|^(−k), for the roots z ≠ 1 of Σ counts·z^size = 1.
        head = np.trim_zeros(counts[: int(reach)], "b")
        roots = np.roots(np.append(head[::-1] / (head.sum() or 1), -1))
        slowest = np.log(np.abs(roots[np.abs(roots - 1) > 1e-6])).min(initial=np.inf)
        reach = max(reach, -math.log(tolerance) / max(slowest, 1e-9))
    return stride, stride * reach
