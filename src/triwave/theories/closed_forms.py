"""Exact solutions of Smoluchowski's equation."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import i1e

from triwave.errors import InputError, brief, suggest
from triwave.numerics.types import Array


def closed_form(kernel: str, omega: ArrayLike, time: float) -> Array:
    """N(ω, t) for the kernel "1" or "a+b" from e^(−ω), or "a*b" from e^(−ω)/ω.

    The last one gels at t = 1, and its energy then falls as t^(−1/2).
    """
    forms = {"1": _constant, "a+b": _additive, "a*b": _multiplicative}
    name, points = str(kernel).lower().replace(" ", ""), np.asarray(omega, dtype=float)
    if name not in forms:
        raise InputError(f"The kernel {brief(kernel)} has no closed form. {suggest(name, forms)}")
    if not (time >= 0 and (points >= 0).all()):
        raise InputError("A closed form needs frequencies and a time that are not negative.")
    with np.errstate(divide="ignore", over="ignore"):
        return forms[name](points, time)


def _bessel(z: Array) -> Array:
    """e^(−2z) I₁(2z)/z, which is 1 at 0."""
    z = np.maximum(z, 1e-150)
    return np.asarray(i1e(2 * z) / z)


def _constant(omega: Array, time: float) -> Array:
    s = 2 / (2 + time)
    return s * s * np.exp(-s * omega)


def _additive(omega: Array, time: float) -> Array:
    left, root = np.exp(-time), np.sqrt(-np.expm1(-time))
    return np.asarray(left * np.exp(-((left / (1 + root)) ** 2) * omega) * _bessel(omega * root))


def _multiplicative(omega: Array, time: float) -> Array:
    root = np.sqrt(time)
    return np.asarray(np.exp(-(max(1 - root, 0) ** 2) * omega) * _bessel(omega * root) / omega)
