"""A term that the package does not know passes through the solver, the files and the views."""

import numpy as np
import pytest
from support import case_of

import triwave
from triwave.cases import building
from triwave.model.budget import ENERGY, LEAVES, Line
from triwave.model.terms.damping import Damping
from triwave.schemes.galerkin import equation


class Settling(Damping):
    lines = (Line(ENERGY, "settled", LEAVES, "settled", "mass on the floor"),)


@pytest.fixture
def case(monkeypatch):
    monkeypatch.setitem(building.FORCINGS, "forcing.damping", Settling)
    monkeypatch.setitem(equation.ASSEMBLERS, Settling, equation.ASSEMBLERS[Damping])
    return case_of("golovin", forcing={"damping": 0.5}, time={"end": 1.0, "save": 3})


def test_its_line_joins_the_budget_the_file_and_the_plot(case):
    triwave.run(case, "out.nc")
    result = triwave.load("out.nc").extend(2.0)
    settled = 1 - np.exp(-result.times / 2)
    np.testing.assert_allclose(result.dataset.energy_settled, settled, atol=1e-5)
    assert result.summary["budget"]["dissipated"] == 0
    assert result.summary["budget"]["residual"] < 1e-13
    assert "+ settled 0.6321" in repr(result)
    labels = result.plot("budget.png", kind="budget").axes[0].get_legend_handles_labels()[1]
    assert "settled" in labels
