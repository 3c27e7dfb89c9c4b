"""True errors over their estimates, on seeded random problems against fixed fine grids."""

import warnings
from typing import NamedTuple

import numpy as np

import triwave
from scripts.pages import table

SEEDS, TOLERANCES = 20, (1e-3, 1e-5)


def _mode(number, size, width):
    return f"{number:.4g}/w*exp(-log(w/{size:.4g})^2/{2 * width**2:.3g})"


def _coagulation(kernel, density, low, high, end):
    return {
        "model": {"system": "smoluchowski", "kernel": kernel},
        "domain": {"omega_min": low, "omega_max": high},
        "initial": {"density": density},
        "time": {"end": end, "save": 3},
    }


def _threshold(draw):
    size, factor = float(f"{draw(0.5, 5):.3g}"), draw(0.1, 10)
    test = ("max(a, b)", "min(a, b)", "a + b")[int(np.log10(draw(1, 1000)))]
    kernel = f"where({test} < {size}, {factor:.3g}, 1)"
    return _coagulation(kernel, "w^2*exp(-2*w)", 1e-2, 40, 1), [size, 2 * size, 3 * size], 5


def _ratio(draw):
    kernel = f"where(max(a, b) > {draw(1.3, 6):.3g}*min(a, b), {draw(0.2, 8):.3g}, 1)"
    return _coagulation(kernel, "w^2*exp(-2*w)", 1e-2, 40, 1), [], 5


def _modes(draw):
    number, size = draw(1e2, 1e5), draw(1e-8, 1e-3)
    density = f"{_mode(number, size, draw(0.6, 1.2))} + {_mode(1, 1, draw(0.6, 1.2))}"
    return _coagulation("1", density, size / 1e3, 1e4, 1 / number), [], 2.5


def _seed(draw):
    density = f"exp(-w) + {_mode(draw(1e-13, 1e-9), draw(1e2, 1e4), 0.4)}"
    return _coagulation("a + b", density, 1e-2, 1e6, draw(0.2, 1)), [], 4


def _band(draw):
    rate, noise = draw(1, 3), draw(1e-12, 1e-6)
    return {
        "model": {"system": "product", "theta": 0.5},
        "domain": {"omega_min": 0.1, "omega_max": 20},
        "initial": {"density": f"{noise:.3g}*exp(-w/3)"},
        "forcing": {"damping": f"-{rate:.3g}*exp(-0.1*(w - {draw(2, 4):.3g})^2) + (w/12)^4"},
        "time": {"end": float(-0.8 * np.log(noise) / rate), "save": 3},
    }, [], 10  # fmt: skip


KINDS = {"threshold": _threshold, "ratio": _ratio, "modes": _modes, "seed": _seed, "band": _band}


class Found(NamedTuple):
    kind: str
    error: float
    estimate: float
    warned: bool
    doubt: float
    """The error of the reference: its distance from one of a lower degree."""


def _distance(result, truth):
    """Of M0 to M3 at every saved time, and of the last energy spectrum in L1."""
    domain = truth.case.domain
    omega = np.geomspace(domain.omega_min, domain.omega_max, 20_000)
    ours, exact = (each.density(omega) * omega**2 for each in (result, truth))
    in_l1 = np.abs(ours - exact).sum() / exact.sum()
    return float(max(np.abs(result.moments / truth.moments - 1).max(), in_l1))


def compare(seed, tolerance):
    random, kind = np.random.default_rng(seed), list(KINDS)[seed % len(KINDS)]
    case, marks, per_decade = KINDS[kind](lambda low, high: low * (high / low) ** random.random())
    low, high = case["domain"].values()
    count = per_decade * np.log10(high / low) * (1e-3 / tolerance) ** 0.2
    edges = np.union1d(np.geomspace(low, high, int(count) + 2), marks)
    fixed = {"edges": edges, "tolerance": tolerance / 1000, "estimate_error": False}
    with warnings.catch_warnings(action="ignore", category=triwave.TriwaveWarning):
        result, truth, second = (
            triwave.run(case | {"method": method}, progress=False)
            for method in ({"tolerance": tolerance}, fixed | {"degree": 7}, fixed | {"degree": 6})
        )
    warned = bool(result.summary["warnings"])
    return Found(
        kind, _distance(result, truth), result.error_estimate, warned, _distance(second, truth)
    )


def measure(_):
    rows = []
    for tolerance in TOLERANCES:
        every = [compare(seed, tolerance) for seed in range(SEEDS)]
        for kind in KINDS:
            found = [each for each in every if each.kind == kind]
            ratios = np.quantile([each.error / each.estimate for each in found], [0, 0.5, 1])
            worst = np.max([[each.error, each.doubt] for each in found], axis=0) / tolerance
            warned = sum(each.warned for each in found)
            rows.append(
                [kind, f"{tolerance:.0e}", *(f"{x:.2f}" for x in (*ratios, *worst)), warned]
            )
    head = ["kind", "tolerance", "least", "median", "most", "error", "reference", "warned"]
    return table(head, rows)
