"""Derivatives by parameters: differences between replays of one run's grids and steps."""

from collections.abc import Callable, Sequence

import numpy as np

from triwave.cases.building import build_problem
from triwave.cases.schema import Case
from triwave.cases.systems import value_of
from triwave.errors import InputError, brief, suggest
from triwave.files.case_reading import read_case
from triwave.numerics.threads import blas_threads
from triwave.numerics.types import Array
from triwave.solution.spectra import Spectrum
from triwave.solvers.replay import Leg, replay

_ONE_SIDED_DOWN_TO = 1e-5  # the tolerance that a forward difference meets
_STEPS = {1: 1e-6, 2: 3e-5}  # relative, by the number of sides; round-off is about 1e-13


def chosen(case: Case, names: Sequence[str] | None) -> dict[str, float]:
    """The values of these parameters or dotted keys; by default all of [parameters]."""
    if case.method.scheme != "galerkin":
        raise InputError("Derivatives need the galerkin scheme. Set method.scheme = 'galerkin'.")
    known, found = dict(case.named), {}
    for name in [names] if isinstance(names, str) else names or known:
        value: object = known.get(name.removeprefix("parameters."))
        if name.startswith("model."):
            value = value_of(case.model, name.removeprefix("model."))
        if not isinstance(value, float):
            hint = suggest(name, known) if known else "Add it to [parameters]."
            raise InputError(f"{brief(name)} is no parameter, nor a number of [model]. {hint}")
        found[name] = value
    if not found:
        raise InputError(
            "There is nothing to vary. Add [parameters], or name a key such as model.theta."
        )
    return found


def with_values(case: Case, values: dict[str, float]) -> Case:
    return read_case(
        case, {k if "." in k else f"parameters.{k}": float(v) for k, v in values.items()}
    )


def derivatives(
    case: Case, path: list[Leg], values: dict[str, float], read: Callable[[list[Spectrum]], Array]
) -> Array:
    """Of read(frames), with a first axis for the parameters."""
    base, rows = build_problem(case), []
    sides = 1 if case.method.tolerance >= _ONE_SIDED_DOWN_TO else 2

    def shifted(name: str, value: float) -> Array:
        problem = build_problem(with_values(case, {name: value}))
        # Stops at the flanks of a smooth pulse stay where they are; those at thresholds move.
        for ours, theirs in ((problem.jumps, base.jumps), (problem.stops, base.stops)):
            kept = [each[each > 1e-4 * base.smallest_mode] for each in (ours, theirs)]
            if len(kept[0]) == len(kept[1]) and not np.allclose(
                kept[0], kept[1], rtol=1e-9, atol=0
            ):
                raise InputError(
                    f"{brief(name)} moves a threshold, so it has no derivative. Sweep it."
                )
        return read(replay(problem, path))

    with blas_threads(1), np.errstate(invalid="ignore"):
        middle = read(replay(base, path)) if sides == 1 else None
        for name, value in values.items():
            step = _STEPS[sides] * (abs(value) or 1.0)
            below = shifted(name, value - step) if middle is None else middle
            rows.append((shifted(name, value + step) - below) / (sides * step))
    return np.array(rows)
