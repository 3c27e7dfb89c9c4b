"""Which parts of a spectrum are data, and which are the solver's noise."""

from typing import Any

import numpy as np

from triwave.numerics import legendre
from triwave.numerics.tails import tails
from triwave.numerics.types import Array
from triwave.solution.solution import Solution
from triwave.solution.spectra import Series, Spectrum

_CLEAR = 10.0  # the ratio of a value to its cell's error from which it is drawn


def resolved(result: Solution) -> Any:
    """By time and frequency: what is `visible`, and clearly above the error of its cell."""
    omega, density, flux = (result.arrays[x] for x in ("omega", "density", "energy_flux"))
    action = density * omega
    strong = np.any([x > 0.02 * x.max(axis=1, keepdims=True) for x in (action, action * omega)], 0)
    seen = visible(omega, density, flux)
    if "action_flux" in result.arrays:  # an inverse cascade shows in the action, or in its flux
        inverse = -result.arrays["action_flux"]
        seen |= action > 1e-4 * action.max(axis=1, keepdims=True)
        seen |= (inverse > 0.1 * np.abs(inverse).max(axis=1, keepdims=True)) & (density > 0)
    seen &= strong | (density > _CLEAR * np.array([_error(x, omega) for x in result.frames]))
    for row, own in zip(seen, strong, strict=True):  # stretches with no strong value are ripples
        stretches = (~row & occupied(result)).cumsum()
        row &= np.isin(stretches, stretches[own])
    return seen


def occupied(result: Solution) -> Any:
    """By frequency: all but the whole sizes that the data leaves empty."""
    omega, stride = result.arrays["omega"], result.frames[0].basis.measure.stride
    return omega % stride == 0 if stride else np.ones(len(omega), bool)


def _error(frame: Spectrum, omega: Array) -> Array:
    if not isinstance(frame, Series):
        return 0 * omega
    cells, places = frame.cells, legendre.cell_of(frame.edges, omega)
    inexact = cells.widths > cells.size * frame.basis.measure.stride
    return np.asarray((tails(frame.values) * inexact)[places] * cells.unit_density(omega, places))


def visible(omega: Array, density: Array, flux: Array) -> Any:
    """Where spectra are above the solver's noise: they count for the energy, for M3 or the flux.

    The last tail is followed down for as long as it keeps steepening, which noise does not.
    """
    energy = np.nan_to_num(density) * omega**2

    def above(part: Array, share: float) -> Any:
        return part > share * part.max(axis=-1, keepdims=True)

    third = energy * (omega / omega[-1]) ** 2
    carrying = above(np.nan_to_num(flux), 0.1) & above(energy, 1e-12)
    strong = above(energy, 1e-3) | above(third, 1e-2) | carrying
    tail = strong[..., ::-1].cumsum(axis=-1)[..., ::-1] == 0
    with np.errstate(all="ignore"):
        slope = np.diff(np.log(energy), prepend=np.nan) / np.diff(np.log(omega), prepend=np.nan)
    steepest = np.fmin.accumulate(np.where(tail, slope, 0), axis=-1)
    noise = (tail & ~(slope <= 0.6 * steepest)).cumsum(axis=-1) > 0
    return (strong | above(energy, 1e-8) | above(third, 1e-6)) & ~noise & (energy > 0)
