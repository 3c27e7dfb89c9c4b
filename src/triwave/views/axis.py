"""The axis of sizes: ω, the wavenumber or the diameter."""

from typing import Any, NamedTuple

import numpy as np
from matplotlib.axis import Axis
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from triwave.cases.schema import Case
from triwave.numerics.types import Array
from triwave.solution.variables import VARIABLES
from triwave.solution.words import worded


class Shown(NamedTuple):
    """A spectrum in the terms of a case."""

    x: Array
    factor: Array
    """From N to what is shown."""
    across: str
    up: str


def shown(case: Case, omega: Array) -> Shown:
    if not (case.by_diameter and (sizes := case.model.sizes)):
        across, up = (worded(VARIABLES[name].label, case) for name in ("omega", "density"))
        return Shown(omega, np.ones_like(omega), across, up)
    up = "dN/dlog₁₀d" + " (cm⁻³)" * (case.model.system == "aerosol")
    return Shown(sizes.diameter(omega), 3 * np.log(10) * omega, sizes.label, up)


def time_label(case: Case) -> str:
    return "time (s)" if case.model.system == "aerosol" else VARIABLES["time"].label


def plain_ticks(axis: Axis) -> None:
    """On a logarithmic axis of a few decades: 20, 50, 100 in place of powers."""
    low, high = sorted(axis.get_view_interval())
    if axis.get_scale() != "log" or not (low > 1e-4 and high < min(1e6, 1e6 * low)):
        return
    marks: Any = range(1, 10) if high < 5 * low else (1, 2, 5) if high < 400 * low else (1,)
    axis.set_major_locator(LogLocator(subs=marks, numticks=99))
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    axis.set_minor_formatter(NullFormatter())
