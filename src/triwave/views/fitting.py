"""Measurements, as points, against a fitted model."""

import numpy as np
from matplotlib.figure import Figure

from triwave.numerics.types import Array, Indices
from triwave.solution.solution import Solution
from triwave.solution.variables import VARIABLES
from triwave.views import canvas


def draw_fit(
    result: Solution, time: Array, quantity: Indices, omega: Array, value: Array
) -> Figure:
    """`quantity` is the order of a moment, or 4 for the density at `omega`."""
    kinds = np.unique(quantity)
    figure, panels = canvas.new_figure(len(kinds), result.case.title)
    for kind, axes in zip(kinds, panels, strict=True):
        here = quantity == kind
        if kind < result.moments.shape[1]:
            axes.plot(result.times, result.moments[:, kind], label="model")
            axes.plot(time[here], value[here], "ko", ms=3, label="data")
            axes.set(xlabel=VARIABLES["time"].label, ylabel=f"M{kind}")
            canvas.legend(axes)
            continue
        times, sizes = (
            np.unique(time[here]),
            np.geomspace(omega[here].min(), omega[here].max(), 300),
        )
        for each, colour in zip(times, canvas.colours(len(times)), strict=True):
            now = here & (time == each)
            axes.plot(
                sizes, result.frame(each).density(sizes), color=colour, label=f"t = {each:.4g}"
            )
            axes.plot(omega[now], value[now], "o", color=colour, ms=3)
        canvas.log_axes(axes, omega[here], value[here])
        axes.set(xlabel=VARIABLES["omega"].label, ylabel=VARIABLES["density"].label)
        if len(times) <= 10:
            canvas.legend(axes)
    canvas.reword(figure, result.case)
    return figure
