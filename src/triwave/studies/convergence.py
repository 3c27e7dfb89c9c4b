"""Errors and experimental orders, from runs at successive resolutions."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from triwave.cases.building import build_problem
from triwave.cases.case_file import CaseLike
from triwave.cases.schema import Case
from triwave.errors import InputError, SolverError, brief
from triwave.files.case_reading import read_case
from triwave.schemes.fv.grid import DEFAULT_CELLS
from triwave.solution.distance import distances
from triwave.solution.solution import Solution
from triwave.solvers.driver import integrate
from triwave.views.progress import Progress

_MOST_LEVELS = 12


@dataclass(frozen=True)
class Convergence:
    """Row i compares the run at `levels[i]` with the one before it, which is not listed."""

    parameter: str
    """"cells" or "tolerance"."""
    levels: list[float]
    errors: list[float]
    orders: list[float | None]
    """The slope of the error against the cell width, or against the tolerance."""
    measure: str

    def __str__(self) -> str:
        lines = [f"{self.parameter:>10}  {'error':>10}  {'order':>6}"]
        for level, error, order in zip(self.levels, self.errors, self.orders, strict=True):
            slope = "" if order is None else f"  {order:6.3f}"
            lines.append(f"{level:>10.7g}  {error:>10.3e}{slope}")
        return "\n".join([*lines, f"error: {self.measure}"])


def measure_convergence(
    case: CaseLike,
    cells: int | None,
    levels: int,
    overrides: Mapping[str, Any] | None,
    progress: bool,
) -> Convergence:
    if not 1 <= levels <= _MOST_LEVELS or (cells is not None and cells < 1):
        raise InputError(
            f"levels = {brief(levels)} must be 1 to {_MOST_LEVELS}, and cells at least 1."
        )
    checked = read_case(case, overrides)
    method = checked.method
    if adaptive := method.scheme == "galerkin" and not (cells or method.edges):
        tightest = min(method.tolerance, 10.0 ** -(levels + 2))
        values = [float(f"{tightest * 10**i:.12g}") for i in range(levels, -1, -1)]
        changes = [{"method.tolerance": value} for value in values]
    else:
        values, changes = _grids(checked, cells, levels)
    cases = [read_case(checked, change | {"method.estimate_error": False}) for change in changes]
    results = _run_all(cases, "tolerance" if adaptive else "cells", values, progress)
    if method.scheme == "galerkin":
        errors = [_change(coarse, fine) for coarse, fine in pairwise(results)]
        measure = "the relative change of M1, M2, M3 and of the energy spectrum in L1"
    else:
        errors = [_paired(coarse, fine) for coarse, fine in pairwise(results)]
        measure = "Σ |F on half the cells − F summed in pairs| at the end"
    orders = [
        math.log(a / b, 10 if adaptive else 2) if a and b else None for a, b in pairwise(errors)
    ]
    return Convergence(
        "tolerance" if adaptive else "cells", values[1:], errors, [None, *orders], measure
    )


def _grids(case: Case, cells: int | None, levels: int) -> tuple[list[float], list[dict[str, Any]]]:
    method, low, high = case.method, case.domain.omega_min, case.domain.omega_max
    galerkin, given = method.scheme == "galerkin", None if cells else method.edges
    first = cells or (len(given) - 1 if given else method.cells or DEFAULT_CELLS // 4)
    counts = [first * 2**level for level in range(levels + 1)]
    if not (galerkin or given):
        return [*counts], [{"method.cells": count, "method.edges": None} for count in counts]
    geometric = method.grid == "geometric"
    if geometric and not low:
        raise InputError("method.grid = 'geometric' cannot start at 0. Raise domain.omega_min.")
    if counts[-1] > 100_000:
        raise InputError(
            f"The finest grid would have {counts[-1]} cells. Use fewer cells or levels."
        )
    coarse = given or np.linspace(low, high, first + 1)
    changes = []
    for count in counts:
        places = np.linspace(0, first, count + 1)
        edges = (
            np.geomspace(low, high, count + 1)
            if geometric
            else np.interp(places, range(first + 1), coarse)
        )
        change = {"method.edges": edges, "method.grid": None, "method.cells": None}
        # The steps must not hide the error of the grid.
        steps = {
            "method.tolerance": min(method.tolerance, 1e-9),
            "method.degree": method.degree or 3,
        }
        changes.append(change | (steps if galerkin else {}))
    return [*counts], changes


def _run_all(
    cases: Sequence[Case], name: str, values: list[float], progress: bool
) -> list[Solution]:
    results: list[Solution] = []
    with Progress(progress) as bar:
        for case, value in zip(cases, values, strict=True):
            try:
                result = integrate(
                    case,
                    None,
                    lambda _, share, __: bar.show("Refining", (len(results) + share) / len(cases)),
                )
            except SolverError as error:
                raise SolverError(f"With {name} = {value:g}: {error}", error.result) from None
            results.append(result)
    return results


def _paired(coarse: Solution, fine: Solution) -> float:
    pairs = fine.frames[-1].values.reshape(-1, 2).sum(axis=1)
    return float(np.abs(coarse.frames[-1].values[:, 0] - pairs).sum())


def _change(coarse: Solution, fine: Solution) -> float:
    found = distances(fine.frames, coarse.frames, build_problem(fine.case))
    return max(size for size, output in found if output in ("M1", "M2", "M3", "the spectrum"))
