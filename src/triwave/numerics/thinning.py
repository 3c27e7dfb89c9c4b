"""Pick a few out of many."""

import numpy as np

from triwave.numerics.types import Indices


def evenly(count: int, most: int) -> Indices:
    """At most `most` evenly spaced indices below `count`, from the first to the last."""
    return np.unique(np.linspace(0, count - 1, min(count, most)).round().astype(int))
