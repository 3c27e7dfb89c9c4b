"""Panels over the particles' diameter."""

from dataclasses import replace

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm

from triwave.cases.sections import DIAMETERS
from triwave.errors import InputError
from triwave.numerics.types import Array
from triwave.sizes import Sizes
from triwave.solution.measurements import passing
from triwave.solution.solution import Solution
from triwave.views.axis import over_time, plain_ticks
from triwave.views.canvas import legend
from triwave.views.spectral import curves, finish
from triwave.views.view import View

_FAINT = 1e-3  # of the peak


def _sizes(result: Solution) -> Sizes:
    if (sizes := result.case.sizes) is None:
        raise InputError("This plot is defined only for particles. Plot the 'spectra'.")
    return sizes


def _held(values: Array) -> slice:
    held = np.flatnonzero((values >= _FAINT * values.max()).any(axis=0))
    return slice(max(held[0] - 1, 0), held[-1] + 2)


def evolution(axes: Axes, view: View) -> None:
    result = view.result
    diameters, (values, label) = (
        _sizes(result).diameter(result.arrays["omega"]),
        view.spectra("dN/dlogd"),
    )
    peak, held = float(values.max()) or 1.0, _held(values)
    mesh = axes.pcolormesh(
        result.times,
        diameters[held],
        values[:, held].T.clip(_FAINT * peak),
        norm=LogNorm(_FAINT * peak, peak),
        shading="gouraud",
        rasterized=True,
    )
    axes.figure.colorbar(mesh, ax=axes, label=label)
    axes.set(yscale="log", ylabel=_sizes(result).label)
    over_time(axes, result)
    plain_ticks(axes.yaxis)
    axes.grid(False)


def cumulative(axes: Axes, view: View) -> None:
    """With the points of a sieve analysis that the run started from."""
    result, sizes = view.result, _sizes(view.result)
    view, initial = replace(view, axis=view.axis or "d"), result.case.initial
    values = 100 * np.array([passing(frame, result.arrays["omega"]) for frame in result.frames])
    curves(axes, view, values, "mass that passes (%)")
    if initial.quantity == "mass" and initial.table:
        _, tops, shares = np.array(initial.table)[:-1].T
        tops = sizes.diameter(tops) if view.along == "d" else tops
        axes.plot(tops, 100 * shares.cumsum(), "ko", ms=3.5, label="measured")
    axes.set(xscale="log", ylim=(-2, 102))
    if len(rising := view.across[0][(np.abs(values - 50) < 49.8).any(axis=0)]):
        axes.set_xlim(rising[0] / 1.2, rising[-1] * 1.2)
    finish(axes, view)


def diameters(axes: Axes, view: View) -> None:
    result, label = view.result, _sizes(view.result).label
    for name in DIAMETERS:
        style = ("-" if name in DIAMETERS[:3] else ":") + "o" * (len(result.times) < 30)
        axes.plot(result.times, result.arrays[name], style, ms=3, label=name)
    axes.set(ylabel=label)
    over_time(axes, result)
    legend(axes)
