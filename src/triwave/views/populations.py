"""Panels that set populations and streams side by side."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from triwave.errors import InputError
from triwave.numerics.thinning import evenly
from triwave.solution.measurements import passing
from triwave.solution.solution import Solution
from triwave.views.axis import over_time
from triwave.views.canvas import colours, legend, log_axes, plain
from triwave.views.noise import occupied
from triwave.views.spectral import span, time_labels
from triwave.views.ticks import plain_ticks
from triwave.views.view import View

_LABELLED = 10
_STYLES = ("-", "--")  # of populations, and of streams


def _parts(result: Solution, streams: bool) -> Iterator[tuple[Solution, dict[str, Any]]]:
    """Each with its style. Only a few of many are labelled."""
    if not result.populations:
        raise InputError("This result has no populations. Plot the 'spectra'.")
    for names, line in zip(
        (list(result.populations), result.streams * streams), _STYLES, strict=True
    ):
        labelled, first = evenly(len(names), _LABELLED), len(result.populations) * (line == "--")
        few = len(result.populations) + len(result.streams) * streams <= _LABELLED
        for i, (name, colour) in enumerate(zip(names, colours(len(names)), strict=False)):
            label = f" {plain(name)}" if i in labelled else None
            style = {"color": f"C{first + i}" if few else colour, "linestyle": line, "label": label}
            yield result.part(name), style


def _last(view: View) -> str:
    return time_labels(view)[-1]


def spectra(axes: Axes, view: View) -> None:
    """Each population at the last time that is drawn. For diameters it is the mass."""
    xs, ys = [], []
    for part, style in _parts(view.result, streams=False):
        own = replace(
            view, result=part, quantity="mass" if part.case.by_diameter else view.quantity
        )
        (values, up), (x, across), row = own.spectra(), own.across, view.rows[-1]
        shown = (
            values[row] if part.case.by_diameter else np.where(own.seen[row], values[row], np.nan)
        )
        used = occupied(part)
        axes.plot(x[used], shown[used], **style)
        xs.append(x)
        ys.append(shown)
    if part.case.by_diameter:
        span(axes, np.concatenate(xs), np.concatenate([y / (y.max() or 1) for y in ys])[None])
        axes.set_ylim(0, None)
        plain_ticks(axes.xaxis)
    else:
        log_axes(axes, np.concatenate(xs), np.concatenate(ys))
    axes.set(xlabel=across, ylabel=up)
    legend(axes, _last(view))


def passing_curves(axes: Axes, view: View) -> None:
    """The sieve curves of the populations and of the streams."""
    rising = []
    for part, style in _parts(view.result, streams=True):
        (x, across), frame = replace(view, result=part, axis="d").across, part.frames[view.rows[-1]]
        values = 100 * passing(frame, part.arrays["omega"])
        axes.plot(x, values, **style)
        rising += x[np.abs(values - 50) < 49].tolist()
    axes.set(xscale="log", xlabel=across, ylabel="mass that passes (%)", ylim=(-2, 102))
    if rising:
        axes.set_xlim(min(rising) / 1.2, max(rising) * 1.2)
    plain_ticks(axes.xaxis)
    legend(axes, _last(view))


def moment(axes: Axes, view: View, order: int) -> None:
    result, peaks = view.result, []
    for part, style in _parts(result, streams=False):
        times, values = part.history.T[[0, order]] if order else (part.times, part.moments[:, 0])
        axes.plot(
            times, values, marker=("o" if not order and len(times) < 30 else ""), ms=3, **style
        )
        peaks.append(values.max())
    if 0 < 100 * min(peaks) < max(peaks) < np.inf:
        axes.set(yscale="log", ylim=(min(peaks) / 100, 2 * max(peaks)))
    axes.set(ylabel=("action M0", "energy M1")[order])
    over_time(axes, result)
    legend(axes, " ")


def flows(axes: Axes, view: View) -> None:
    result = view.result
    if not result.streams:
        raise InputError("This result has no transfers. Plot the 'moments'.")
    for part, style in _parts(result, streams=True):
        if part.is_stream:
            marker = "o" if len(part.times) < 30 else ""
            axes.plot(part.times, part.moments[:, 1], marker=marker, ms=3, **style)
    axes.set(ylabel="flow of energy in each stream")
    over_time(axes, result)
    legend(axes, " ")
