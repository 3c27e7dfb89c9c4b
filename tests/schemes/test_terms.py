"""Terms join one state: one that the package does not know, and sums of those that it does."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pytest
from support import case_of, equation_of, state_of

import triwave
from triwave.cases.building import build_problem
from triwave.cases.parts import Part
from triwave.files.case_reading import read_case
from triwave.model.budget import ENERGY, LEAVES, Line
from triwave.model.feedback import Scalar
from triwave.model.terms.base import Term
from triwave.schemes.galerkin.equation import ASSEMBLERS
from triwave.schemes.galerkin.terms.base import Operator, within

FILTERED = Line(ENERGY, "filtered", LEAVES, "filtered", "mass that the filter has caught")
CAKE = Scalar("cake", 0.0, "mass on the filter")


@dataclass(frozen=True)
class Filter(Term):
    """∂N/∂t = −N/(1 + cake), and the cake grows by the mass that is caught."""

    key = "filter"
    lines = (FILTERED,)
    scalars = needs = (CAKE,)


class Filtering(Operator):
    def __init__(self, space):
        self.space = space

    def add_rate(self, now, state, rate):
        space, cells = self.space, self.space.elements
        lost = space.series(state) / (1 + now.values["cake"])
        rate[space.spectrum] -= cells.to_moments(lost).ravel()
        rate[[space.line(FILTERED), space.scalar("cake")]] += np.vdot(cells.integrals[1], lost)

    def add_jacobian(self, now, state, jacobian):
        for unit, column in zip(np.eye(len(state)), jacobian.T, strict=True):
            self.add_rate(now, unit, column)


@pytest.fixture
def with_a_filter(monkeypatch):
    own = Part.terms.func
    terms = cached_property(
        lambda part: own(part) | ({Filter.key: Filter()} if type(part) is Part else {})
    )
    terms.__set_name__(Part, "terms")
    monkeypatch.setattr(Part, "terms", terms)
    monkeypatch.setitem(ASSEMBLERS, Filter, within(lambda _: Filtering))


def test_a_new_term_with_its_own_unknown_reaches_the_file_and_the_plot(with_a_filter):
    triwave.run(case_of("golovin", time={"end": 1.0, "save": 3}), "out.nc")
    result = triwave.load("out.nc").extend(2.0)
    cake = result.dataset.cake.values
    np.testing.assert_allclose(-cake - 2 * np.log1p(-cake), result.times, rtol=2e-5)
    np.testing.assert_allclose(result.dataset.energy_filtered, cake, rtol=1e-12)
    assert result.summary["budget"]["residual"] < 1e-13
    assert "+ filtered" in repr(result)
    labels = result.plot("budget.png", kind="budget").axes[0].get_legend_handles_labels()[1]
    assert "filtered" in labels


def test_triads_and_quartets_together_keep_the_energy():
    waves = case_of("nls")
    triads = waves | {"model": {"system": "product", "theta": 1}, "initial": {"density": "1"}}
    triads["domain"] = waves["domain"] | {"boundary": "closed"}
    terms = sum((build_problem(read_case(case)).terms for case in (waves, triads)), ())
    edges = waves["domain"]["omega_max"] * np.linspace(0, 1, 9) ** 2
    equation = equation_of(waves, edges, 5, terms=terms)
    space = equation.spaces[0]
    rate = space.series(equation.rate(0, state_of(equation, lambda w: w * np.exp(-w))))
    action, energy = space.elements.integrals[:2] * rate
    assert abs(energy.sum()) < 1e-12 * abs(energy).sum()
    assert abs(action.sum()) > 1e-3 * abs(action).sum()
