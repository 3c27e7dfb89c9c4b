"""From the data sections of a case to profiles of N, whichever quantity they were given as."""

import inspect
import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from triwave.cases.coupling import Coupling
from triwave.cases.formula import arguments, parse
from triwave.cases.schema import Case, formula_key
from triwave.cases.sections import MOMENTS, SHARES, Amount, Initial, Mode
from triwave.errors import InputError, brief
from triwave.model.evaluation import evaluator, vectorised
from triwave.model.expression import ONE, Node
from triwave.model.profile import Profile
from triwave.model.system import System
from triwave.model.waves import Waves
from triwave.numerics.measure import CONTINUUM, WholeSizes
from triwave.numerics.types import Array, Curve
from triwave.sizes import Sizes

_TO_DENSITY: dict[str, Curve] = {
    "energy": lambda omega: 1 / omega,
    "per-log": lambda omega: 1 / omega,
    "dn/dlogd": lambda omega: 1 / (3 * omega * np.log(10)),
    "per-log10": lambda omega: 1 / (omega * np.log(10)),
}
_SIZE = frozenset("wk")


def build_profile(case: Case, key: str, system: System, coupling: Coupling) -> Profile:
    data, sizes = case.data()[key], case.model.sizes or Sizes()
    over_k = system if isinstance(system, Waves) and data.quantity.endswith("(k)") else None
    of_diameter, shown = key.startswith("forcing.diameter_"), case.names.key(formula_key(key))
    by_diameter = of_diameter or data.quantity == "dn/dlogd"
    axis = over_k.wavenumber if over_k else sizes.diameter if by_diameter else lambda omega: omega
    label, given = f"{shown} = {brief(data.formula)}", data.formula
    if isinstance(data, Amount) and data.modes:
        given = _of_modes(data.modes, sizes)
    if callable(given) and not _feeds_back(given, case):
        user = vectorised(given, shown)
        timed = key != "initial" and _takes_time(given)
        found = _on_domain(case, label, lambda w, t, _: user(axis(w), *[t] * timed), varies=timed)
    elif given is not None:
        if callable(
            given
        ):  # its first argument is the size, and the others are what they are named
            first = "k" if over_k else "d" if by_diameter else "w"
            names = (first, *arguments(given)[1:])
            parts = (parse(name, key, case.coordinates(key), case.names) for name in names)
            formula = Node("call", tuple(parts), given)
        else:
            formula = parse(given, key, case.coordinates(key), case.names)
        found = formula_profile(case, formula, label, system, coupling)
    else:
        found = _tabulated(
            case,
            key,
            axis,
            over_k.frequency if over_k else sizes.volume if by_diameter else np.asarray,
        )
    factor = (
        over_k.mode_density
        if over_k and data.quantity == "n(k)"
        else _TO_DENSITY.get(data.quantity)
    )
    if key == "forcing.diameter_growth":
        factor = lambda omega: 3 * sizes.volume(1.0) ** (1 / 3) * np.cbrt(omega) ** 2  # noqa: E731
    plain = found.function
    function = (lambda w, t, values: plain(w, t, values) * factor(w)) if factor else plain
    is_rate, is_speed = data.quantity.startswith("rate"), key.endswith("growth")
    if is_speed and not case.domain.omega_min:
        function = partial(_bounded_below, function)
    kept = key.endswith("diffusion") or shown.startswith("transfers.")
    return replace(found, function=function, is_rate=is_rate, non_negative=kept, is_speed=is_speed)


def _bounded_below(function: Callable[..., Any], *args: Any) -> Any:
    """A growth toward size 0, where a Kelvin term exp(a/d) overflows."""
    values = function(*args)
    return np.maximum(values, -1e100) if np.isrealobj(values) else values


def formula_profile(
    case: Case, formula: Node, label: str, system: System, coupling: Coupling
) -> Profile:
    needs, shape = coupling.needs(formula, label), formula.factored(_SIZE)[1]
    searched = _switched_on(shape, coupling.typical(needs)) if needs else formula
    whole, typical = evaluator(formula), evaluator(searched)
    wavenumber = (
        system.wavenumber if isinstance(system, Waves) and "k" in formula.variables else None
    )

    def variables(w: Array, t: float) -> dict[str, Any]:
        return {"w": w, "t": t, "k": wavenumber(w) if wavenumber else None}

    def function(w: Array, t: float, values: Mapping[str, float]) -> Any:
        return whole({**variables(w, t), **values}) if values else typical(variables(w, t))

    return _on_domain(
        case,
        label,
        function,
        varies="t" in formula.variables,
        formula=None if searched.is_opaque else searched,
        whole=formula if needs else None,
        variables=variables,
        needs=needs,
        shifts=bool(shape.quantities),
    )


def _switched_on(formula: Node, typical: Mapping[str, float]) -> Node:
    """The formula at typical values, with all that it may come to hold: both branches of a test
    of the solution, and 1 in place of a factor that is zero or undefined for now."""
    if not formula.quantities:
        return formula
    if not formula.variables & _SIZE:
        return formula.with_numbers(typical)
    args = [_switched_on(arg, typical) for arg in formula.args]
    tested = formula.op == "where" and formula.args[0].quantities
    if tested and not formula.args[0].variables & _SIZE:
        return Node("+", tuple(args[1:]))
    if formula.op == "*":
        args = [
            ONE if own.quantities and _is_off(arg) else arg
            for own, arg in zip(formula.args, args, strict=True)
        ]
    return replace(formula, args=tuple(args))


def _is_off(factor: Node) -> bool:
    with np.errstate(all="ignore"):
        return not factor.variables and not 0 < abs(evaluator(factor)({})) < math.inf


def _on_domain(
    case: Case,
    label: str,
    function: Callable[[Array, float, Mapping[str, float]], Any],
    **details: Any,
) -> Profile:
    domain = case.domain
    return Profile(
        label,
        function,
        0.5 if domain.discrete else domain.omega_min,
        domain.omega_max + 0.5 * bool(domain.discrete),
        measure=WholeSizes() if domain.discrete else CONTINUUM,
        breakpoints=np.array(domain.breakpoints),
        **details,
    )


def _tabulated(case: Case, key: str, axis: Curve, to_omega: Curve) -> Profile:
    from triwave.model import tabulated

    data = case.data()[key]
    if isinstance(data, Initial) and data.counts is not None:
        counts = np.array([0.0, *data.counts, 0.0])
        return _on_domain(
            case,
            "initial.counts",
            lambda w, *_: counts[np.rint(w).clip(0, len(counts) - 1).astype(int)],
            knots=np.arange(len(counts) - 1) + 0.5,
        )
    if isinstance(data, Amount) and data.spectrum is not None:
        if bool(case.domain.discrete) != (data.spectrum.get("of") == "whole"):
            raise InputError(
                f"The result in {key}.file and this case differ in domain.discrete. "
                "Make them agree."
            )
        curve, knots, jumps = tabulated.from_spectrum(data.spectrum)
    elif isinstance(data, Initial) and data.quantity in SHARES:
        by_number = data.quantity == "number"
        curve, knots, jumps = tabulated.from_shares(data.table or [], data.mass or 1.0, by_number)
    else:
        curve, knots, jumps = tabulated.from_table(data.table or [], data.quantity, key)
    key = case.names.key(key)
    label = f"{key}.file = {brief(data.file)}" if data.file else f"{key}.table"
    found = _on_domain(case, label, lambda w, *_: curve(axis(w)), knots=to_omega(knots))
    return replace(found, breakpoints=np.append(found.breakpoints, to_omega(jumps)))


def _of_modes(modes: list[Mode], sizes: Sizes) -> str:
    """N as a formula; the spread in ln ω is three times that in ln d."""
    widths = [3 * math.log(mode.sigma) for mode in modes]
    return " + ".join(
        f"{mode.number / (width * math.sqrt(2 * math.pi))!r}/w"
        f"*exp(-log(w/{sizes.volume(mode.diameter)!r})^2/{2 * width**2!r})"
        for mode, width in zip(modes, widths, strict=True)
    )


def _feeds_back(function: Callable[..., Any], case: Case) -> bool:
    """Whether the callable names more than a size and a time."""
    names, own = arguments(function), {*case.names.variables, *case.outputs, *MOMENTS}
    return len(names) > 2 or bool(own & set(names[1:]))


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
