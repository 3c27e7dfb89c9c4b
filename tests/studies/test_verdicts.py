"""Problems on which a study could give a wrong answer with confidence."""

import numpy as np
import pytest
from support import case_of, invoke, solve

import triwave
from triwave import examples


def particles(kernel, high=60, **sections):
    return {
        "model": {"system": "smoluchowski", "kernel": kernel},
        "domain": {"omega_max": high},
        "initial": {"density": "exp(-w)"},
        "method": {"tolerance": 1e-3},
    } | sections


def test_a_kernel_that_outgrows_the_larger_size_gels_at_once():
    found = triwave.blowup(particles("a^1.5/b^0.5 + b^1.5/a^0.5"))
    assert found.time == 0
    assert "instant" in found.message


def test_a_blow_up_says_that_its_data_was_cut():
    with pytest.warns(triwave.TriwaveWarning, match="cut"):
        triwave.blowup(particles("a*b", 3))


def test_breakage_that_outruns_coagulation_prevents_a_blow_up():
    found = triwave.blowup(particles("a*b", breakage={"rate": "w^2"}))
    assert found.time is None


def test_a_steady_state_of_growth_without_collisions():
    forcing = {"source": "exp(-w)", "damping": 1, "growth": 1}
    state = triwave.steady(particles(0, forcing=forcing, initial={"density": 0}))
    omega = np.array([0.5, 2, 5])
    assert state.density(omega) == pytest.approx(omega * np.exp(-omega), rel=2e-3)


def test_no_steady_state_where_all_drains_or_grows():
    domain = {"omega_min": 0.1, "omega_max": 60}
    with pytest.raises(triwave.SolverError, match="but the empty one"):
        triwave.steady(particles(1, domain=domain, breakage={"rate": "w"}))
    with pytest.raises(triwave.SolverError, match=r"no steady state.*still growing"):
        triwave.steady(particles(0, forcing={"source": "exp(-w)", "damping": -1}))


def test_the_slowest_rate_on_whole_sizes():
    (path,) = examples.copy("monomer-source", None, False)
    state = triwave.steady(path, overrides={"domain.omega_max": 20})
    assert state.summary["steady"]["slowest_rate"] == pytest.approx(0.52885, rel=1e-4)


def test_a_test_for_one_size_is_refused_on_continuous_sizes():
    with pytest.raises(triwave.InputError, match="discrete"):
        solve(triwave.smoluchowski(1), 0, omega_max=10, end=1, source="w == 1")


def test_a_law_of_fragments_within_a_percent_is_rescaled():
    breakage = {"rate": "w", "fragments": "4.8/a*exp(-4.5*(2*w - a)^2/a^2)"}
    with pytest.warns(triwave.TriwaveWarning, match="0.9999"):
        result = solve(triwave.smoluchowski(0), "exp(-w)", omega_max=60, end=1, breakage=breakage)
    assert result.moments[-1, :2] == pytest.approx([2, 1], rel=1e-5)


def test_an_empty_result_cannot_be_compensated():
    triwave.run(case_of("test1-short", initial={"density": 0}), "out.nc")
    assert "No energy flows" in invoke("plot", "out.nc", "--kind", "compensated").stderr


def test_a_key_of_many_parts_is_refused(tmp_path):
    (path := tmp_path / "long.toml").write_text(".".join("a" * 20_000) + " = 1")
    with pytest.raises(triwave.InputError, match="limit"):
        triwave.run(path)
