import pytest
from support import path_of

import triwave


def test_a_fixed_galerkin_grid_shows_its_order():
    changes = {"method.degree": 2, "domain.omega_max": 20.0, "time.end": 0.1}
    found = triwave.converge(path_of("golovin"), cells=16, levels=2, overrides=changes)
    assert found.levels == [32, 64]
    assert found.orders[-1] == pytest.approx(3, abs=0.4)


def test_the_adaptive_scheme_follows_its_tolerance():
    found = triwave.converge(path_of("asymmetric-open"), levels=2)
    assert found.parameter == "tolerance"
    for tolerance, error in zip(found.levels, found.errors, strict=True):
        assert tolerance / 10 < error < 30 * tolerance
