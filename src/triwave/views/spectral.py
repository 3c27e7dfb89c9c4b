"""Panels over frequency, wavenumber or diameter."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from triwave.errors import InputError
from triwave.numerics.types import Array
from triwave.solution.solution import Solution
from triwave.solution.variables import VARIABLES
from triwave.views.axis import at_time
from triwave.views.canvas import GUIDE, colours, legend, log_axes
from triwave.views.laws import power_laws
from triwave.views.noise import occupied
from triwave.views.text import LIMITS
from triwave.views.ticks import plain_ticks
from triwave.views.view import View

_POINTS = 30  # whole sizes that are drawn as points
_NEAR = 1.25  # the ratio of a spectrum to a law up to which it follows it
_RANGE = 10.0  # the ratio of frequencies over which it must do so


def _guide(limit: str) -> dict[str, Any]:
    return GUIDE | {"linestyle": ":" if limit in ("high", "direct") else "--"}


def time_labels(view: View) -> list[str]:
    times = view.result.times[view.rows]
    if view.result.facts.steady:
        return ["steady state"]
    digits = next((n for n in range(5, 17) if len({f"{t:.{n}g}" for t in times}) == len(times)), 17)
    return [at_time(view.result.case, time, digits) for time in times]


def curves(axes: Axes, view: View, values: Array, label: str) -> None:
    """With the axes' labels."""
    (x, across), rows = view.across, view.rows
    used = occupied(view.result)
    for row, colour, name in zip(rows, colours(len(rows)), time_labels(view), strict=True):
        axes.plot(x[used], values[row][used], color=colour, label=name)
        if view.result.case.domain.discrete:
            small = used & (view.result.arrays["omega"] <= _POINTS)
            axes.plot(x[small], values[row][small], "o", color=colour, ms=3)
    axes.set(xlabel=across, ylabel=label)


def finish(axes: Axes, view: View) -> None:
    if view.along == "d":
        plain_ticks(axes.xaxis)
    legend(axes)


def spectra(axes: Axes, view: View) -> None:
    (values, label), x, last = view.spectra(), view.across[0], view.rows[-1]
    curves(axes, view, np.where(view.seen, values, np.nan), label)
    with np.errstate(all="ignore"):
        for limit, name, law in _laws(view.result, last, view.seen[last]):
            factor = values[last] / view.result.arrays["density"][last]
            axes.plot(x, law * factor, label=name, **_guide(limit))
    log_axes(axes, x, (values * view.seen)[view.rows])
    finish(axes, view)


def _laws(result: Solution, row: int, seen: Any) -> Iterator[tuple[str, str, Array]]:
    """N of the equilibrium where nothing leaves; else of each KZ law, where the spectrum has it."""
    arrays, case = result.arrays, result.case
    omega, density = arrays["omega"], arrays["density"][row]
    if result.facts.blowup:
        return
    if case.domain.boundary == "closed" and not (case.forcing.source or case.forcing.damping):
        if found := result.equilibrium:
            yield "all", "equilibrium", found.occupation(omega) * density / arrays["n_k"][row]
        if (theory := result.theories.get("all")) and theory.thermal_exponent is not None:
            law = omega**-theory.thermal_exponent
            law *= arrays["moment"][row, 1] / np.trapezoid(omega * law, omega)
            yield "all", "Rayleigh–Jeans", law
        return
    for law in power_laws(result, row):
        ratio = law.compensated / (law.constant or np.nan)
        near = seen & law.carrying & (np.abs(np.log(ratio)) < np.log(_NEAR))
        stretches = (~near & occupied(result)).cumsum()
        spans = np.bincount(stretches, near * np.gradient(np.log(omega)))
        if spans.max() > np.log(_RANGE):
            inside = near & (stretches == spans.argmax())
            yield law.limit, f"KZ{LIMITS[law.limit]}", np.where(inside, density / ratio, np.nan)


def flux(axes: Axes, view: View, name: str = "energy_flux") -> None:
    """The axis reaches 0, and a flux that the tolerance cannot tell from it."""
    result = view.result
    if name not in result.arrays:
        raise InputError(f"'{name}' is defined only for a 4-wave system. Plot the 'flux'.")
    values = result.arrays[name]
    curves(axes, view, values, VARIABLES[name].label)
    span(axes, view.across[0], np.abs(values[view.rows]))
    held = result.moments[view.rows, int(name == "energy_flux")].max()
    least = (result.tolerance or 0) * held / (result.times[-1] or 1) * (not result.facts.steady)
    axes.update_datalim([(axes.get_xlim()[0], -least), (axes.get_xlim()[0], least)], updatex=False)
    axes.autoscale(axis="y")
    finish(axes, view)


def span(axes: Axes, x: Array, sizes: Array) -> None:
    axes.set_xscale("log")
    if sizes.any():
        active = x[(sizes > 1e-3 * sizes.max(axis=1, keepdims=True)).any(axis=0)]
        axes.set_xlim(active.min() / 1.5, active.max() * 1.5)


def linear(axes: Axes, view: View) -> None:
    """A quantity per logarithm of the axis, so that its area is the total."""
    values, label = view.spectra()
    curves(axes, view, values, label)
    span(axes, view.across[0], values[view.rows])
    axes.set_ylim(0, None)
    finish(axes, view)


def compensated(axes: Axes, view: View) -> None:
    """The spectrum over each power law and its flux, which is flat at the KZ constant."""
    result = view.result
    if not (result.theories or result.cascades):
        raise InputError(
            "These kernels are not homogeneous, so there is no exponent to compensate by."
        )
    if not (laws := power_laws(result, view.rows[-1])):
        raise InputError("No energy flows in this result, so there is no flux to compensate by.")
    x, across = view.across
    for law in laws:
        if law.limit == "all":
            values = np.full((len(result.times), len(x)), np.nan)
            for row in view.rows:
                values[row] = next((x.compensated for x in power_laws(result, row)), np.nan)
            curves(axes, view, np.where(view.seen, values, np.nan), "")
        else:
            shown = view.seen[view.rows[-1]] & (law.carrying | bool(result.theories))
            axes.plot(x, np.where(shown, law.compensated, np.nan), label=law.label)
        if law.constant:
            label = f"theory{LIMITS[law.limit]}: {law.constant:.5g}"
            axes.axhline(law.constant, label=label, **_guide(law.limit))
    if constants := [law.constant for law in laws if law.constant]:
        axes.set_ylim(0, 2.2 * max(constants))
    power = f"{result.theories['all'].exponent:g}" if "all" in result.theories else "x"
    up = f"$N\\,\\omega^{{{power}}}/\\sqrt{{J}}$" if result.theories else "$n\\,\\omega^x$ / ∛flux"
    axes.set(xscale="log", xlabel=across, ylabel=up)
    finish(axes, view)
