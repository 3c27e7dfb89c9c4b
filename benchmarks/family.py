"""True errors and their estimates, on seeded random problems."""

import warnings
from typing import NamedTuple

import numpy as np

import triwave
from benchmarks.problems import KINDS, problem
from scripts.pages import table
from tests.support import worst_error

SEEDS, TOLERANCES, TRUTH = 5 * len(KINDS), (1e-3, 1e-5, 1e-7), 5e-9


class Found(NamedTuple):
    error: float
    estimate: float
    warned: bool


def compare(seed):
    """At each tolerance."""
    case = problem(seed)[1]
    with warnings.catch_warnings(action="ignore", category=triwave.TriwaveWarning):
        truth, *results = (
            triwave.run(case | {"method": method}, progress=False)
            for method in (
                {"tolerance": TRUTH, "estimate_error": False},
                *({"tolerance": each} for each in TOLERANCES),
            )
        )
    return [
        Found(worst_error(each, truth), each.error_estimate, bool(each.summary["warnings"]))
        for each in results
    ]


def summarised(every):
    rows = []
    for place, kind in enumerate(KINDS):
        cells = []
        for tolerance, found in zip(
            TOLERANCES, zip(*every[place :: len(KINDS)], strict=True), strict=True
        ):
            quiet = [(x.error / tolerance, x.error / x.estimate) for x in found if not x.warned]
            worst = "{:.2f} ({:.1f})".format(*np.max(quiet, axis=0)) if quiet else ""
            cells.append(worst + f" {len(found) - len(quiet)} warned" * (len(quiet) < len(found)))
        rows.append([kind, *cells])
    return table(["kind", *(f"{each:.0e}" for each in TOLERANCES)], rows)


def measure(_):
    return summarised([compare(seed) for seed in range(SEEDS)])
