"""One fit to several runs, and studies that go on after an interruption."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from support import LOSSY, invoke, lossy_moments

import triwave
from triwave.files.branch_file import BranchFile
from triwave.files.fit_file import FitFile
from triwave.studies import misfit

TIMES = np.linspace(0.4, 2, 5)
CASE = LOSSY | {"method": {"tolerance": 1e-4}}


def table(name, **truth):
    number, mass, _ = lossy_moments(TIMES, c=1.6, **truth)
    pd.DataFrame({"time": TIMES, "M0": number, "M1": mass}).to_csv(f"{name}.csv", index=False)
    return {"data": f"{name}.csv"}


def week():
    return CASE | {
        "experiments": {
            "thin": table("thin", n=0.5, loss=0.5) | {"set": {"parameters.n": 0.5}},
            "$thick$": table("thick", n=3, loss=0.5) | {"set": {"parameters.n": 2}, "fit": ["n"]},
        }
    }


@pytest.mark.parametrize("workers", [1, 2])
def test_shared_parameters_and_one_of_a_single_experiment(workers, monkeypatch):
    monkeypatch.setattr(misfit, "_SLOW", 0)
    fit = triwave.fit(week(), workers=workers)
    assert fit.parameters == pytest.approx({"c": 1.6, "loss": 0.5, "$thick$.n": 3}, rel=1e-3)
    assert list(fit.summary["misfits"]) == list(fit.results) == ["thin", "$thick$"]
    titles = {each.get_legend().get_title().get_text() for each in fit.plot("fit.png").axes}
    assert titles == {f"{name}: misfit {x:.3g}" for name, x in fit.misfits.items()}


def test_the_misfit_shows_which_experiment_disagrees():
    runs = {name: table(name) for name in "abc"} | {"odd": table("odd", loss=0.6)}
    misfits = triwave.fit(CASE | {"experiments": runs}, parameters=["c", "loss"], workers=1).misfits
    assert misfits["odd"] > 2 * misfits["a"]


def test_runs_are_never_pooled():
    table("one")
    rows = pd.read_csv("one.csv")
    for data in (
        pd.concat([rows, rows]),
        rows.assign(run=list("AABBB")),
        ["one.csv", "one.csv"],
        None,
    ):
        with pytest.raises(triwave.InputError, match="experiments"):
            triwave.fit(CASE, data)
    invoke("examples", "wall-loss")
    done = invoke("fit", "wall-loss.toml", "wall-loss.csv", "one.csv")
    assert (done.exit_code, "experiments" in done.output) == (2, True)


def test_a_definition_and_a_population_can_be_fitted_to():
    case = CASE | {
        "parameters": {"flow": 1.0},
        "model": {"system": "smoluchowski", "kernel": 0},
        "initial": {"density": 0},
        "forcing": {},
        "definitions": {"signal": "10*first.M1"},
        "populations": {"first": {"initial": {"density": "exp(-w)"}}, "second": {}},
        "transfers": {"on": {"from": "first", "to": "second", "rate": "flow"}},
    }
    left = np.exp(-0.4 * TIMES)
    for data in ({"signal": 10 * left}, {"second.M0": 1 - left}):
        fit = triwave.fit(case, {"time": TIMES} | data)
        assert fit.parameters["flow"] == pytest.approx(0.4, rel=1e-3)
        assert [each.get_ylabel() for each in fit.plot().axes] == [x.split(".")[-1] for x in data]


def interrupt(monkeypatch, kind, after):
    calls, keep = [], kind.keep

    def counted(self, *arguments, **keys):
        keep(self, *arguments, **({"at_once": True} if keys else {}))
        calls.append(arguments)
        if len(calls) == after:
            raise KeyboardInterrupt

    monkeypatch.setattr(kind, "keep", counted)
    return calls


def test_an_interrupted_fit_goes_on(monkeypatch):
    calls, case = interrupt(monkeypatch, FitFile, 3), week()
    with pytest.raises(KeyboardInterrupt):
        triwave.fit(case, output="fit.nc", workers=1)
    with pytest.raises(triwave.InputError, match="not of this fit"):
        triwave.fit(case, parameters=["c"], output="fit.nc", resume=True)
    fit = triwave.fit(case, output="fit.nc", resume=True, workers=1)
    assert calls[3][1] == pytest.approx(calls[2][1], rel=1e-12)
    assert fit.parameters["c"] == pytest.approx(1.6, rel=1e-3)
    assert [path.name for path in Path().glob("fit.nc*")] == ["fit.nc"]


def test_an_interrupted_branch_goes_on_and_is_exported(monkeypatch):
    case = CASE | {"forcing": {"source": "exp(-w)", "damping": "loss"}}
    span, _ = ("parameters.loss", 1, 2, "branch.nc"), interrupt(monkeypatch, BranchFile, 4)
    with pytest.raises(KeyboardInterrupt):
        triwave.branch(case, *span)
    values = triwave.branch(case, *span, resume=True).dataset["value"].values
    assert (values[0], values[-1]) == (1, 2)
    assert (np.diff(values) > 0).all()
    assert invoke("export", "branch.nc").exit_code == invoke("report", "branch.nc").exit_code == 0
    rows = pd.read_csv("branch-moments.csv")
    np.testing.assert_allclose(rows["M1"], 1 / values, rtol=1e-4)
    assert json.dumps("parameters.loss = 2, stable") in Path("branch.html").read_text("utf-8")
