"""Panels over frequency or wavenumber."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from triwave.errors import InputError
from triwave.numerics.thinning import evenly
from triwave.numerics.types import Array, Indices
from triwave.solution.solution import Solution
from triwave.solution.variables import VARIABLES
from triwave.solution.words import micrograms
from triwave.views.axis import plain_ticks, shown
from triwave.views.canvas import GUIDE, colours, legend, log_axes
from triwave.views.text import LIMITS

_CURVES = 6
_POINTS = 30  # whole sizes that are drawn as points


def shown_times(result: Solution) -> Indices:
    count = len(result.times)
    if result.facts.steady:
        return np.array([count - 1])
    return evenly(count, _CURVES)


def visible(omega: Array, density: Array, flux: Array) -> Any:
    """Where spectra are above the solver's noise: they count for the energy, for M3 or the flux.

    The last tail is followed down for as long as it keeps steepening, which noise does not.
    """
    energy = np.nan_to_num(density) * omega**2

    def above(part: Array, share: float) -> Any:
        return part > share * part.max(axis=-1, keepdims=True)

    third = energy * (omega / omega[-1]) ** 2
    carrying = above(np.nan_to_num(flux), 0.1) & above(energy, 1e-12)
    strong = above(energy, 1e-3) | above(third, 1e-2) | carrying
    tail = strong[..., ::-1].cumsum(axis=-1)[..., ::-1] == 0
    with np.errstate(all="ignore"):
        slope = np.diff(np.log(energy), prepend=np.nan) / np.diff(np.log(omega), prepend=np.nan)
    steepest = np.fmin.accumulate(np.where(tail, slope, 0), axis=-1)
    noise = (tail & ~(slope <= 0.6 * steepest)).cumsum(axis=-1) > 0
    return (strong | above(energy, 1e-8) | above(third, 1e-6)) & ~noise & (energy > 0)


def _guide(limit: str) -> dict[str, Any]:
    return GUIDE | {"linestyle": ":" if limit == "high" else "--"}


def curves(axes: Axes, result: Solution, x: Array, values: Array) -> None:
    rows = shown_times(result)
    digits = next(
        (n for n in range(5, 17) if len({f"{t:.{n}g}" for t in result.times[rows]}) == len(rows)),
        17,
    )
    for row, colour in zip(rows, colours(len(rows)), strict=True):
        label = "steady state" if result.facts.steady else f"t = {result.times[row]:.{digits}g}"
        axes.plot(x, values[row], color=colour, label=label)
        if result.case.domain.discrete:
            small = result.arrays["omega"] <= _POINTS
            axes.plot(x[small], values[row][small], "o", color=colour, ms=3)


def spectra(axes: Axes, result: Solution, name: str = "density") -> None:
    arrays, rows = result.arrays, shown_times(result)
    if name not in arrays:
        raise InputError(f"'{name}' is defined only for a physical system. Plot the 'spectra'.")
    x, factor, across, up = shown(result.case, arrays["omega"])
    if name != "density":
        x, across, up = arrays["k"], VARIABLES["k"].label, VARIABLES[name].label
    seen = visible(arrays["omega"], arrays["density"], arrays["energy_flux"])
    if "action_flux" in arrays:  # an inverse cascade shows in the action
        action = arrays["density"] * arrays["omega"]
        seen |= action > 1e-4 * action.max(axis=1, keepdims=True)
    values = arrays[name] * factor
    curves(axes, result, x, np.where(seen, values, np.nan))
    with np.errstate(all="ignore"):
        _overlay(axes, result, x, values[-1] / arrays["density"][-1], seen[-1])
    log_axes(axes, x, (values * seen)[rows])
    _label(axes, result, across, up)


def _label(axes: Axes, result: Solution, across: str, up: str) -> None:
    axes.set(xlabel=across, ylabel=up)
    if result.case.by_diameter:
        plain_ticks(axes.xaxis)
    legend(axes)


def _overlay(axes: Axes, result: Solution, x: Array, factor: Array, seen: Any) -> None:
    """The KZ spectrum at the last time's flux, and the thermal one where nothing leaves."""
    arrays, case = result.arrays, result.case
    omega, flux = arrays["omega"], arrays["energy_flux"][-1]
    isolated = case.domain.boundary == "closed" and not (
        case.forcing.source or case.forcing.damping
    )
    carrying = seen & (flux > 0.3 * flux.max())
    if isolated and (found := result.equilibrium) and not result.facts.blowup:
        law = found.occupation(omega) * arrays["density"][-1] / arrays["n_k"][-1]
        axes.plot(x, law * factor, label="equilibrium", **GUIDE)
    for limit, theory in result.theories.items():
        style = _guide(limit)
        if theory.constant and carrying.any() and not (isolated or result.facts.blowup):
            level = theory.constant * np.sqrt(np.median(flux[carrying]))
            law = level * omega**-theory.exponent
            axes.plot(x[carrying], (law * factor)[carrying], label=f"KZ{LIMITS[limit]}", **style)
        if isolated and limit == "all" and theory.thermal_exponent is not None:
            law = omega**-theory.thermal_exponent
            law *= arrays["moment"][-1, 1] / np.trapezoid(omega * law, omega)
            axes.plot(x, law * factor, label="Rayleigh–Jeans", **style)


def flux(axes: Axes, result: Solution, name: str = "energy_flux") -> None:
    arrays = result.arrays
    if name not in arrays:
        raise InputError(f"'{name}' is defined only for a 4-wave system. Plot the 'flux'.")
    x, _, across, _ = shown(result.case, arrays["omega"])
    curves(axes, result, x, arrays[name])
    _span(axes, x, np.abs(arrays[name][shown_times(result)]))
    _label(axes, result, across, VARIABLES[name].label)


def _span(axes: Axes, x: Array, sizes: Array) -> None:
    axes.set_xscale("log")
    if sizes.any():
        active = x[(sizes > 1e-3 * sizes.max(axis=1, keepdims=True)).any(axis=0)]
        axes.set_xlim(active[0] / 1.5, active[-1] * 1.5)


def mass(axes: Axes, result: Solution) -> None:
    """Its area on the logarithmic axis is the mass."""
    case, omega = result.case, result.arrays["omega"]
    x, factor, across, _ = shown(case, omega)
    values, up = result.arrays["density"] * omega**2, "energy per ln ω"
    if case.by_diameter:
        values = result.arrays["density"] * omega * factor * micrograms(case)
        up = "dM/dlog₁₀d" + " (µg/m³)" * (case.model.system == "aerosol")
    curves(axes, result, x, values)
    _span(axes, x, values[shown_times(result)])
    axes.set_ylim(0, None)
    _label(axes, result, across, up)


def compensated(axes: Axes, result: Solution) -> None:
    """N ω^x/√J, which is flat at the KZ constant."""
    arrays, found = result.arrays, result.theories
    if not found:
        raise InputError(
            "These kernels are not homogeneous, so there is no exponent to compensate by."
        )
    strongest = arrays["energy_flux"].max(axis=1, keepdims=True)
    if not (strongest > 0).any():
        raise InputError("No energy flows in this result, so there is no flux to compensate by.")
    scaled = arrays["density"] / np.sqrt(np.where(strongest > 0, strongest, np.nan))
    for limit, theory in found.items():
        values = scaled * arrays["omega"] ** theory.exponent
        if limit == "all":
            curves(axes, result, arrays["omega"], values)
        else:
            axes.plot(arrays["omega"], values[-1], label=f"x = {theory.exponent:g}")
        if theory.constant:
            label = f"theory{LIMITS[limit]}: {theory.constant:.5g}"
            axes.axhline(theory.constant, label=label, **_guide(limit))
    if constants := [theory.constant for theory in found.values() if theory.constant]:
        axes.set_ylim(0, 2.2 * max(constants))
    power = f"{found['all'].exponent:g}" if "all" in found else "x"
    axes.set(
        xscale="log",
        xlabel=VARIABLES["omega"].label,
        ylabel=f"$N\\,\\omega^{{{power}}}/\\sqrt{{J}}$",
    )
    legend(axes)


def collapse(axes: Axes, result: Solution) -> None:
    """The spectra before blow-up, scaled by the front's position s: for three waves, M3/M2."""
    if not result.facts.blowup:
        raise InputError("The 'collapse' is drawn from the result of `triwave blowup`.")
    x, moments = result.facts.blowup.exponent or 0.0, result.moments
    scaled, rows = np.geomspace(1e-4, 100, 400), range(min(2, len(moments) - 1), len(moments))
    inverse = "action_flux" in result.arrays
    scaled = scaled * 100 if inverse else scaled
    for row, colour in zip(rows, colours(len(rows)), strict=True):
        density, s = result.frames[row].density, moments[row, 3] / moments[row, 2]
        if inverse:  # the front is where n·ω^x has risen to half its height
            omega = np.geomspace(result.arrays["omega"][0], result.arrays["omega"][-1], 5000)
            level = density(omega) * omega ** (x - 0.5)
            s = omega[(level > level.max() / 2).argmax()]
        values = density(scaled * s) * (scaled * s) ** x
        values = values / (2 * np.pi * np.sqrt(scaled * s)) if inverse else values
        axes.plot(scaled, values, color=colour, label=f"s = {s:.1e}")
    axes.set_ylim(0, 1.7 * values.max())
    axes.set(
        xscale="log", xlabel="ω / s", ylabel=f"${'n' if inverse else 'N'}\\,\\omega^{{{x:.4f}}}$"
    )
    legend(axes)
