"""The variables of a result's dataset. With populations, each has a dimension for them."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from triwave.numerics.types import Array
from triwave.solution.sampling import sample
from triwave.solution.solution import Solution
from triwave.solution.variables import COORDINATES, Variable

_OF_STREAMS = ("density", "moment", "dN_dlogd")


class Output(NamedTuple):
    variable: Variable
    values: Any


def outputs_of(solution: Solution, omega: Array | None = None) -> dict[str, Output]:
    """Spectra are sampled at these frequencies, or else at the solution's own."""
    if not solution.populations:
        arrays = solution.arrays if omega is None else _sampled(solution, omega)
        declared = solution.declared
        return {name: Output(declared[name], values) for name, values in arrays.items()}
    omega = solution.arrays["omega"] if omega is None else omega
    populations, streams = (
        {name: outputs_of(solution.part(name), omega) for name in names}
        for names in (solution.populations, solution.streams)
    )
    shared, first = (
        ("time", "omega", "order", *solution.frames[0].scalars),
        next(iter(populations.values())),
    )
    shared += tuple(
        name
        for name in solution.frames[-1].derived
        if all(
            np.array_equal(x[name].values, solution.arrays[name], True)
            for x in populations.values()
        )
    )
    lines, diameters = (
        {line.variable for each in solution.populations.values() for line in each.ledger.lines},
        solution.case.diameters,
    )
    found = {name: first[name] for name in shared} | _coordinate("population", populations)
    for name in dict.fromkeys(
        key for each in populations.values() for key in each if key not in shared
    ):
        found[name] = _stacked("population", name, populations, 0.0 if name in lines else np.nan)
        if name in COORDINATES and (found[name].values == found[name].values[0]).all():
            found[name] = first[name]
    for name in (
        key for key in (*_OF_STREAMS, *diameters) if any(key in each for each in streams.values())
    ):
        (dims, label, description, units), values = _stacked("transfer", name, streams, np.nan)
        rate = name not in diameters
        text = f"{description}; of what a transfer takes{' in unit time' * rate}"
        variable = Variable(dims, f"stream's {label}", text, units and units + " s-1" * rate)
        found[f"stream_{name}"] = Output(variable, values)
    return found | (_coordinate("transfer", streams) if streams else {})


def _sampled(solution: Solution, omega: Array) -> dict[str, Any]:
    return sample(solution.frames, solution.system, solution.case, solution.ledger, omega)


def _coordinate(dim: str, names: Iterable[str]) -> dict[str, Output]:
    return {
        dim: Output(Variable((dim,), dim, "its name in the case"), np.array(list(names), object))
    }


def _stacked(dim: str, name: str, parts: dict[str, dict[str, Output]], missing: float) -> Output:
    variable, values = next(each[name] for each in parts.values() if name in each)
    rows = [
        each[name].values if name in each else np.full(values.shape, missing)
        for each in parts.values()
    ]
    return Output(variable._replace(dims=(dim, *variable.dims)), np.array(rows))
