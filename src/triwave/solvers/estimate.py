"""The error of a run, from its distance to a companion run of another tolerance."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from triwave.numerics import legendre
from triwave.numerics.tails import tails
from triwave.numerics.thinning import evenly
from triwave.numerics.types import Indices
from triwave.schemes.galerkin.settings import Settings
from triwave.solution.spectra import Spectrum, distance

# These were set so that the estimate follows the true errors of `benchmarks/accuracy.py`.
_IN_PROPORTION = 0.6  # of the error that the tolerances imply: the looser run's scatters widely
_USUAL = 2.0  # the distance over the looser tolerance, beyond which the proportion is in doubt
_THRIFT = 0.6  # the companion's share of the cells, if the run was short of them
_LOOSER = (16.0, 32.0)  # the companion's tolerance over the run's; the most, if it stays trusted
TRUSTED = 8e-4  # beyond it, a wide cell can hold a row of harmonics and show no sign of them
_HASTE = 4.0  # how much looser again the companion's steps are
_FELT = 0.5  # the power of that haste which shows in the moments
_LOOSEST = 0.05  # beyond it, a run does not get coarser with its tolerance
_OF_TAILS, _MOST_OF_TAILS = 1 / 6, 0.7  # the share that shows in L1; of the tolerance, at most
_FEWEST_TIMES, _MOST_TIMES = 12, 200  # spectra compared in L1; M1 to M3 are at every time
_FAINT = 1e-10  # of the largest energy of the run; what is left below that counts as nothing


class Distances(NamedTuple):
    """The largest relative differences of two runs."""

    moments: float
    """M1 to M3."""
    spectra: float
    """ωN in L1, and M0."""


def companion(settings: Settings, fixed: bool, short: bool = False) -> Settings:
    """Looser; on the same `fixed` edges only a higher degree can show the error.

    A run that was `short` of cells gets a companion with fewer, lest both end on the same grid.
    """
    tolerance, degree = settings.tolerance, settings.degree
    higher = degree + 1 if degree < 7 else 6
    if fixed:
        return replace(settings, tolerance=tolerance / 3, degree=higher)
    if short:
        return replace(settings, tolerance=2 * tolerance, thrift=_THRIFT)
    if tolerance * 10 > _LOOSEST:
        return replace(settings, tolerance=tolerance / 10, degree=higher)
    looser = float(np.clip(TRUSTED / tolerance, *_LOOSER))
    if tolerance * looser > _LOOSEST / 3:
        return replace(settings, tolerance=tolerance * 10, degree=degree - 1 or 2)
    return replace(settings, tolerance=tolerance * looser, pace=settings.pace * _HASTE)


def share_of(apart: Distances, ours: Settings, theirs: Settings) -> float:
    """The part of the distance between two runs that is our run's error.

    The spectrum errs mostly by the cells, and the moments by the steps, so only these feel a haste.
    """
    if theirs.tolerance <= ours.tolerance:
        return max(apart)
    if theirs.thrift < 1:
        return max(apart) / 2

    def part(distance: float, looser: float) -> float:
        share = _IN_PROPORTION * ours.tolerance / (looser - ours.tolerance)
        return distance * min(share * max(1, distance / looser / _USUAL), 0.5)

    haste = (theirs.pace / ours.pace) ** _FELT
    return max(part(apart.spectra, theirs.tolerance), part(apart.moments, theirs.tolerance * haste))


def unresolved(frames: Sequence[Spectrum], tolerance: float, steps: int) -> float:
    """The error in L1 that the series show themselves. A companion on the same cells misses it."""
    frames = [frames[i] for i in _spread(len(frames), steps)]
    found, faint = 0.0, _FAINT * max(np.abs(frame.values[:, 0]).sum() for frame in frames) + 1e-200
    for frame in frames:
        values = frame.values
        inexact = np.diff(frame.edges) > values.shape[1] * frame.measure.stride
        found = max(found, tails(values) @ inexact / (np.abs(values[:, 0]).sum() + faint))
    return float(min(_OF_TAILS * found, _MOST_OF_TAILS * tolerance))


def relative_distance(
    first: Sequence[Spectrum], second: Sequence[Spectrum], number: bool = True
) -> float:
    return max(distances(first, second, number))


def distances(
    first: Sequence[Spectrum],
    second: Sequence[Spectrum],
    number: bool = True,
    steps: int = _MOST_TIMES,
) -> Distances:
    """M0 counts only if it is finite, and the `number` is asked for."""
    ours, theirs = (
        np.array(
            [
                legendre.power_integrals(frame.edges, frame.as_energy(frame.values), 3)
                for frame in frames
            ]
        )
        for frames in (first, second)
    )
    sizes = np.abs(ours) + _FAINT * np.abs(ours).max(axis=0) + 1e-200
    by_time = (np.abs(ours - theirs) / sizes).max(axis=1)
    spread = _spread(len(first), steps)
    spectra = [distance(first[i], second[i]) / sizes[i, 0] for i in {*spread, by_time.argmax()}]
    if not number:
        return Distances(float(by_time.max()), float(max(spectra)))
    numbers = np.array([[first[i].moments()[0], second[i].moments()[0]] for i in spread])
    numbers = numbers[np.isfinite(numbers).all(axis=1)]
    floor = _FAINT * numbers.max(initial=0) + 1e-200
    of_number = np.ptp(numbers, axis=1) / (np.abs(numbers[:, 0]) + floor)
    return Distances(float(by_time.max()), float(max([*spectra, *of_number])))


def _spread(frames: int, steps: int) -> Indices:
    """An error is made once a step, so spectra are judged at about as many times as the `steps`."""
    return evenly(frames, min(max(steps, _FEWEST_TIMES), _MOST_TIMES))
