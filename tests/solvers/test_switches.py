"""Formulas that change abruptly as a variable passes some value. T = 60 − t/2 throughout."""

import numpy as np
import pytest
from support import STILL

import triwave

COOLING = STILL | {
    "parameters": {"p": 0.5},
    "variables": {"T": {"initial": 60, "rate": "-p"}},
    "time": {"end": 100},
}
PULSES = {
    "window": "where(T > 20 and T < 25, 0.1, 0)",
    "narrow window": "(abs(T - 22) < 1e-3)*250",
    "gaussian": "exp(-((T - 22)/0.01)^2)/(0.02*sqrt(pi))",
    "within an integral": "integral((T > 20)*(T < 25))/(10*M0)",
}


@pytest.mark.parametrize("tolerance", [1e-3, 1e-6])
@pytest.mark.parametrize("pulse", PULSES.values(), ids=PULSES)
def test_a_source_that_is_switched_on_and_off(pulse, tolerance):
    keys = {"forcing.source": f"{pulse}*exp(-w)", "method.tolerance": tolerance}
    assert triwave.run(COOLING, overrides=keys).moments[-1, 0] == pytest.approx(2, rel=tolerance)


@pytest.mark.parametrize("pulse", PULSES.values(), ids=PULSES)
def test_growth_and_nucleation_that_are_switched_on_and_off(pulse):
    grown = triwave.run(COOLING, overrides={"forcing.growth": f"{pulse}*w/2"})
    assert grown.moments[-1, 1] == pytest.approx(np.exp(0.5), rel=1e-5)
    keys = {"forcing.growth": 0.1, "nucleation.rate": pulse, "method.tolerance": 1e-4}
    assert triwave.run(COOLING, overrides=keys).moments[-1, 0] == pytest.approx(2, rel=1e-4)


@pytest.mark.parametrize(
    "pulse",
    [
        lambda T: 0.1 * (T > 20) * (T < 25),
        lambda T: np.exp(-(((T - 22) / 0.2) ** 2)) / (0.4 * np.pi**0.5),
    ],
)
def test_a_callable_is_probed_along_the_steps(pulse):
    keys = {"forcing.source": lambda w, T: pulse(T) * np.exp(-w), "method.tolerance": 1e-4}
    assert triwave.run(COOLING, overrides=keys).moments[-1, 0] == pytest.approx(2, rel=1e-4)


def test_a_narrow_source_is_found_while_it_is_switched_off():
    source = "where(T > 20 and T < 25, exp(-((w - 7)/0.003)^2)/(0.03*sqrt(pi)), 0)"
    result = triwave.run(COOLING, overrides={"forcing.source": source, "method.tolerance": 1e-3})
    assert result.moments[-1, 1] == pytest.approx(8, rel=1e-3)


@pytest.mark.parametrize("growth", [None, "0.01*w"])
def test_the_derivative_by_a_parameter_that_moves_a_switch(growth):
    """The window is open for the time 5/p."""
    keys = {"forcing": {"source": PULSES["window"] + "*exp(-w)", "growth": growth}}
    slopes = triwave.sensitivity(COOLING, overrides=keys).dataset.moment_sensitivity
    assert slopes[0, -1, 0] == pytest.approx(-0.1 * 5 / 0.5**2, rel=1e-4)


def test_a_thermostat_chatters_and_the_run_ends():
    keys = {"variables.T.rate": "where(T > 50, -p, p)", "method.tolerance": 1e-3}
    keys |= {"method.estimate_error": False, "method.max_steps": 600}
    assert triwave.run(COOLING, overrides=keys).dataset["T"][-1] == pytest.approx(50, rel=0.02)


def test_a_parameter_that_is_the_threshold_of_a_jump_is_refused():
    keys = {"forcing.source": "(T < 50*p)*exp(-w)", "method.tolerance": 1e-3}
    with pytest.raises(triwave.TriwaveError, match="'p' moves a threshold"):
        triwave.sensitivity(COOLING, overrides=keys)
