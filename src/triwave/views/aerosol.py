"""Panels over an aerosol's diameter."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm

from triwave.errors import InputError
from triwave.numerics.types import Array
from triwave.solution.solution import Solution
from triwave.views.canvas import legend
from triwave.views.spectral import curves

DIAMETER, NUMBER = "diameter (nm)", "dN/dlog₁₀d (cm⁻³)"
_FAINT = 1e-3  # of the peak


def _shown(result: Solution) -> tuple[Array, Array]:
    """The diameters that hold particles, and dN/dlog₁₀d there."""
    if "diameter" not in result.arrays:
        raise InputError("This plot is defined only for an aerosol. Plot the 'spectra'.")
    values = result.arrays["dN_dlogd"]
    held = np.flatnonzero((values >= _FAINT * values.max()).any(axis=0))
    part = slice(max(held[0] - 1, 0), held[-1] + 2)
    return result.arrays["diameter"][part], values[:, part]


def distribution(axes: Axes, result: Solution) -> None:
    diameters = _shown(result)[0]
    curves(axes, result, "diameter", result.arrays["dN_dlogd"])
    axes.set(xscale="log", xlim=diameters[[0, -1]], ylim=(0, None), xlabel=DIAMETER, ylabel=NUMBER)
    legend(axes)


def evolution(axes: Axes, result: Solution) -> None:
    diameters, values = _shown(result)
    peak = float(values.max()) or 1.0
    norm = LogNorm(_FAINT * peak, peak)
    mesh = axes.pcolormesh(
        result.times,
        diameters,
        values.T.clip(_FAINT * peak),
        norm=norm,
        shading="gouraud",
        rasterized=True,
    )
    axes.figure.colorbar(mesh, ax=axes, label=NUMBER)
    axes.set(yscale="log", xlabel="time (s)", ylabel=DIAMETER)
    axes.grid(False)
