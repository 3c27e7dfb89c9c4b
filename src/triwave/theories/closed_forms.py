"""Exact solutions of Smoluchowski's equation."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import gammaln, i1e

from triwave.errors import InputError, brief, suggest
from triwave.numerics.types import Array


def closed_form(kernel: str, omega: ArrayLike, time: float, discrete: bool = False) -> Array:
    """N(ω, t) for the kernel "1" or "a+b" from e^(−ω), or "a*b" from e^(−ω)/ω.

    The last one gels at t = 1, and its energy then falls as t^(−1/2). With `discrete`, the
    counts of whole sizes from monomers; after gelation the mass then falls as 1/t.
    """
    forms = {"1": _constant, "a+b": _additive, "a*b": _multiplicative}
    name, points = str(kernel).lower().replace(" ", ""), np.asarray(omega, dtype=float)
    if name not in forms:
        raise InputError(f"The kernel {brief(kernel)} has no closed form. {suggest(name, forms)}")
    if not (time >= 0 and (points >= 0).all()):
        raise InputError("A closed form needs frequencies and a time that are not negative.")
    with np.errstate(divide="ignore", over="ignore"):
        return _from_monomers(name, points, time) if discrete else forms[name](points, time)


def _from_monomers(kernel: str, k: Array, time: float) -> Array:
    if ((k < 1) | (k % 1 != 0)).any():
        raise InputError("A closed form on whole sizes needs whole sizes from 1 up.")
    if time == 0:
        return np.asarray(k == 1, float)
    if kernel == "1":
        return np.asarray(np.exp(-(k - 1) * np.log1p(2 / time)) / (1 + time / 2) ** 2)
    # Borel's distribution, with Stirling's series for k!, whose logarithm would cancel.
    rest = np.exp(-time) if kernel == "a+b" else max(1 - time, 0)
    stirling = gammaln(k + 1) - (k + 0.5) * np.log(k) + k - np.log(2 * np.pi) / 2
    stirling = np.where(k < 1000, stirling, 1 / (12 * k) - 1 / (360 * k**3))
    borel = np.exp(k * (np.log1p(-rest) + rest) - stirling) / (
        (1 - rest) * np.sqrt(2 * np.pi * k**3)
    )
    return np.asarray(borel * rest if kernel == "a+b" else borel / k / max(time, 1))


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
