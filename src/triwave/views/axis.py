"""The axes of size and of time."""

from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes

from triwave.cases.schema import Case
from triwave.numerics.types import Array
from triwave.solution.solution import Solution
from triwave.solution.variables import VARIABLES
from triwave.solution.words import worded
from triwave.views.canvas import widen_if_flat

_EMPTY = 1e-3  # of the largest M1
_DECADES = 20.0  # the ratio of the end to a time from which that is early


class Shown(NamedTuple):
    """A spectrum in the terms of a case."""

    x: Array
    factor: Array
    """From N to what is shown."""
    across: str
    up: str


def shown(case: Case, omega: Array) -> Shown:
    if not (case.by_diameter and (sizes := case.shown_sizes)):
        across, up = (worded(VARIABLES[name].label, case) for name in ("omega", "density"))
        return Shown(omega, np.ones_like(omega), across, up)
    up = "dN/dlog₁₀d" + (" (cm⁻³)" if case.model.system == "aerosol" else "")
    return Shown(sizes.diameter(omega), 3 * np.log(10) * omega, sizes.label, up)


def time_label(case: Case) -> str:
    return f"time ({case.time_unit})" if case.time_unit else VARIABLES["time"].label


def at_time(case: Case, time: float, digits: int = 4) -> str:
    return f"t = {time:.{digits}g} {case.time.unit or ''}".strip()


def over_time(axes: Axes, result: Solution) -> None:
    """Time is logarithmic if the saved times are spread over decades, or if half of the change of
    the typical sizes comes early. Those of a nearly empty spectrum do not count."""
    (times, *moments), saved = result.history.T, result.times[1:]
    with np.errstate(all="ignore"):
        changes = np.abs(np.diff(np.diff(np.log(moments), axis=0), axis=1))
        changes *= moments[0][:-1] > _EMPTY * moments[0].max()
    done, end = np.append(0, np.nan_to_num(changes, posinf=0).sum(axis=0).cumsum()), times[-1]
    start, half = times[done.searchsorted(done[-1] * np.array([0.02, 0.5]))]
    spread = len(saved) > 2 and saved[0] < end / _DECADES and saved[-1] - saved[-2] > end / 3
    if spread or (done[-1] > 1 and half < end / _DECADES):
        axes.set_xscale("log", nonpositive="mask")
        axes.set_xlim(min(start or end, *saved[:1], end) / 1.5, end * 1.5)
    axes.set_xlabel(time_label(result.case))
    widen_if_flat(axes)
