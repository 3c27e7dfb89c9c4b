"""The facts of a result, as plain values that JSON can hold."""

import math
from dataclasses import asdict
from typing import TYPE_CHECKING, Any

import numpy as np

from triwave.analysis.decay import BOUND, decay_exponent
from triwave.analysis.kz import theories
from triwave.io.case_file import to_plain
from triwave.results.variables import LEDGER_NAMES
from triwave.schemes.ledger import SIGNS

if TYPE_CHECKING:
    from triwave.results.result import Result


def summarise(result: "Result") -> dict[str, Any]:
    case, arrays, system = result.case, result._arrays, result._system
    low, high = case.domain.omega_min, case.domain.omega_max
    found = theories(system, low, high) if system else {}
    decaying = case.forcing.source is None and "blowup" not in result._facts
    exponent = decay_exponent(result._history) if decaying else None
    by_tolerance = case.method.scheme == "galerkin" or case.method.dt is None
    summary = {
        "title": case.title,
        "scheme": case.method.scheme,
        "time": arrays["time"][-1],
        "moments": {f"M{order}": value for order, value in enumerate(arrays["moment"][-1])},
        "tolerance": case.method.tolerance if by_tolerance else None,
        "error_estimate": None,
        "budget": _budget(arrays),
        "theory": {limit: asdict(theory) for limit, theory in found.items()},
        "decay": None if exponent is None else {"exponent": exponent, "bound": BOUND},
        **result._facts,
    }
    return dict(jsonable(summary))


def _budget(arrays: dict[str, Any]) -> dict[str, float]:
    """`residual` is the largest imbalance at any saved time, over the energy that entered."""
    energy, ledger = arrays["moment"][:, 1], np.array([arrays[name] for name in LEDGER_NAMES])
    entered = energy[0] + np.maximum(-np.array(SIGNS) * ledger[:, -1], 0).sum()
    imbalance = np.abs(energy + np.array(SIGNS) @ ledger - energy[0]).max()
    totals = {name.removeprefix("energy_"): arrays[name][-1] for name in LEDGER_NAMES}
    residual = imbalance / entered if entered else 0.0
    return {"initial": energy[0], "final": energy[-1], **totals, "residual": residual}


def jsonable(value: Any) -> Any:
    """With plain numbers, and None for those that are not finite."""
    if isinstance(value, dict):
        return {key: jsonable(item) for key, item in value.items()}
    value = to_plain(value) if not isinstance(value, list | tuple) else list(map(jsonable, value))
    return None if isinstance(value, float) and not math.isfinite(value) else value
