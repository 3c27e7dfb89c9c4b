"""The cost of derivatives and of a fit, and how often the fit's intervals hold the truth."""

import tempfile
from functools import partial
from pathlib import Path

import numpy as np

import triwave
from benchmarks.common import duration, side_by_side, times
from scripts.pages import table
from tests.support import LOSSY as CASE
from tests.support import case_of
from tests.support import lossy_moments as exact

SETS, NOISE, TIMES = 200, 0.02, np.linspace(0.25, 3, 12)


def _coagulation(kernel, density, parameters, **more):
    model = {"system": "smoluchowski", "kernel": kernel}
    sections = {"model": model, "initial": {"density": density}, "domain": {"omega_max": 1e4}}
    return CASE | sections | {"parameters": parameters} | more


# Each case, with the five parameters to study.
FIVE = {
    "two of the kernel, two of the data, a loss": (
        _coagulation(
            "c + d*(a + b)", "n*exp(-w/s)", {"c": 1, "d": 0.3, "n": 1, "s": 1, "loss": 0.3}
        ),
        None,
    ),
    "five of the kernel": (
        _coagulation(
            "c + d*(a + b)^q + f*(a*b)^r",
            "exp(-w)",
            {"c": 1, "d": 0.3, "q": 0.7, "f": 0.2, "r": 0.3},
            forcing={},
        ),
        None,
    ),
    "five of a kernel that diverges at 0": (
        _coagulation(
            "c*(a^p + b^p)*(a^-q + b^-q) + d*(a^r + b^r)^3",
            "exp(-w)",
            {"c": 0.3, "p": 0.33, "q": 0.3, "d": 0.05, "r": 0.3},
            forcing={},
        ),
        None,
    ),
    "Test I: θ, three of the data, a damping": (
        case_of(
            "test1",
            parameters={"n": 1.25, "m": 0.25, "s": 100, "g": 1e-3},
            initial={"density": "n*w*exp(-s*(w - m)^2)"},
            forcing={"damping": "g*w"},
        ),
        ["model.theta", "n", "m", "s", "g"],
    ),
    "`smog`: the air, a mode, a loss": (
        case_of("smog", forcing={"damping": 1e-4}),
        [
            "model.temperature",
            *(f"initial.modes.1.{key}" for key in ("number", "diameter", "sigma")),
            "forcing.damping",
        ],
    ),
}


def write(path, values, sigmas=None):
    names = ["M0", "M1", "M2", *(f"M{q}_sigma" for q in range(3) if sigmas is not None)]
    columns = np.vstack([TIMES, values, *[sigmas] * (sigmas is not None)]).T
    np.savetxt(path, columns, delimiter=",", header=",".join(["time", *names]), comments="")


def coverage(path, stated):
    """Of each parameter, with the uncertainties `stated` or found from the scatter."""
    truth, held = exact(TIMES), []
    for seed in range(SETS):
        noisy = truth * (1 + NOISE * np.random.default_rng(seed).standard_normal(truth.shape))
        write(path, noisy, NOISE * truth if stated else None)
        start = {f"parameters.{name}": 1.5 * value for name, value in CASE["parameters"].items()}
        found = triwave.fit(
            CASE, path, overrides=start | {"method.tolerance": 1e-4}, progress=False
        )
        held.append(
            [
                abs(found.parameters[name] - value) < 1.96 * found.errors[name]
                for name, value in CASE["parameters"].items()
            ]
        )
    return ", ".join(f"{share:.1%}" for share in np.mean(held, axis=0))


def measure(_):
    rows = []
    for label, (case, names) in FIVE.items():
        one, five = side_by_side(
            partial(triwave.run, case, progress=False),
            partial(triwave.sensitivity, case, names, progress=False),
        )
        rows.append([label, duration(one), times(five / one)])
    with tempfile.TemporaryDirectory() as folder:
        write(path := Path(folder) / "data.csv", exact(TIMES))
        far = {"parameters.c": 10.0, "parameters.n": 0.1, "parameters.loss": 3.0}
        fit = partial(triwave.fit, CASE, path, overrides=far, progress=False)
        saved = {"time.end": TIMES[-1], "time.save": TIMES}
        one, whole = side_by_side(partial(triwave.run, CASE, overrides=saved, progress=False), fit)
        error = max(abs(x / CASE["parameters"][k] - 1) for k, x in fit().parameters.items())
        stated, scatter = coverage(path, True), coverage(path, False)
    return table(["five parameters", "one solve", "with the derivatives"], rows) + (
        f"\n\nFrom exact moments and a start ten times off, a kernel, a number and a loss come "
        f"back to {error:.0e} in the time of {whole / one:.0f} solves. Over {SETS} seeded sets "
        f"with {NOISE:.0%} of noise, their 95% intervals hold the truth in {stated} of the fits "
        f"if the uncertainties are given, and in {scatter} if not."
    )
