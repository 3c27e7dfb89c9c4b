"""Large cases are solved, and those beyond a limit are refused before any work."""

import tracemalloc

import numpy as np
import pytest
from support import STILL, case_of

import triwave


def chain(count):
    rates = {f"c{i}": {"initial": 1, "rate": f"c{i - 1} - c{i}"} for i in range(1, count)}
    return {"c0": {"initial": 1, "rate": "-c0"}} | rates


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"forcing.damping": "integral(" * 30 + "w" + ")" * 30}, "nested too deeply"),
        (
            {
                "variables": {
                    f"c{i}": {"initial": 0, "rate": f"integral(w + {i})"} for i in range(300)
                }
            },
            "more than 100 different moments and integrals",
        ),
        ({"variables": chain(501)}, "too many variables: the limit is 500"),
        ({"variables": {"c" * 300: {"initial": 0, "rate": 1}}}, "too long a name"),
    ],
)
def test_what_is_refused(keys, words):
    with pytest.raises(triwave.InputError, match=words):
        triwave.run(STILL, overrides=keys)


def test_a_long_chain_of_variables():
    result = triwave.run(STILL | {"variables": chain(300)}, overrides={"method.tolerance": 1e-3})
    assert result.dataset.c2[-1] == pytest.approx(2.5 / np.e, rel=1e-3)


def test_quartets_that_would_not_fit_are_refused_before_their_memory_is_taken():
    keys = {"method.edges": np.linspace(0, 10, 601) ** 2 / 10, "domain.omega_max": 10}
    tracemalloc.start()
    with pytest.raises(triwave.SolverError, match="on 600 cells; the limit is 4 GB"):
        triwave.run(case_of("nls-2d"), overrides=keys)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 5e8


def test_names_that_a_file_or_a_sweep_could_lose():
    names = ("\N{OHM SIGN}", "final_energy", "member")
    case = STILL | {"variables": {name: {"initial": 1, "rate": 2} for name in names}}
    triwave.run(case, "out.nc")
    assert [float(triwave.load("out.nc").dataset[x][-1]) for x in names] == pytest.approx([3] * 3)
    with pytest.warns(triwave.TriwaveWarning, match="omega_max = 3: The domain cuts off.*1 more"):
        swept = triwave.sweep(case, {"domain.omega_max": [3, 4, 60]}, "sweep.nc", workers=1)
    np.testing.assert_allclose(swept["variables.final_energy"][:, -1], 3)
    assert swept.final_energy[-1] == pytest.approx(1, rel=1e-5)
