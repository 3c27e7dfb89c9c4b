"""Panels over time. Moments are drawn from the solver's steps, not only the saved times."""

from dataclasses import replace

import numpy as np
from matplotlib.axes import Axes

from triwave.errors import InputError, brief, suggest
from triwave.model.budget import ENERGY
from triwave.numerics.types import Array
from triwave.solution.summary import condensate_of
from triwave.solution.variables import VARIABLES
from triwave.views.axis import over_time, time_label
from triwave.views.canvas import GUIDE, legend, log_axes, plain
from triwave.views.view import View

_ALIKE = 30.0  # the ratio of variables that still share an axis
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


def named(view: View) -> dict[str, Array]:
    """The variables, inputs and definitions that the user has named; by default all."""
    result, outputs = view.result, view.result.case.outputs
    known = {x: x for x in result.frames[0].scalars}
    known |= {name: x for name, x in outputs.items() if x in result.frames[-1].derived}
    if not known:
        raise InputError("This result has no variables. Plot the 'moments'.")
    for name in view.names or ():
        if name not in known:
            raise InputError(
                f"{brief(name)} is no variable, input or definition that is stored by time. "
                + suggest(name, known)
            )
    return {name: result.arrays[known[name]] for name in view.names or known}


def variables(axes: Axes, view: View) -> None:
    """Each over its own largest size, if they lie too far apart to share an axis."""
    result = view.result
    found = named(replace(view, names=view.names or list(result.frames[0].scalars)))
    names, peaks = list(found), np.array([np.abs(np.nan_to_num(x)).max() for x in found.values()])
    apart = peaks.max() > _ALIKE * peaks[peaks > 0].min(initial=np.inf)
    for (name, values), peak in zip(found.items(), peaks, strict=True):
        scale = peak if apart and peak else 1
        label = " " + plain(name) + f" / {scale:.3g}" * int(apart) if names[1:] else None
        axes.plot(result.times, values / scale, "-o"[: 1 + (len(values) < 30)], ms=3, label=label)
    axes.set_ylabel("variables" if names[1:] else plain(names[0]), parse_math=False)
    if result.case.model.condensate and names == list(result.frames[0].scalars)[:1] == [
        "condensate"
    ]:
        axes.set_ylabel("action of the condensate, n₀")
        if (held := condensate_of(result)) and held.equilibrium_share and held.share:
            final = held.action / held.share * held.equilibrium_share
            axes.axhline(final, label="equilibrium", **GUIDE)
    over_time(axes, result)
    legend(axes, " ")


def solubility(axes: Axes, view: View) -> None:
    """A concentration against the temperature, beside the saturation that it tends to."""
    case = view.result.case
    usual = ["T", *list(view.result.frames[0].scalars)[:1], "saturation"]
    names = view.names or (case.output and case.output.solubility) or usual
    if len(set(names)) != 3 or (names is usual and not {"T", "saturation"} <= set(case.outputs)):
        raise InputError(
            "This plot needs three names: a temperature, a concentration and its saturation, as "
            "in --names T,c,saturation."
        )
    temperature, concentration, saturation = named(replace(view, names=names)).values()
    axes.plot(temperature, concentration, label=" " + plain(names[1]))
    axes.plot(temperature, saturation, label=" " + plain(names[2]), **GUIDE)
    axes.plot(temperature[0], concentration[0], "ko", ms=4, label="start")
    axes.set_xlabel(f"temperature {plain(names[0])}", parse_math=False)
    axes.set(ylabel="concentration")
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
            axes.plot(guide, level * guide**bound, label="∝ 1/√t", **GUIDE)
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
    axes.set(
        ylabel="energy budget" + (" (µm³/cm³)" if result.case.model.system == "aerosol" else "")
    )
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
