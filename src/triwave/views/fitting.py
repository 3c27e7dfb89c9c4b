"""Measurements, as points, against a fitted model."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from triwave import sphere
from triwave.numerics import legendre
from triwave.numerics.thinning import evenly
from triwave.numerics.types import Array
from triwave.solution.measurements import DENSITY, Measurements
from triwave.solution.solution import Solution
from triwave.solution.variables import VARIABLES
from triwave.views import aerosol, canvas

_MOST_SPECTRA = 6
_FAINT = 1e-3  # of the largest value of the scans


def draw_fit(result: Solution, data: Measurements) -> Figure:
    kinds = np.unique(data.quantity).tolist()
    figure, panels = canvas.new_figure(len(kinds) + data.counted, result.case.title)
    for kind, axes in zip(kinds, panels, strict=False):
        if kind == DENSITY:
            _spectra(axes, result, data)
        else:
            _moment(axes, result, data, kind)
    if data.counted:
        _totals(panels[-1], result, data)
    for axes in panels:
        canvas.legend(axes)
    canvas.reword(figure, result.case)
    return figure


def _moment(axes: Axes, result: Solution, data: Measurements, order: int) -> None:
    here = data.quantity == order
    sigma = data.sigma[here] if data.weighted else None
    axes.plot(result.times, result.moments[:, order], label="model")
    axes.errorbar(data.time[here], data.value[here], sigma, fmt="ko", ms=3, lw=1, label="data")
    axes.set(xlabel=VARIABLES["time"].label, ylabel=f"M{order}")


def _spectra(axes: Axes, result: Solution, data: Measurements) -> None:
    def shown(omega: Array, density: Array) -> tuple[Array, Array]:
        if result.case.model.system != "aerosol":
            return omega, density
        return sphere.diameter(omega), 3 * np.log(10) * omega * density

    here = data.quantity == DENSITY
    times, sizes = (
        np.unique(data.time[here]),
        np.geomspace(data.omega[here].min(), data.omega[here].max(), 300),
    )
    sizes = np.unique(sizes.round()) if result.case.domain.discrete else sizes
    times = times[evenly(len(times), _MOST_SPECTRA)]
    for time, colour in zip(times, canvas.colours(len(times)), strict=True):
        now, model = here & (data.time == time), result.frame(time).density(sizes)
        axes.plot(*shown(sizes, model), color=colour, label=f"t = {time:.4g}")
        axes.plot(*shown(data.omega[now], data.value[now]), "o", color=colour, ms=2.5)
    x, y = shown(data.omega[here], data.value[here])
    canvas.log_axes(axes, x, y.clip(_FAINT * y.max()) if data.counted else y)
    if result.case.model.system == "aerosol":
        axes.set(xlabel=aerosol.DIAMETER, ylabel=aerosol.NUMBER)
    else:
        axes.set(xlabel=VARIABLES["omega"].label, ylabel=VARIABLES["density"].label)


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
    axes.set(xlabel="time (s)", ylabel="number in the channels (cm⁻³)", yscale="log")
