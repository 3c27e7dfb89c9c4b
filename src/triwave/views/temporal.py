"""Panels over time. Moments are drawn from the solver's steps, not only the saved times."""

import numpy as np
from matplotlib.axes import Axes

from triwave.errors import InputError
from triwave.model.budget import ENERGY
from triwave.solution.solution import Solution
from triwave.solution.variables import VARIABLES
from triwave.theories.decay import BOUND
from triwave.views.canvas import GUIDE, legend, log_axes

_TIME = VARIABLES["time"].label


def moments(axes: Axes, result: Solution) -> None:
    history = result.history
    axes.plot(
        result.times,
        result.moments[:, 0],
        "o:" if len(result.times) < 30 else ":",
        ms=3,
        label="M0, action",
    )
    for order, label in enumerate(("M1, energy", "M2", "M3"), 1):
        axes.plot(history[:, 0], history[:, order], label=label)
    if (history[:, 1:] > 0).any():
        axes.set_yscale("log", nonpositive="mask")
    axes.set(xlabel=_TIME, ylabel="moments")
    legend(axes)


def decay(axes: Axes, result: Solution) -> None:
    times, energy = result.history[:, 0], result.history[:, 1]
    slope = "" if result.decay is None else f", late slope {result.decay:.3f}"
    axes.plot(times, energy, label=f"energy{slope}")
    late = times >= times[(energy > 0.99 * energy[0]).argmin() or -1] / 100
    if late.any() and energy[-1] > 0:
        # The least multiple of the bound that the whole run stays under.
        guide = np.geomspace(times[-1] / 100, times[-1], 50)
        level = (energy * times**-BOUND).max()
        axes.plot(guide, level * guide**BOUND, label="∝ t^(−1/2)", **GUIDE)
        log_axes(axes, times[late], energy[late])
        axes.set_ylim(axes.get_ylim()[0] / 1.3, axes.get_ylim()[1] * 1.6)
    axes.set(xlabel=_TIME, ylabel="energy M1")
    legend(axes)


def budget(axes: Axes, result: Solution) -> None:
    axes.plot(result.history[:, 0], result.history[:, 1], label="energy")
    for line in result.ledger.lines:
        if line.budget == ENERGY and (amounts := result.arrays[line.variable]).any():
            style = "o:" if len(result.times) < 30 else "-"
            axes.plot(result.times, amounts, style, ms=3, label=line.label)
    axes.axhline(0, color="0.6", linewidth=0.6)
    axes.set(xlabel=_TIME, ylabel="energy budget")
    legend(axes)


def entropy(axes: Axes, result: Solution) -> None:
    values = result.arrays.get("entropy", np.array([np.nan]))
    if np.isnan(values).all():
        raise InputError(
            "This result has no entropy: it needs kernels with a thermal spectrum, and a density "
            "that is positive on the whole domain."
        )
    axes.plot(result.times, values, "o-", ms=3)
    axes.set(xlabel=_TIME, ylabel=VARIABLES["entropy"].label)
