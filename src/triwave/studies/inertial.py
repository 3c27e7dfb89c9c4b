"""Measure the exponent and the constant of a stationary spectrum's power law."""

from dataclasses import replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from triwave.model.four_waves import FourWaves
from triwave.model.system import System
from triwave.numerics.types import Array, Mask
from triwave.solution.records import PowerLaw
from triwave.solution.spectra import Spectrum
from triwave.theories.cascades import MARGINAL, Cascade, by_frequency
from triwave.theories.kz import Theory, crossover, theories

_PER_DECADE = 40
_FLUX_DROP = 0.03  # how far the flux may fall below its largest value inside the inertial range
_CURVED = 0.15  # a spectrum whose slope changes more across the window is no power law


def measure(frame: Spectrum, system: System, high: float) -> dict[str, PowerLaw]:
    """The measurement for each of the system's theories, where the spectrum has a power law."""
    if isinstance(system, FourWaves):
        found = {key: _of_quartets(frame, system, x) for key, x in by_frequency(system).items()}
        return {key: law for key, law in found.items() if law}
    low, middle = float(frame.edges[0]), crossover(system)
    known: dict[str, Theory | None] = {**theories(system, low, high)} or {"all": None}
    ranges = {"all": (0, high), "low": (0, middle / 3), "high": (3 * middle, high)}
    measured = {key: _in_range(frame, theory, *ranges[key]) for key, theory in known.items()}
    return {key: value for key, value in measured.items() if value}


def _of_quartets(frame: Spectrum, system: FourWaves, cascade: Cascade) -> PowerLaw | None:
    """A marginal spectrum is a power law once its logarithm is divided out.

    (n·ω^x)⁻³·flux is then linear in ln ω, and a first fit of that line gives ω_f.
    """
    omega = _frequencies(frame)
    n = frame.density(omega) / system.mode_density(omega)
    flux = frame.flux(omega, cascade.order) * (1 if cascade.order else -1)
    exponent = cascade.exponent if cascade.constant > 0 else None
    law = _fit(omega, n, flux, 1 / 3, exponent, omega > 0)
    if law is None or cascade.locality != MARGINAL:
        return law
    window = (omega >= law.window[0]) & (omega <= law.window[1])
    line = flux[window] / (n * omega**cascade.exponent)[window] ** 3
    slope, level = np.polyfit(np.log(omega[window]), line, 1)
    logs = np.sign(slope) * (np.log(omega) + level / slope)
    law = _fit(omega, n * np.cbrt(logs), flux, 1 / 3, exponent, logs > 0)
    return law and replace(law, logarithm_from=float(np.exp(-level / slope)))


def _in_range(frame: Spectrum, theory: Theory | None, low: float, high: float) -> PowerLaw | None:
    omega = _frequencies(frame)
    exponent = theory.exponent if theory and theory.constant else None
    allowed = (omega > low) & (omega < high)
    return _fit(omega, frame.density(omega), frame.flux(omega), 1 / 2, exponent, allowed)


def _frequencies(frame: Spectrum) -> Array:
    bottom, top = frame.edges[0] or frame.edges[1], frame.edges[-1]
    return np.geomspace(bottom, top, 2 + int(_PER_DECADE * np.log10(top / bottom)))


def _fit(
    omega: Array, density: Array, flux: Array, power: float, exponent: float | None, allowed: Mask
) -> PowerLaw | None:
    """Fit where the flux is constant and the spectrum straightest, over up to a decade.

    The constant is that of flux^power·ω^(−exponent), with the theory's exponent.
    The uncertainties are the changes from that window to its neighbours.
    """
    usable = (flux > (1 - _FLUX_DROP) * flux.max()) & (density > 0) & allowed
    width = min(_PER_DECADE, int(usable.sum()) // 2)
    if width < 8:
        return None
    with np.errstate(all="ignore"):
        logs = np.where(usable, np.log(density / flux**power), np.nan)
    windows = sliding_window_view(logs, width)
    starts = np.flatnonzero(np.isfinite(windows).all(axis=1))
    if not len(starts):
        return None
    offsets = np.log(omega[:width] / omega[0])
    offsets -= offsets.mean()
    slopes = windows[starts] @ offsets / (offsets @ offsets)
    # The slope must hold from one window to the next: an inflection is straight only by chance.
    near = np.abs(starts[:, None] - starts) <= width // 2
    drift = np.where(near, np.abs(slopes[:, None] - slopes), 0).max(axis=1)
    best = int((drift * (near.sum(axis=1).max() / near.sum(axis=1)) ** 4).argmin())
    if drift[best] > _CURVED:
        return None
    window = slice(starts[best], starts[best] + width)
    measured = PowerLaw(
        float(-slopes[best]),
        float(drift[best]),
        float(flux[window].mean()),
        omega[window][[0, -1]].tolist(),
    )
    if exponent is not None:
        levels = sliding_window_view(logs + exponent * np.log(omega), width)[starts]
        constants = np.exp(levels.mean(axis=1))
        spread = np.ptp(constants[near[best]])
        return replace(
            measured, constant=float(constants[best]), constant_uncertainty=float(spread)
        )
    return measured
