"""Measurements, as points, against a fitted model."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from triwave.cases.sections import DIAMETERS
from triwave.numerics import legendre
from triwave.numerics.thinning import evenly
from triwave.numerics.types import Array
from triwave.sizes import Sizes
from triwave.solution.measurements import DENSITY, PASSING, Measurements, number_of, passing
from triwave.solution.solution import Solution
from triwave.views import canvas
from triwave.views.axis import plain_ticks, shown, time_label

_MOST_SPECTRA = 6
_FAINT = 1e-3  # of the largest value of the scans


def draw_fit(result: Solution, data: Measurements) -> Figure:
    kinds = np.unique(data.quantity).tolist()
    figure, panels = canvas.new_figure(len(kinds) + data.counted, result.case.title)
    for kind, axes in zip(kinds, panels, strict=False):
        if kind == DENSITY:
            _spectra(axes, result, data)
        elif kind == PASSING:
            _sieves(axes, result, data)
        else:
            _number(axes, result, data, kind)
    if data.counted:
        _totals(panels[-1], result, data)
    for axes in panels:
        canvas.legend(axes)
    canvas.reword(figure.axes, result.case)
    return figure


def _number(axes: Axes, result: Solution, data: Measurements, name: str) -> None:
    here, sizes = data.quantity == name, result.case.model.sizes
    sigma = data.sigma[here] if data.weighted else None
    axes.plot(result.times, [number_of(x, name, sizes) for x in result.frames], label="model")
    axes.errorbar(data.time[here], data.value[here], sigma, fmt="ko", ms=3, lw=1, label="data")
    unit = f" ({sizes.unit})" if sizes and sizes.unit and name in DIAMETERS else ""
    axes.set(xlabel=time_label(result.case), ylabel=canvas.plain(name) + unit)


def _sieves(axes: Axes, result: Solution, data: Measurements) -> None:
    here, sizes = data.quantity == PASSING, result.case.model.sizes or Sizes()
    omega = np.geomspace(data.omega[here].min() / 3, data.omega[here].max() * 3, 200)
    times = np.union1d(data.time[here], 0)
    times = times[evenly(len(times), _MOST_SPECTRA)]
    for time, colour in zip(times, canvas.colours(len(times)), strict=True):
        now, model = here & (data.time == time), passing(result.frame(time), omega)
        axes.plot(sizes.diameter(omega), 100 * model, color=colour, label=f"t = {time:.4g}")
        axes.plot(sizes.diameter(data.omega[now]), 100 * data.value[now], "o", color=colour, ms=3.5)
    axes.set(xscale="log", xlabel=sizes.label, ylabel="mass that passes (%)")
    plain_ticks(axes.xaxis)


def _spectra(axes: Axes, result: Solution, data: Measurements) -> None:
    def drawn(omega: Array, density: Array) -> tuple[Array, Array]:
        x, factor, *_ = shown(result.case, omega)
        return x, factor * density

    here = data.quantity == DENSITY
    times, sizes = (
        np.unique(data.time[here]),
        np.geomspace(data.omega[here].min(), data.omega[here].max(), 300),
    )
    sizes = np.unique(sizes.round()) if result.case.domain.discrete else sizes
    times = times[evenly(len(times), _MOST_SPECTRA)]
    for time, colour in zip(times, canvas.colours(len(times)), strict=True):
        now, model = here & (data.time == time), result.frame(time).density(sizes)
        axes.plot(*drawn(sizes, model), color=colour, label=f"t = {time:.4g}")
        axes.plot(*drawn(data.omega[now], data.value[now]), "o", color=colour, ms=2.5)
    x, y = drawn(data.omega[here], data.value[here])
    canvas.log_axes(axes, x, y.clip(_FAINT * y.max()) if data.counted else y)
    *_, across, up = shown(result.case, sizes)
    axes.set(xlabel=across, ylabel=up)
    if result.case.by_diameter:
        plain_ticks(axes.xaxis)


def _totals(axes: Axes, result: Solution, data: Measurements) -> None:
    """Within the range of the channels."""
    edges = np.geomspace(
        (data.omega - data.width / 2).min(), (data.omega + data.width / 2).max(), 200
    )
    nodes, weights = legendre.nodes_in(edges, 3)
    model = [np.vdot(weights, frame.density(nodes)) for frame in result.frames]
    totals = np.bincount(data.times.searchsorted(data.time), data.value * data.width)
    axes.plot(result.times, model, label="model")
    axes.plot(data.times, totals, "ko", ms=3, label="data")
    unit = " (cm⁻³)" * (result.case.model.system == "aerosol")
    axes.set(xlabel=time_label(result.case), ylabel=f"number in the channels{unit}", yscale="log")
    plain_ticks(axes.yaxis)
