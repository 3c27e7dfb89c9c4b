"""Populations in files, figures, restarts, sweeps, branches and Python; and faulty keys."""

from functools import cache

import numpy as np
import pandas as pd
import pytest
import xarray
from support import STILL, case_of, invoke, path_of

import triwave

LOOSE = {"method.tolerance": 1e-3}
PAIR = STILL | {
    "parameters": {"rate": 1.0},
    "populations": {"first": {"forcing": {"source": "exp(-w)"}}, "second": {}},
    "transfers": {
        "over": {"from": "first", "to": "second", "rate": "rate"},
        "out": {"from": "second", "rate": "2"},
    },
    "method": {"tolerance": 1e-4},
}


@cache
def train():
    return triwave.run(path_of("train"), overrides=LOOSE | {"time.end": 3, "time.save": [1, 3]})


def test_the_file_has_a_dimension_for_populations_and_opens_whole():
    train().save("train.nc")
    loaded = triwave.load("train.nc")
    with xarray.open_dataset("train.nc") as plain:
        assert plain.moment.dims == ("population", "time", "order")
        assert plain.c1.dims == ("time",)
        for name in plain.data_vars:
            np.testing.assert_allclose(loaded.dataset[name], plain[name], rtol=1e-9, atol=1e-200)
        np.testing.assert_allclose(loaded.moments, plain.moment.sum("population"), rtol=1e-12)
    assert loaded.summary["populations"].keys() == {"warm", "cold"}


def test_a_stream_is_its_rate_times_the_population():
    stream, warm = train().stream("forward"), train().population("warm")
    np.testing.assert_allclose(stream.moments, 1.25 * warm.moments, rtol=1e-10)
    np.testing.assert_allclose(stream.density([0.3, 2]), 1.25 * warm.density([0.3, 2]), rtol=1e-9)
    np.testing.assert_allclose(stream.dataset.d50, warm.dataset.d50, rtol=1e-7)


def test_a_population_extends_and_solves_for_a_time_that_was_not_saved():
    cold = train().population("cold")
    truth = triwave.run(path_of("train"), overrides=LOOSE | {"time.end": 4, "time.save": [2]})
    truth = truth.population("cold")
    np.testing.assert_allclose(cold.extend(4).moments[-1], truth.moments[-1], rtol=2e-3)
    np.testing.assert_allclose(cold.density([0.1], 2), truth.density([0.1], 2), rtol=1e-2)


@pytest.mark.parametrize("case", [PAIR, case_of("train", method={"tolerance": 1e-3})])
def test_a_run_resumes_and_a_new_case_starts_from_it(case):
    def until(end, **keys):
        return case | {"time": {"end": end}} | keys

    truth = triwave.run(until(2.0)).dataset.moment[:, -1]
    triwave.run(until(1.0), "run.nc")
    anew = triwave.run(until(1.0, initial={"file": "run.nc"}))
    for later in (anew, triwave.run(until(2.0), "run.nc", resume=True)):
        np.testing.assert_allclose(later.dataset.moment[:, -1], truth, rtol=3e-3)


def test_a_saved_stream_feeds_another_case():
    stream = triwave.steady(PAIR).stream("out")
    stream.save("product.nc")
    np.testing.assert_allclose(triwave.load("product.nc").moments, stream.moments)
    fed = STILL | {"initial": {"density": 0}, "time": {"end": 3}}
    for source in ({"file": "product.nc"}, {"file": "product.nc", "population": "over"}):
        found = triwave.run(fed | {"forcing": {"source": source}})
        np.testing.assert_allclose(found.moments[-1], [3, 3, 6, 18], rtol=3e-4)


def test_a_source_by_modes():
    source = {"modes": [{"number": 4, "diameter": 1, "sigma": 1.2}]}
    result = triwave.run(STILL | {"initial": {"density": 0}, "forcing": {"source": source}})
    mass = 4 * np.pi / 6 * np.exp(4.5 * np.log(1.2) ** 2)
    np.testing.assert_allclose(result.moments[-1, :2], [4, mass], rtol=1e-5)


def test_a_classifier_and_each_populations_data_from_tables(tmp_path):
    (tmp_path / "rate.csv").write_text("omega,rate\n0,2\n30,2\n60,2\n")
    (tmp_path / "start.csv").write_text("omega,density\n1,1\n2,1\n3,1\n")
    case = STILL | {
        "initial": {"file": str(tmp_path / "start.csv")},
        "populations": {"one": {}, "two": {"initial": {"density": 0}}},
        "transfers": {
            "over": {"from": "one", "to": "two", "rate": {"file": str(tmp_path / "rate.csv")}}
        },
    }
    found = triwave.run(case).dataset.moment[:, -1, 0]
    np.testing.assert_allclose(found, [2 * np.exp(-2), 2 - 2 * np.exp(-2)], rtol=1e-4)


def test_keywords_and_callables():
    result = triwave.solve(
        triwave.smoluchowski(0),
        lambda w: np.exp(-w),
        omega_max=60,
        end=1,
        populations={"one": {"damping": lambda w: 0 * w + 1}, "two": {"initial": lambda w: 0 * w}},
        transfers={"over": {"from": "one", "to": "two", "rate": lambda w, t: 2 * t + 0 * w}},
        collisions={"none": {"of": ("one", "two"), "into": "two", "kernel": lambda a, b: 0 * a}},
    )
    assert result.population("one").moments[-1, 0] == pytest.approx(np.exp(-2), rel=2e-5)
    result.save("callables.nc")
    np.testing.assert_allclose(triwave.load("callables.nc").moments, result.moments)
    with pytest.raises(triwave.InputError, match="Python callable"):
        triwave.load("callables.nc").extend(2)


def test_plots_report_and_export():
    train().save("train.nc")
    for arguments in (["plot"], ["plot", "--population", "product"], ["report"]):
        assert invoke(*arguments, "train.nc").exit_code == 0
    assert (
        train().plot("t.png", kind="flows").axes[0].get_legend_handles_labels()[1][0] == " forward"
    )
    for table, first in (
        ("moments", "population"),
        ("streams", "transfer"),
        ("spectra", "population"),
    ):
        assert invoke("export", "train.nc", "--table", table).exit_code == 0
        assert pd.read_csv(f"train-{table}.csv").columns[0] == first
    streams = pd.read_csv("train-streams.csv").query("transfer == 'product'")
    np.testing.assert_allclose(streams.M1, train().stream("product").moments[:, 1])


def test_a_sweep_and_a_branch():
    swept = triwave.sweep(
        PAIR, {"transfers.out.rate": [1, 4]}, mode="steady", workers=1, plot="s.png"
    )
    np.testing.assert_allclose(
        swept.moment.sel(population="second", order=0)[:, -1], [1, 0.25], rtol=1e-3
    )
    branch = triwave.branch(PAIR, "rate", 1, 1.5, overrides=LOOSE)
    held = branch.dataset.moment.sel(population="first", order=0)
    np.testing.assert_allclose(held, 1 / branch.dataset.value, rtol=1e-3)
    branch.plot("b.png")


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"transfers.over.to": "third"}, "transfers.over.to = 'third' is no population"),
        ({"transfers.over.to": "first"}, "goes from 'first' to itself"),
        ({"transfers.over.rate": "1 - w"}, "transfers.over.rate = '1 - w' is negative"),
        ({"transfers.over.rate": "uptake"}, "only the rate of a variable"),
        ({"transfers.over.rate": "third.M1"}, "'third' is no population"),
        ({"transfers.over.speed": 1}, "Unknown key transfers.over.speed"),
        ({"transfers.first": {"from": "first", "rate": 1}}, "transfers.first is no free name"),
        ({"parameters.second": 1.0}, "populations.second is no free name"),
        ({"populations.M1": {}}, "populations.M1 is no free name"),
        ({"variables.population": {"initial": 0, "rate": 0}}, "name of a variable of the result"),
        ({"populations.first.time": {"end": 2}}, "Unknown key populations.first.time"),
        ({"populations.first.forcing.dumping": 1}, "Unknown key populations.first.forcing.dumping"),
        ({"populations.first.forcing.damping": "x"}, "populations.first.forcing.damping = 'x'"),
        ({"populations.first.nucleation.rate": 1}, "In populations.first: Nuclei enter"),
        ({"collisions.c": {"of": ["first", "x"], "into": "first", "kernel": 1}}, "'x' is no popul"),
        ({"collisions.c": {"of": ["first", "second"], "into": "first"}}, "needs either kernel"),
        ({"collisions.c": {"of": ["first", "second"], "into": "first", "kernel": -1}}, "c.kernel"),
        ({"populations": {f"p{i}": {} for i in range(101)}}, "The limits are 100"),
        ({"populations": {}}, "transfers.over needs a population"),
        ({"method.scheme": "fv"}, "need the galerkin scheme"),
    ],
)
def test_faults_are_named(changes, words):
    with pytest.raises(triwave.InputError, match=words):
        triwave.run(PAIR, overrides=changes)


def test_what_takes_one_spectrum_says_so():
    with pytest.raises(triwave.InputError, match="works on one spectrum"):
        triwave.blowup(PAIR)
    with pytest.raises(triwave.InputError, match="Did you mean 'cold'"):
        train().population("colt")
