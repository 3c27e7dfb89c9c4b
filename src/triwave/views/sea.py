"""Panels of gravity waves. With g = 9.81 their units are metres and seconds."""

from matplotlib.axes import Axes

from triwave.errors import InputError
from triwave.solution.variables import VARIABLES
from triwave.views.axis import over_time
from triwave.views.canvas import colours, legend, log_axes
from triwave.views.spectral import time_labels
from triwave.views.view import View

_FAINT = 1e-3  # of the peak


def variance(axes: Axes, view: View) -> None:
    result = view.result
    if result.case.model.system != "gravity":
        raise InputError("This plot is defined only for gravity waves. Plot the 'spectra'.")
    f, values = result.arrays["frequency"], result.arrays["variance_spectrum"][view.rows]
    for row, colour, label in zip(values, colours(len(values)), time_labels(view), strict=True):
        axes.plot(f, row, color=colour, label=label)
    log_axes(axes, f, values * (values > _FAINT * values.max(axis=1, keepdims=True)))
    axes.set(xlabel=VARIABLES["frequency"].label, ylabel=VARIABLES["variance_spectrum"].label)
    legend(axes)


def by_time(axes: Axes, view: View, name: str) -> None:
    result = view.result
    axes.plot(result.times, result.arrays[name], "-o"[: 1 + (len(result.times) < 30)], ms=3)
    axes.set(ylabel=VARIABLES[name].label)
    over_time(axes, result)
