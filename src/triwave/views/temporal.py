"""Panels over time. Moments are drawn from the solver's steps, not only the saved times."""

import numpy as np
from matplotlib.axes import Axes

from triwave.cases.formula import parse
from triwave.errors import InputError
from triwave.model.budget import ENERGY
from triwave.model.evaluation import evaluator
from triwave.solution.summary import condensate_of
from triwave.solution.variables import VARIABLES
from triwave.views.axis import over_time, time_label
from triwave.views.canvas import GUIDE, legend, log_axes, plain
from triwave.views.view import View

SOLUBILITY = ("T", "saturation")
"""The definitions that a plot of the solubility needs."""
_APART = 1e6  # the ratio of moments that still share an axis


def moments(axes: Axes, view: View) -> None:
    """Each over its own largest value, if they lie too far apart to share an axis."""
    result = view.result
    history, number = result.history, result.moments[:, 0]
    peaks = np.append(number[np.isfinite(number)].max(initial=0), history[:, 1:].max(axis=0))
    apart = peaks.any() and peaks.max() > _APART * peaks[peaks > 0].min()
    scales = np.where(peaks > 0, peaks, 1) if apart else np.ones(4)
    labels = ["M0, action", "M1, energy", "M2", "M3"]
    if apart:
        labels = [f"M{order} / {scale:.3g}" for order, scale in enumerate(scales)]
    style = "o:" if len(result.times) < 30 else ":"
    axes.plot(result.times, number / scales[0], style, ms=3, label=labels[0])
    for order in (1, 2, 3):
        axes.plot(history[:, 0], history[:, order] / scales[order], label=labels[order])
    if (history[:, 1:] > 0).any():
        axes.set_yscale("log", nonpositive="mask")
        axes.set_ylim(max(axes.get_ylim()[0], 1e-12 * (peaks / scales)[peaks > 0].min()), None)
    axes.set(ylabel="moments" + " over their largest values" * int(apart))
    over_time(axes, result)
    legend(axes)


def variables(axes: Axes, view: View) -> None:
    """Several are each drawn over their largest size."""
    result = view.result
    if not (names := list(result.frames[0].scalars)):
        raise InputError("This result has no variables. Plot the 'moments'.")
    for name in names:
        values = result.arrays[name]
        scale = (np.abs(values).max() or 1) if names[1:] else 1
        label = plain(name) + f" / {scale:.3g}" * (len(names) > 1)
        axes.plot(result.times, values / scale, "-o"[: 1 + (len(values) < 30)], ms=3, label=label)
    axes.set_ylabel("variables" if names[1:] else plain(names[0]), parse_math=False)
    if result.case.model.condensate and not names[1:]:
        axes.set_ylabel("action of the condensate, n₀")
        if (held := condensate_of(result)) and held.equilibrium_share and held.share:
            final = held.action / held.share * held.equilibrium_share
            axes.axhline(final, label="equilibrium", **GUIDE)
    over_time(axes, result)
    legend(axes, " ")


def solubility(axes: Axes, view: View) -> None:
    """The path of a crystalliser's first variable, beside the saturation that it tends to."""
    result = view.result
    case, names = result.case, list(result.frames[0].scalars)
    if not (names and set(SOLUBILITY) <= set(case.definitions or ())):
        raise InputError("This plot needs a variable, and definitions of T and saturation.")
    values = {"t": result.times, **{name: result.arrays[name] for name in names}}
    formulas = [parse(name, f"definitions.{name}", ("t",), case.names) for name in SOLUBILITY]
    if any(each.integrand for formula in formulas for each in formula.quantities):
        raise InputError("This plot needs a T and a saturation that depend on no integral.")
    temperature, saturation = (evaluator(each)(values) + 0 * result.times for each in formulas)
    axes.plot(temperature, values[names[0]], label=plain(names[0]))
    axes.plot(temperature, saturation, label="saturation", **GUIDE)
    axes.plot(temperature[0], values[names[0]][0], "ko", ms=4, label="start")
    axes.set(xlabel="temperature T", ylabel="concentration")
    legend(axes, " ")


def decay(axes: Axes, view: View) -> None:
    result = view.result
    times, energy = result.history[:, 0], result.history[:, 1]
    slope = "" if result.decay is None else f", late slope {result.decay:.3f}"
    axes.plot(times, energy, label=f"energy{slope}")
    late = times >= times[(energy > 0.99 * energy[0]).argmin() or -1] / 100
    if late.any() and energy[-1] > 0:
        if bound := result.decay_bound:  # its least multiple that the whole run stays under
            guide = np.geomspace(times[-1] / 100, times[-1], 50)
            level = (energy * times**-bound).max()
            axes.plot(guide, level * guide**bound, label="$\\propto t^{-1/2}$", **GUIDE)
        log_axes(axes, times[late], energy[late])
        axes.set_ylim(axes.get_ylim()[0] / 1.3, axes.get_ylim()[1] * 1.6)
    axes.set(xlabel=time_label(result.case), ylabel="energy M1")
    legend(axes)


def budget(axes: Axes, view: View) -> None:
    result = view.result
    axes.plot(result.history[:, 0], result.history[:, 1], label="energy")
    for line in result.ledger.lines:
        if line.budget == ENERGY and (amounts := result.arrays[line.variable]).any():
            style = "o:" if len(result.times) < 30 else "-"
            axes.plot(result.times, amounts, style, ms=3, label=line.label)
    axes.axhline(0, color="0.6", linewidth=0.6)
    axes.set(ylabel="energy budget" + " (µm³/cm³)" * (result.case.model.system == "aerosol"))
    over_time(axes, result)
    legend(axes)


def entropy(axes: Axes, view: View) -> None:
    result = view.result
    values = result.arrays.get("entropy", np.array([np.nan]))
    if np.isnan(values).all():
        raise InputError(
            "This result has no entropy: it needs kernels with a thermal spectrum, and a density "
            "that is positive on the whole domain."
        )
    axes.plot(result.times, values, "o-", ms=3)
    axes.set(ylabel=VARIABLES["entropy"].label)
    over_time(axes, result)
