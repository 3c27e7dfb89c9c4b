"""The edges of size classes, from the sizes that head them."""

import math
import re
from itertools import pairwise
from statistics import linear_regression

_ROUNDED = 0.2  # of a class's width: midpoints this near to a geometric row are taken from it
BEYOND = 2.0
"""The ratio of the diameters of a class that is open below or above."""

Classes = list[tuple[float, float]]


def around(middles: list[float], per_decade: float | None) -> Classes:
    """For rising midpoints. Classes that are stated `per_decade` start at a power of ten."""
    logs = [math.log10(each) for each in middles]
    if per_decade:
        places = [math.floor(per_decade * each) for each in logs]
        if all(abs(per_decade * x - i - 0.5) < _ROUNDED for x, i in zip(logs, places, strict=True)):
            return [(10 ** (i / per_decade), 10 ** ((i + 1) / per_decade)) for i in places]
    step, first = linear_regression(range(len(logs)), logs)
    if all(abs(first + step * i - x) < _ROUNDED * step for i, x in enumerate(logs)):
        logs = [first + step * i for i in range(len(logs))]
    padded = [2 * logs[0] - logs[1], *logs, 2 * logs[-1] - logs[-2]]
    return list(pairwise(10 ** ((a + b) / 2) for a, b in pairwise(padded)))


def classes_of(sizes: list[float], title: str, per_decade: float | None) -> tuple[Classes, str]:
    """For rising sizes, which are midpoints unless their `title` says otherwise; and which."""
    if re.search(r"upper|top size", title):
        return list(pairwise([sizes[0] ** 2 / sizes[1], *sizes])), "upper edges"
    if re.search(r"lower|cut.?point", title):
        return list(pairwise([*sizes, sizes[-1] ** 2 / sizes[-2]])), "lower edges"
    return around(sizes, per_decade), "midpoints"
