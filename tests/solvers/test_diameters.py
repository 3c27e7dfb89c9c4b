import math
from pathlib import Path

import numpy as np
import pytest
from scipy.special import gamma, gammaincinv, ndtri
from support import case_of

import triwave
from triwave.sizes import of_aerosols

NAMES = ("d10", "d50", "d90", "d32", "d43")


def diameters(result, row):
    return np.array([result.dataset[name].values[row] for name in NAMES])


@pytest.mark.parametrize("tolerance", [1e-3, 1e-5, 1e-7])
@pytest.mark.parametrize(("sigma", "shape"), [(1.1, 1.0), (2.0, math.pi / 6)])
def test_a_log_normal_mode(tolerance, sigma, shape):
    case = {
        "model": {"system": "smoluchowski", "kernel": 0, "shape": shape, "size_unit": "µm"},
        "domain": {"diameter_max": 1e5},
        "initial": {"modes": [{"number": 7, "diameter": 30, "sigma": sigma}]},
        "time": {"end": 1},
        "method": {"tolerance": tolerance},
    }
    result, s = triwave.run(case), math.log(sigma)
    exponents = np.append(3 * s + ndtri([0.1, 0.5, 0.9]), [2.5 * s, 3.5 * s])
    assert diameters(result, -1) == pytest.approx(30 * np.exp(s * exponents), rel=tolerance)
    result.to_csv("m.csv", "moments")
    assert "d43" in Path("m.csv").read_text("utf-8")


def test_a_spectrum_whose_number_diverges():
    """The mass has a gamma distribution of order 1/2."""
    case = case_of("golovin", initial={"density": "w^-1.5*exp(-w)"}, time={"end": 1e-9})
    result = triwave.run(case, overrides={"model.shape": 1, "method.tolerance": 1e-4})
    means = gamma(0.5) / gamma(1 / 6), gamma(5 / 6) / gamma(0.5)
    known = np.append(np.cbrt(gammaincinv(0.5, [0.1, 0.5, 0.9])), means)
    assert diameters(result, 0) == pytest.approx(known, rel=2e-4)


def test_the_averages_of_whole_sizes():
    """Flory's distribution."""
    result = triwave.solve(triwave.smoluchowski(2), [1], omega_max=500, end=4, discrete=True)
    known = {"number_average": 5, "weight_average": 9, "dispersity": 1.8}
    assert result.summary["averages"] == pytest.approx(known, rel=2e-5)


def test_an_aerosols_own_kernel_and_fractal_dimension():
    a, b = of_aerosols().volume(np.array([[20.0], [2e4]]))
    plain = triwave.system("aerosol").k1
    own = triwave.system("aerosol", kernel="0.5*fuchs(a, b) + 1e-20*(da + db)^3").k1
    assert own(a, b) == pytest.approx(plain(a, b) / 2 + 0.5e-20 * 20020.0**3, rel=1e-12)
    # Far above the mean free path, the kernel depends only on the ratio of the collision diameters.
    loose = triwave.system("aerosol", fractal_dimension=2, primary_diameter=1e5).k1
    small, large, wide = of_aerosols().volume(np.array([[1e5], [4e5], [8e5]]))
    assert loose(small, large) == pytest.approx(plain(small, wide), rel=5e-3)


def test_an_aerosols_summary_and_report():
    result = triwave.run(case_of("smog"), overrides={"method.tolerance": 1e-3})
    assert all(words in repr(result) for words in ("per cm³", "µg/m³", "median diameter"))
    assert "Decay" not in repr(result)
    result.report("r.html")
    assert "Mode(" not in Path("r.html").read_text("utf-8")
