"""Panels over the particles' diameter."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm

from triwave.cases.sections import DIAMETERS
from triwave.errors import InputError
from triwave.numerics.types import Array
from triwave.sizes import Sizes
from triwave.solution.measurements import passing
from triwave.solution.solution import Solution
from triwave.views.axis import plain_ticks, time_label
from triwave.views.canvas import legend
from triwave.views.spectral import curves

_FAINT = 1e-3  # of the peak


def _sizes(result: Solution) -> Sizes:
    if (sizes := result.case.model.sizes) is None:
        raise InputError("This plot is defined only for particles. Plot the 'spectra'.")
    return sizes


def _number(result: Solution) -> tuple[Array, Array, str]:
    """The diameters, and dN/dlog₁₀d with its label."""
    omega, unit = result.arrays["omega"], " (cm⁻³)" * (result.case.model.system == "aerosol")
    values = 3 * np.log(10) * omega * result.arrays["density"]
    return _sizes(result).diameter(omega), values, f"dN/dlog₁₀d{unit}"


def _held(values: Array) -> slice:
    held = np.flatnonzero((values >= _FAINT * values.max()).any(axis=0))
    return slice(max(held[0] - 1, 0), held[-1] + 2)


def distribution(axes: Axes, result: Solution) -> None:
    diameters, values, label = _number(result)
    curves(axes, result, diameters, values)
    axes.set(xscale="log", xlim=diameters[_held(values)][[0, -1]], ylim=(0, None))
    axes.set(xlabel=_sizes(result).label, ylabel=label)
    plain_ticks(axes.xaxis)
    legend(axes)


def evolution(axes: Axes, result: Solution) -> None:
    diameters, values, label = _number(result)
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
    axes.set(yscale="log", xlabel=time_label(result.case), ylabel=_sizes(result).label)
    plain_ticks(axes.yaxis)
    axes.grid(False)


def cumulative(axes: Axes, result: Solution) -> None:
    """With the points of a sieve analysis that the run started from."""
    sizes, omega, initial = _sizes(result), result.arrays["omega"], result.case.initial
    values = 100 * np.array([passing(frame, omega) for frame in result.frames])
    curves(axes, result, diameters := sizes.diameter(omega), values)
    if initial.quantity == "mass" and initial.table:
        _, tops, shares = np.array(initial.table)[:-1].T
        axes.plot(sizes.diameter(tops), 100 * shares.cumsum(), "ko", ms=3.5, label="measured")
    axes.set(xscale="log", xlabel=sizes.label, ylabel="mass that passes (%)", ylim=(-2, 102))
    if len(rising := diameters[(np.abs(values - 50) < 49.8).any(axis=0)]):
        axes.set_xlim(rising[0] / 1.2, rising[-1] * 1.2)
    plain_ticks(axes.xaxis)
    legend(axes)


def diameters(axes: Axes, result: Solution) -> None:
    label = _sizes(result).label
    for name in DIAMETERS:
        style = ("-" if name in DIAMETERS[:3] else ":") + "o" * (len(result.times) < 30)
        axes.plot(result.times, result.arrays[name], style, ms=3, label=name)
    axes.set(xlabel=time_label(result.case), ylabel=label)
    legend(axes)
