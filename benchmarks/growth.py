"""Whole solves with growth."""

import tempfile
from functools import partial
from pathlib import Path

import triwave
from benchmarks.common import duration, timed
from scripts.pages import table
from tests.support import case_of

CASES = ("batch", "tank", "ripening", "survival", "clear-point", "precipitate", "condense")
CASES += ("batch-agglomerating", "tank-agglomerating", "burst", "vapours")
KINETICS = {"kg": 116.0, "g": 1.32, "kb": 4.64e-7, "n": 1.78}


def measure(_):
    rows = []
    for name in CASES:
        run = partial(triwave.run, case_of(name), progress=False)
        run(overrides={"method.tolerance": 0.1, "method.estimate_error": False})  # it may compile
        found = [timed(partial(run, overrides={"method.tolerance": x}))[0] for x in (1e-3, 1e-5)]
        rows.append([name, *map(duration, found)])
    seconds, error = fit_of_batch()
    return (
        f"{table(['case', 'at 1e-3', 'at the default'], rows)}\n\n"
        f"The four kinetic constants of `batch` come back to {error:.0e} from its c and d43, in "
        f"{duration(seconds)}."
    )


def fit_of_batch():
    case = case_of("batch", forcing={"diameter_growth": "kg*S^g"}, nucleation={"rate": "kb*S^n*M1"})
    data = triwave.run(case | {"parameters": KINETICS}, overrides={"time.save": 9}).dataset
    start = {"kg": 80.0, "g": 1.2, "kb": 3e-7, "n": 1.6}
    with tempfile.TemporaryDirectory() as folder:
        data[["c", "d43"]].to_dataframe().to_csv(path := Path(folder) / "batch.csv")
        seconds, fit = timed(
            partial(triwave.fit, case | {"parameters": start}, path, progress=False)
        )
    return seconds, max(abs(fit.parameters[name] / x - 1) for name, x in KINETICS.items())
