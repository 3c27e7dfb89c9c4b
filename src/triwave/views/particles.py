"""Panels over the particles' diameter."""

from dataclasses import replace

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm

from triwave.cases.sections import DIAMETERS, NUMBER_MEAN
from triwave.numerics.types import Array
from triwave.solution.measurements import passing
from triwave.views.axis import over_time
from triwave.views.canvas import legend, log_axes
from triwave.views.spectral import curves, finish, span
from triwave.views.ticks import plain_ticks
from triwave.views.view import View

_FAINT = 1e-3  # of the peak
_HIDDEN = 20.0  # the ratio of peaks from which the lower is lost on a linear axis


def distribution(axes: Axes, view: View) -> None:
    """The number by size; logarithmic where one curve would hide the others.

    Fragments may grow in number without end towards d = 0. Those that hold no mass are left out.
    """
    view = replace(view, quantity="dN/dlogd")
    (values, label), omega = view.spectra(), view.result.arrays["omega"]
    x, drawn = view.across[0], values[view.rows]
    curves(axes, view, values, label)
    span(axes, x, drawn)
    peaks = drawn.max(axis=1)
    if view.result.case.breakage and drawn[-1].argmax() < len(omega) / 10 and drawn.any():
        held = _held(drawn * omega)
        log_axes(axes, x[held], drawn[:, held].max(axis=0))
    elif peaks.max() > _HIDDEN * (least := peaks[peaks > 0].min(initial=np.inf)):
        axes.set_yscale("log", nonpositive="mask")
        axes.set_ylim(max(least / 100, 1e-8 * peaks.max()), 2 * peaks.max())
    else:
        axes.set_ylim(0, None)
    finish(axes, view)


def semilog(axes: Axes, view: View) -> None:
    """dN/dd against d. A continuous crystalliser with one rate of growth gives a straight line."""
    view = replace(view, quantity="dN/dd")
    (values, label), diameters = view.spectra(), view.across[0]
    mass = (values * diameters**4)[view.rows]
    last = _held(mass).stop - 1
    wide = diameters > 1e-3 * (top := diameters[min(last, len(diameters) - 1)])
    curves(axes, view, np.where(wide & (values > 0), values, np.nan), label)
    if (seen := values[view.rows][:, wide][mass[:, wide] > _FAINT * mass.max()]).any():
        axes.set_yscale("log", nonpositive="mask")
        axes.set(xlim=(0, top), ylim=(seen.min() / 2, 2 * values[view.rows][:, wide].max()))
    finish(axes, view)


def _held(values: Array, level: float | None = None) -> slice:
    held = np.flatnonzero((values >= (level or _FAINT * values.max())).any(axis=0))
    return slice(max(held[0] - 1, 0), held[-1] + 2)


def evolution(axes: Axes, view: View) -> None:
    """The colours reach down far enough to show the particles of every time."""
    result = view.result
    diameters, (values, label) = (
        view.sizes.diameter(result.arrays["omega"]),
        view.spectra("dN/dlogd"),
    )
    peaks, peak = values.max(axis=1), float(values.max()) or 1.0
    level = np.clip(peaks[peaks > 0].min(initial=peak) / 100, _FAINT**2 * peak, _FAINT * peak)
    held = _held(values, level * values.any())
    mesh = axes.pcolormesh(
        result.times,
        diameters[held],
        values[:, held].T.clip(level),
        norm=LogNorm(level, peak),
        shading="gouraud",
        rasterized=True,
    )
    axes.figure.colorbar(mesh, ax=axes, label=label)
    axes.set(yscale="log", ylabel=view.sizes.label)
    over_time(axes, result)
    plain_ticks(axes.yaxis)
    axes.grid(False)


def cumulative(axes: Axes, view: View) -> None:
    """With the points of a sieve analysis that the run started from."""
    result, sizes = view.result, view.sizes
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
    result, own = view.result, view.result.case.sizes or view.sizes
    for name in (x for x in result.case.diameters if x != NUMBER_MEAN):
        style = (":" if name in DIAMETERS[3:] else "-") + ("o" if len(result.times) < 30 else "")
        values = result.arrays[name] * view.sizes.length / own.length
        if np.isfinite(values).any():
            axes.plot(result.times, values, style, ms=3, label=name)
    axes.set(ylabel=view.sizes.label)
    over_time(axes, result)
    legend(axes)
