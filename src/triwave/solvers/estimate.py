"""The error of a run, from its distance to a companion run of another degree and tolerance."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from triwave.numerics import legendre
from triwave.numerics.thinning import evenly
from triwave.schemes.galerkin.settings import Settings
from triwave.solution.spectra import Spectrum, distance

# The first four were set so that the estimate follows the true errors of `benchmarks/accuracy.py`.
_CONVERGING = 30.0  # the distance over the companion's tolerance, up to which _SHARE holds
_THRIFT = 0.6  # the companion's share of the cells, if the run was short of them
_LOOSER = 10.0  # the companion's tolerance over the run's
_SHARE = 1 / 8  # of the distance that is put down to the tighter run
_MOST_TIMES = 200  # spectra that are compared in L1; the moments are compared at every time
_FAINT = 1e-10  # of the largest energy of the run; what is left below that counts as nothing


def companion(settings: Settings, fixed: bool, economised: bool = False) -> Settings:
    """Looser and of a lower degree; on a fixed grid only a higher degree can show the error.

    A run that `economised` on cells gets a companion with fewer, lest both end on the same grid.
    """
    tolerance, degree = settings.tolerance, settings.degree
    lower, higher = degree - 1 if degree > 1 else 2, degree + 1 if degree < 7 else 6
    if fixed:
        return replace(settings, tolerance=tolerance / 3, degree=higher)
    if economised:
        return replace(settings, tolerance=2 * tolerance, thrift=_THRIFT)
    if tolerance * _LOOSER > 0.05:
        return replace(settings, tolerance=tolerance / _LOOSER, degree=higher)
    return replace(settings, tolerance=tolerance * _LOOSER, degree=lower)


def share_of(distance: float, ours: Settings, theirs: Settings, fixed: bool) -> float:
    """The part of the `distance` between two runs that is our run's error."""
    if fixed or theirs.tolerance <= ours.tolerance:
        return distance
    converging = theirs.thrift == 1 and distance < _CONVERGING * theirs.tolerance
    return distance * (_SHARE if converging else 0.5)


def relative_distance(
    first: Sequence[Spectrum], second: Sequence[Spectrum], number: bool = True
) -> float:
    """The largest relative difference of M1 to M3, of ωN in L1, and of a finite `number` M0."""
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
    spread = evenly(len(first), _MOST_TIMES)
    spectra = [distance(first[i], second[i]) / sizes[i, 0] for i in {*spread, by_time.argmax()}]
    if not number:
        return float(max(by_time.max(), *spectra))
    numbers = np.array([[first[i].moments()[0], second[i].moments()[0]] for i in spread])
    numbers = numbers[np.isfinite(numbers).all(axis=1)]
    floor = _FAINT * numbers.max(initial=0) + 1e-200
    of_number = np.ptp(numbers, axis=1) / (np.abs(numbers[:, 0]) + floor)
    return float(max(by_time.max(), *spectra, *of_number))
