"""From the data sections of a case to profiles of N, whichever quantity they were given as."""

import inspect
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from triwave.cases.formula import parse
from triwave.cases.schema import Case, formula_key
from triwave.cases.sections import Initial, Mode
from triwave.errors import InputError, brief
from triwave.model.evaluation import evaluator, vectorised
from triwave.model.profile import Profile
from triwave.model.system import System
from triwave.model.waves import Waves
from triwave.numerics.measure import CONTINUUM, WholeSizes
from triwave.numerics.types import Array, Curve
from triwave.sphere import diameter, volume

_TO_DENSITY: dict[str, Curve] = {
    "energy": lambda omega: 1 / omega,
    "per-log": lambda omega: 1 / omega,
    "dn/dlogd": lambda omega: 1 / (3 * omega * np.log(10)),
    "per-log10": lambda omega: 1 / (omega * np.log(10)),
}


def build_profile(case: Case, key: str, system: System) -> Profile:
    data, discrete = case.data()[key], bool(case.domain.discrete)
    waves = system if isinstance(system, Waves) else None
    by_diameter = data.quantity == "dn/dlogd"
    over_k = waves if data.quantity.endswith("(k)") else None
    factor = _TO_DENSITY.get(data.quantity)
    if over_k and data.quantity == "n(k)":
        factor = over_k.mode_density
    breakpoints = np.array(case.domain.breakpoints)
    label = f"{formula_key(key)} = {brief(data.formula)}"
    details: dict[str, Any] = {}
    given: Callable[[Array, float], Any]

    def axis(omega: Array) -> Any:
        return over_k.wavenumber(omega) if over_k else diameter(omega) if by_diameter else omega

    text = _of_modes(data.modes) if isinstance(data, Initial) and data.modes else data.formula
    if callable(data.formula):
        user = vectorised(data.formula, formula_key(key))
        details["varies"] = varies = key != "initial" and _takes_time(data.formula)
        given = (lambda w, t: user(axis(w), t)) if varies else (lambda w, t: user(axis(w)))
    elif text is not None:
        formula = parse(text, key, case.variables(key), case.named)
        evaluate, names = evaluator(formula), formula.variables

        def variables(w: Array, t: float) -> dict[str, Any]:
            return {
                "w": w,
                "t": t,
                "d": diameter(w) if "d" in names else None,
                "k": waves.wavenumber(w) if waves and "k" in names else None,
            }

        details = {"formula": formula, "variables": variables, "varies": "t" in names}
        given = lambda w, t: evaluate(variables(w, t))  # noqa: E731
    elif isinstance(data, Initial) and data.counts is not None:
        counts, label = np.array([0.0, *data.counts, 0.0]), "initial.counts"
        details["knots"] = np.arange(len(counts) - 1) + 0.5
        given = lambda w, t: counts[np.rint(w).clip(0, len(counts) - 1).astype(int)]  # noqa: E731
    else:
        from triwave.model import tabulated

        if isinstance(data, Initial) and data.spectrum is not None:
            if discrete != (data.spectrum.get("of") == "whole"):
                raise InputError(
                    "The initial result and this case differ in domain.discrete. Make them agree."
                )
            curve, knots, jumps = tabulated.from_spectrum(data.spectrum)
        else:
            curve, knots, jumps = tabulated.from_table(data.table or [], data.quantity, key)
        if by_diameter:
            knots, jumps = volume(knots), volume(jumps)
        if over_k:
            knots, jumps = over_k.frequency(knots), over_k.frequency(jumps)
        label = f"{key}.file = {brief(data.file)}" if data.file else f"{key}.table"
        details["knots"], breakpoints = knots, np.append(breakpoints, jumps)
        given = lambda w, t: curve(axis(w))  # noqa: E731

    return Profile(
        label,
        lambda w, t, values: given(w, t) * factor(w) if factor else given(w, t),
        0.5 if discrete else case.domain.omega_min,
        case.domain.omega_max + 0.5 * discrete,
        measure=WholeSizes() if discrete else CONTINUUM,
        is_rate=data.quantity.startswith("rate"),
        breakpoints=breakpoints,
        **details,
    )


def _of_modes(modes: list[Mode]) -> str:
    """N as a formula; the spread in ln ω is three times that in ln d."""
    widths = [3 * math.log(mode.sigma) for mode in modes]
    return " + ".join(
        f"{mode.number / (width * math.sqrt(2 * math.pi))!r}/w"
        f"*exp(-log(w/{volume(mode.diameter)!r})^2/{2 * width**2!r})"
        for mode, width in zip(modes, widths, strict=True)
    )


def _takes_time(function: Callable[..., Any]) -> bool:
    """Whether the callable wants (ω, t), rather than ω alone."""
    if isinstance(function, np.ufunc):
        return function.nin == 2
    try:
        parameters = list(inspect.signature(function).parameters.values())
    except (TypeError, ValueError):
        return False
    if len(parameters) < 2:
        return any(p.kind is p.VAR_POSITIONAL for p in parameters)
    return parameters[1].default is inspect.Parameter.empty or parameters[1].name in ("t", "time")
