import numpy as np
import pytest
from support import case_of, solve

import triwave


def distance_of_the_last_curves(result):
    first, second = (
        line.get_data() for line in result.plot("c.png", kind="collapse").axes[0].lines[-2:]
    )
    return np.abs(np.interp(first[0], *second) - first[1]).max() / first[1].max()


@pytest.mark.parametrize("discrete", [None, True])
def test_a_constant_kernel_grows_linearly(discrete):
    initial = [1.0] if discrete else "exp(-w)"
    keys = {"omega_max": 1e7, "end": 1e4, "discrete": discrete, "tolerance": 1e-4}
    result = solve(triwave.smoluchowski("1"), initial, **keys)
    assert result.summary["self_similar"]["exponent"] == pytest.approx(1, abs=1e-3)
    assert distance_of_the_last_curves(result) < 1e-2


def test_the_additive_kernel_grows_exponentially():
    result = solve(triwave.smoluchowski("a + b"), "exp(-w)", omega_max=1e8, end=5, tolerance=1e-4)
    law = result.summary["self_similar"]
    assert (law["exponent"], law["rate"]) == (None, pytest.approx(2, abs=1e-3))
    assert distance_of_the_last_curves(result) < 1e-2
    assert "exp(γt)" in repr(result)


def test_ripening_at_the_interface_follows_wagners_law():
    """d ∝ √t."""
    result = triwave.run(
        case_of("ripening"), overrides={"method.tolerance": 4e-3, "method.estimate_error": False}
    )
    assert result.summary["self_similar"]["exponent"] == pytest.approx(1.5, abs=5e-3)


def test_a_front_of_waves_follows_the_conservation_of_energy():
    """With kernels of degree λ and a constant energy, s ∝ t^(1/(1 − λ))."""
    result = solve(triwave.product(0.25), "w*exp(-w)", omega_max=1e10, end=1e3, tolerance=1e-3)
    law = result.summary["self_similar"]
    assert law["exponent"] == pytest.approx(2, abs=min(3 * law["uncertainty"] + 1e-3, 0.1))


def test_growth_that_ends_or_gels_is_not_self_similar():
    for kernel, end in (("1", 1e4), ("a*b", 0.49)):
        keys = {"omega_max": 100 if kernel == "1" else 1e7, "end": end, "tolerance": 1e-3}
        assert "self_similar" not in solve(triwave.smoluchowski(kernel), "exp(-w)", **keys).summary
