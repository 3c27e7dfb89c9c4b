"""The entropy ∫ ρ ln(N/ρ) dω, where it is defined."""

import numpy as np

from triwave.model.system import System
from triwave.model.waves import Waves
from triwave.numerics import legendre
from triwave.numerics.tails import tails
from triwave.numerics.types import Array, Curve
from triwave.solution.spectra import Series, Spectrum

_RESOLVED = 1e-3  # the mean relative error of N, over the modes, up to which its log is trusted


def mode_density(system: System, low: float, high: float) -> Curve | None:
    """ρ, if K2 = K1 ρ(b)/ρ(c) and K3 = K1 ρ(a)/ρ(c): that of the waves, or a power of ω."""
    if isinstance(system, Waves):
        return system.mode_density
    if not system.backscatter or 2 * low >= high:
        return None
    room = high - 2 * low
    a, b = low + room * np.array([[0.3, 0.1, 1e-3, 0.01], [0.3, 0.7, 0.2, 0.02]])
    forward, *backward = system.folded(a, b)
    if not (forward[0] > 0 and backward[0][0] > 0):
        return None
    beta = round(float(np.log2(forward[0] / backward[0][0])), 10)
    balanced = [forward * (wave / (a + b)) ** beta for wave in (b, a)]
    return (lambda omega: omega**beta) if np.allclose(backward, balanced, 1e-8, 0) else None


def entropy(frame: Spectrum, modes: Curve, high: float) -> float:
    """NaN unless N is positive and resolved on the whole domain, since ln 0 is not finite."""
    edges = frame.edges
    if edges[-1] < high or not (frame.values[:, 0] > 0).all():
        return np.nan
    if isinstance(frame, Series):
        weight: Array = modes((edges[:-1] + edges[1:]) / 2) * np.diff(edges)
        if (
            weight @ np.minimum(tails(frame.values) / frame.values[:, 0], 1)
            > _RESOLVED * weight.sum()
        ):
            return np.nan
        graded = np.maximum(edges[1] * 4.0 ** -np.arange(1, 16), edges[0])
        nodes, weights = legendre.nodes_in(np.union1d(edges, graded), 12)
    else:
        nodes, weights = legendre.nodes_in(edges, 1)
    density, rho = frame.density(nodes), modes(nodes)
    return float(np.sum(weights * rho * np.log(density / rho))) if density.all() else np.nan


def wave_entropy(frame: Spectrum, system: Waves, high: float) -> float:
    """∫ ρ ln n dω; for bosons ∫ ρ [(1 + n) ln(1 + n) − n ln n] dω, which is always finite."""
    edges = frame.edges
    roots, weights = legendre.nodes_in(np.sqrt(edges), 16)
    rho = system.mode_density(roots**2)
    n, modes = frame.density(roots**2) / rho, 2 * roots * weights * rho
    if system.bosons:
        return float(np.sum(modes * (np.log1p(n) + n * np.log1p(1 / (n + 1e-300)))))
    if edges[-1] < high or not n.all():
        return np.nan
    errors = np.minimum(tails(frame.values) / np.abs(frame.values[:, 0]), 1)
    resolved = errors @ modes.sum(axis=1) <= _RESOLVED * modes.sum()
    return float(np.sum(modes * np.log(n))) if resolved else np.nan
