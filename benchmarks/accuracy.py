"""True errors and their estimates, over the tolerance."""

from functools import partial

import numpy as np

import triwave
from benchmarks.common import solve
from scripts.pages import table
from tests.support import REFERENCE, case_of, reference_error
from triwave.numerics import legendre

CASES = [name for name in REFERENCE["cases"] if "-fv" not in name]
TOLERANCES = (1e-3, 1e-5, 1e-7)
# The initial density, ω_max and the saved times.
CLOSED_FORMS = {
    "1": ("exp(-w)", 2e3, [1.0, 20.0]),
    "a+b": ("exp(-w)", 1e4, [0.5, 2.0]),
    "a*b": ("exp(-w)/w", None, [0.5, 2.0]),
}


def measure(_):
    return summarised([row(name) for name in (*CASES, *CLOSED_FORMS)])


def summarised(found):
    rows, worst = zip(*found, strict=True)
    head = ["case", "known to", *(f"{each:.0e}" for each in TOLERANCES), "extended"]
    over_tolerance, over_estimate, residual = np.concatenate(worst).max(axis=0)
    return table(head, rows) + (
        f"\n\nAt worst, and beyond the reference's own error, the true error is "
        f"{over_tolerance:.1f} × the tolerance and {over_estimate:.1f} × the estimate. "
        f"The budgets close to {residual:.0e}."
    )


def row(name):
    if name in CLOSED_FORMS:
        initial, high, times = CLOSED_FORMS[name]
        case = {
            "model": {"system": "smoluchowski", "kernel": name},
            "domain": {"omega_max": high},
            "initial": {"density": initial},
            "time": {"end": times[-1], "save": times},
        }
        label, error, known_to = f"`K = {name}`", partial(closed_form_error, name), 0.0
    else:
        label, case, error = name, case_of(name), partial(reference_error, name)
        known_to = REFERENCE["cases"][name]["relative_accuracy"]
    cells, worst = [], []
    for tolerance in TOLERANCES:
        if 11 * tolerance < known_to:
            cells.append("")
            continue
        # After gelation the closed form differs from a cut domain's solution by 1/√ω_max.
        top = {"omega_max": 10 / tolerance**2} if name == "a*b" else {}
        own = case | {"domain": case["domain"] | top}
        result = solve(own, tolerance=tolerance, estimate_error=True)
        true, estimate, summary = error(result), result.error_estimate, result.summary
        cells.append(
            f"{true / tolerance:.2f} ({estimate / tolerance:.2f})"
            + " warns" * bool(summary["warnings"])
        )
        residual = max(summary[key]["residual"] for key in summary if key.endswith("budget"))
        worst.append([(true - known_to) / tolerance, (true - known_to) / estimate, residual])
        if tolerance == TOLERANCES[0]:
            apart = extended_distance(own, result, tolerance)
    return [label, f"{known_to:.0e}" if known_to else "exact", *cells, f"{apart:.2f}"], worst


def extended_distance(case, whole, tolerance):
    """Of the last moments of a run that was extended at half time, over the tolerance."""
    time = {"end": whole.times[-1] / 2, "breakpoints": case["time"].get("breakpoints", [])}
    last = solve(case | {"time": time}, tolerance=tolerance, estimate_error=True).extend(
        whole.times[-1]
    )
    finite = np.isfinite(whole.moments[-1])
    return np.abs(last.moments[-1, finite] / whole.moments[-1, finite] - 1).max() / tolerance


def closed_form_error(kernel, result):
    """Of M1, M2, M3 and of the energy spectrum in L1."""
    edges = np.append(0, np.geomspace(1e-9, result.case.domain.omega_max, 4000))
    nodes, weights = legendre.nodes_in(edges, 8)
    errors = []
    for time, found in zip(result.times, result.moments, strict=True):
        exact = triwave.closed_form(kernel, nodes, time)
        moments = np.array([np.sum(weights * nodes**q * exact) for q in (1, 2, 3)])
        gap = np.sum(weights * nodes * np.abs(result.density(nodes, time) - exact))
        # After gelation M2 and M3 are those of the cut at ω_max, which the closed form lacks.
        orders = 1 if kernel == "a*b" and time >= 1 else 3
        errors += [gap / moments[0], *np.abs(found[1:] / moments - 1)[:orders]]
    return max(errors)
