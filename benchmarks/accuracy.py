"""True errors and their estimates, over the tolerance."""

import numpy as np

import triwave
from benchmarks.common import solve
from scripts.pages import table
from tests.support import REFERENCE, case_of, reference_error
from triwave.numerics import legendre

CASES = (
    "test1-short",
    "test2-short",
    "test1",
    "test2",
    "asymmetric-open",
    "asymmetric-closed",
    "acoustic-forced",
    "golovin",
    "two-modes",
    "far",
    "jump-ratio",
    "jump-sum",
    "cloud",
    "instability",
    "monomers",
    "monomers-ballistic",
    "monomers-singular",
    "harmonics",
    "flocs",
    "impacts",
    "condense",
    "smog",
)
TOLERANCES = (1e-3, 1e-4, 1e-5, 1e-6, 1e-7, 1e-8)
# The initial density, ω_max and the saved times.
CLOSED_FORMS = {
    "1": ("exp(-w)", 2e3, [1.0, 20.0]),
    "a+b": ("exp(-w)", 1e4, [0.5, 2.0]),
    "a*b": ("exp(-w)/w", None, [0.5, 2.0]),
}


def measure(_):
    rows, worst = [], []

    def add(label, case, error, known_to=0.0):
        cells = []
        for tolerance in TOLERANCES:
            if 11 * tolerance < known_to:
                cells.append("")
                continue
            # After gelation the closed form differs from a cut domain's solution by 1/√ω_max.
            domain = {"omega_max": case["domain"]["omega_max"] or 10 / tolerance**2}
            result = solve(
                case | {"domain": case["domain"] | domain}, tolerance=tolerance, estimate_error=True
            )
            true, estimate = error(result), result.error_estimate
            cells.append(f"{true / tolerance:.2f} ({estimate / tolerance:.2f})")
            residual = result.summary["budget"]["residual"]
            worst.append([true / tolerance, (true - known_to) / estimate, residual])
        rows.append([label, f"{known_to:.0e}" if known_to else "exact", *cells])

    for name in CASES:
        known_to = REFERENCE["cases"][name]["relative_accuracy"]
        add(name, case_of(name), lambda r, n=name: reference_error(n, r), known_to)
    for kernel, (initial, high, times) in CLOSED_FORMS.items():
        case = {
            "model": {"system": "smoluchowski", "kernel": kernel},
            "domain": {"omega_max": high},
            "initial": {"density": initial},
            "time": {"end": times[-1], "save": times},
        }
        add(f"`K = {kernel}`", case, lambda r, k=kernel: closed_form_error(k, r))
    over_tolerance, over_estimate, residual = np.max(worst, axis=0)
    return table(["case", "known to", *(f"{each:.0e}" for each in TOLERANCES)], rows) + (
        f"\n\nAt worst, the true error is {over_tolerance:.1f} × the tolerance and "
        f"{over_estimate:.1f} × the estimate, and the budget closes to {residual:.0e}."
    )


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
