import json

import pytest
from support import REFERENCE, case_of, invoke, path_of

import triwave


def test_gelation():
    invoke("examples", "gelation")
    done = invoke("blowup", "gelation.toml", "--json", "--plot", "gel.png", "-o", "gel.nc")
    found = json.loads(done.stdout)
    for key, exact in REFERENCE["blowup"]["smoluchowski a*b from exp(-w)"].items():
        assert abs(found[key] - exact) <= min(1e-4, found[f"{key}_uncertainty"])
    assert triwave.load("gel.nc").summary["blowup"]["time"] == found["time"]


def test_the_uncertainty_holds_where_the_two_runs_agree_by_luck():
    invoke("examples", "gelation")
    found = triwave.blowup("gelation.toml", overrides={"method.tolerance": 1.4e-5})
    assert abs(found.time - 0.5) <= found.time_uncertainty < 1e-5


def test_test_one():
    found = triwave.blowup(path_of("test1"), overrides={"method.tolerance": 1e-3})
    known = REFERENCE["blowup"]["test1, theta 1"]
    assert found.time == pytest.approx(known["time"], rel=2e-4)
    assert found.exponent == pytest.approx(known["exponent"], abs=0.005)
    assert 0 < found.exponent_uncertainty < 0.005


@pytest.mark.parametrize("name", ["golovin", "acoustic-forced"])
def test_infinite_capacity_means_no_blow_up(name):
    found = triwave.blowup(path_of(name))
    assert found.time is None
    assert "no blow-up" in found.message


def test_damping_can_prevent_it():
    model = {"system": "smoluchowski", "kernel": "a*b"}
    case = case_of("golovin", model=model, forcing={"damping": 4}, method={"tolerance": 1e-3})
    assert "no blow-up" in triwave.blowup(case).message
