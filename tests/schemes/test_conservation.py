"""Each term books what it moves, and a run stops if one does not."""

import numpy as np
import pytest
from support import STILL, case_of, equation_of, state_of

import triwave
from triwave.schemes.galerkin.equation import ASSEMBLERS
from triwave.schemes.galerkin.terms.base import Joint

BOSONS = {"system": "custom", "dimension": 3, "dispersion": "k^1.5", "interaction": "sqrt(k*k1*k2)"}
FINITE = STILL | {"domain": {"omega_min": 0.5, "omega_max": 8}, "initial": {"density": "1/w"}}
WAVES = case_of("nls", time={"end": 0.1})
TWO = FINITE | {
    "populations": {"one": {}, "two": {}},
    "transfers": {"over": {"from": "one", "to": "two", "rate": "w"}},
}
CASES = {
    "Departure": TWO,
    "Arrival": TWO,
    "Diffusion": FINITE | {"forcing": {"diffusion": "w"}},
    "Triads": FINITE | {"model": {"system": "product", "theta": 0.5}},
    "Quartets": WAVES | {"domain": {"omega_max": 6, "boundary": "open"}},
    "Condensate": WAVES
    | {"model": {"system": "nls-3d", "condensate": True}}
    | {"initial": WAVES["initial"] | {"condensate": 0.1}},
    "Decay": FINITE | {"model": BOSONS | {"bosons": True}},
    "Breakage": FINITE | {"breakage": {"rate": "w"}},
    "Growth": FINITE | {"forcing": {"growth": "w - 2"}},
    "Nucleation": FINITE | {"forcing": {"growth": 1}, "nucleation": {"rate": 2}},
    "Variable": FINITE
    | {"forcing": {"growth": "c"}, "variables": {"c": {"initial": 1, "rate": "-uptake"}}},
    "Source": WAVES | {"forcing": {"source": "exp(-w)"}},
    "Damping": WAVES | {"forcing": {"damping": "w"}},
}
TERMS = pytest.mark.parametrize("kind", ASSEMBLERS, ids=lambda kind: kind.__name__)


class Leaky(Joint):
    """The operator, with the rate of its first cell, or of its variable, a tenth too small."""

    def __init__(self, operator):
        self.operator, self.transports = operator, operator.transports

    def add_rate(self, now, state, rate):
        own = np.zeros(len(rate))
        self.operator.add_rate(now, state, own)
        own[np.flatnonzero(own)[:1]] *= 0.9
        rate += own

    def linearise(self, instants, states, jacobians):
        self.operator.linearise(instants, states, jacobians)
        return self.add_rate


def break_term(monkeypatch, kind):
    def leaky(term, make=ASSEMBLERS[kind]):
        assemble = make(term)
        return lambda space: Leaky(assemble(space))

    monkeypatch.setitem(ASSEMBLERS, kind, leaky)


def leak(kind):
    """The worst imbalance of the term's own rate over what it moves. A variable keeps c + M1."""
    case = CASES[kind.__name__]
    domain = case["domain"]
    edges = np.linspace(domain.get("omega_min", 0), domain["omega_max"], 6)
    equation = equation_of(case, edges, 5)
    space, terms = equation.spaces[0], equation.scheme.terms
    state = state_of(equation, lambda w: w**0.5 * np.exp(-w / 3), 0.7)
    rate = equation.rate(0.0, state, [i for i, term in enumerate(terms) if type(term) is kind])
    pairs = zip(equation.invariants, equation.spaces.split(rate), strict=True)
    sums = [each.weights * own for invariants, own in pairs if own.any() for each in invariants]
    if "c" in space.names:
        signs = np.array([-line.sign * (line.name != "outflow") for line in space.ledger.lines])
        sums = [np.append(signs * equation.rate(0.0, state)[space.budget], rate[space.scalars])]
    return max(abs(each.sum()) / np.abs(each).sum() for each in sums)


@TERMS
def test_a_term_keeps_the_budgets(kind):
    assert leak(kind) < 1e-12


@TERMS
def test_that_check_fails_for_a_broken_term(kind, monkeypatch):
    break_term(monkeypatch, kind)
    assert leak(kind) > 1e-4


@pytest.mark.parametrize("name", ["Triads", "Breakage", "Source", "Damping"])
def test_a_run_with_a_broken_term_stops(name, monkeypatch):
    break_term(monkeypatch, next(kind for kind in ASSEMBLERS if kind.__name__ == name))
    with pytest.raises(triwave.SolverError, match="A budget does not close"):
        own = {key: CASES[name][key] for key in ("breakage", "forcing") if key in CASES[name]}
        triwave.run(CASES["Triads"] | own, overrides={"method.tolerance": 1e-3})
