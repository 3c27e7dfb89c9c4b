"""Measurements, as points, against a fitted model."""

from collections.abc import Iterator, Mapping

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from triwave.numerics import legendre
from triwave.numerics.thinning import evenly
from triwave.numerics.types import Array
from triwave.sizes import Sizes
from triwave.solution.measurements import (
    DENSITY,
    PASSING,
    Measurements,
    is_diameter,
    number_of,
    passing,
)
from triwave.solution.solution import Solution
from triwave.views import canvas
from triwave.views.axis import at_time, shown, time_label
from triwave.views.ticks import plain_ticks

_MOST_SPECTRA = 6
_FAINT = 1e-3  # of the largest value of the scans


_TOTALS = "number in the channels"


def draw_fit(experiments: Mapping[str, tuple[Solution, Measurements]]) -> Figure:
    """By their labels. Each of several has a row."""
    rows = {label: list(_panels(*each)) for label, each in experiments.items()}
    width, case = max(map(len, rows.values())), next(iter(experiments.values()))[0].case
    columns = width if len(rows) > 1 and width > 1 else 0
    figure, axes = canvas.new_figure(width * len(rows), case.title, columns=columns)
    for i, (label, panels) in enumerate(rows.items()):
        own = axes[i * width : (i + 1) * width]
        for each, (part, kind, result, data) in zip(own, panels, strict=False):
            draw = {DENSITY: _spectra, PASSING: _sieves, _TOTALS: _totals}.get(kind, _number)
            draw(each, result, data)
            canvas.legend(each, canvas.plain(", ".join(filter(None, (label, part))), 70) or None)
        for each in own[len(panels) :]:
            each.set_axis_off()
    canvas.finish(figure.axes, case)
    return figure


def _panels(
    result: Solution, data: Measurements
) -> Iterator[tuple[str, str, Solution, Measurements]]:
    """Each quantity of each population or stream, with its own model and data."""
    for part, kind in sorted(set(zip(data.part.tolist(), data.quantity.tolist(), strict=True))):
        own = data.where((data.part == part) & (data.quantity == kind))
        yield part, kind, result.part(part), own
        if own.counted:
            yield part, _TOTALS, result.part(part), own


def _number(axes: Axes, result: Solution, data: Measurements) -> None:
    name, own, sizes = str(data.quantity[0]), result.case.sizes, result.case.shown_sizes
    scale, unit = 1.0, ""
    if own and sizes and sizes.unit and is_diameter(name) and name not in result.case.outputs:
        scale, unit = sizes.length / own.length, f" ({sizes.unit})"
    sigma = scale * data.sigma if data.weighted else None
    axes.plot(result.times, [scale * number_of(x, name, own) for x in result.frames], label="model")
    axes.errorbar(data.time, scale * data.value, sigma, fmt="ko", ms=3, lw=1, label="data")
    axes.set_xlabel(time_label(result.case))
    axes.set_ylabel(canvas.plain(name) + unit, parse_math=False)


def _sieves(axes: Axes, result: Solution, data: Measurements) -> None:
    sizes = result.case.shown_sizes or Sizes()
    omega = np.geomspace(data.omega.min() / 3, data.omega.max() * 3, 200)
    times = np.union1d(data.time, 0)
    times = times[evenly(len(times), _MOST_SPECTRA)]
    for time, colour in zip(times, canvas.colours(len(times)), strict=True):
        now, model = data.time == time, passing(result.frame(time), omega)
        axes.plot(
            sizes.diameter(omega), 100 * model, color=colour, label=at_time(result.case, time)
        )
        axes.plot(sizes.diameter(data.omega[now]), 100 * data.value[now], "o", color=colour, ms=3.5)
    axes.set(xscale="log", xlabel=sizes.label, ylabel="mass that passes (%)")
    plain_ticks(axes.xaxis)


def _spectra(axes: Axes, result: Solution, data: Measurements) -> None:
    def drawn(omega: Array, density: Array) -> tuple[Array, Array]:
        x, factor, *_ = shown(result.case, omega)
        return x, factor * density

    times, sizes = (
        np.unique(data.time),
        np.geomspace(data.omega.min(), data.omega.max(), 300),
    )
    sizes = np.unique(sizes.round()) if result.case.domain.discrete else sizes
    times = times[evenly(len(times), _MOST_SPECTRA)]
    for time, colour in zip(times, canvas.colours(len(times)), strict=True):
        now, model = data.time == time, result.frame(time).density(sizes)
        axes.plot(*drawn(sizes, model), color=colour, label=at_time(result.case, time))
        axes.plot(*drawn(data.omega[now], data.value[now]), "o", color=colour, ms=2.5)
    x, y = drawn(data.omega, data.value)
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
    unit = " (cm⁻³)" if result.case.model.system == "aerosol" else ""
    axes.set(xlabel=time_label(result.case), ylabel=f"number in the channels{unit}", yscale="log")
    plain_ticks(axes.yaxis)
