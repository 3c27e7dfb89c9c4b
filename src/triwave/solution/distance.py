"""How far apart two runs are, in every output that the tolerance covers."""

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from triwave.model.budget import CONDENSATE, Ledger
from triwave.model.problem import Problem
from triwave.model.system import Smoluchowski, System
from triwave.model.terms.transfer import Departure
from triwave.numerics.types import TINY, Array
from triwave.solution.diameters import SHARES
from triwave.solution.slopes import Slopes
from triwave.solution.spectra import Spectrum

FAINT = 1e-10
"""Of an output's largest value in a run: what is below it counts as nothing."""
WEAK = 0.1
"""The same for a flux or a derivative, which are differences of larger numbers."""
_OF_SCALAR = 1e-4  # the same for a scalar of one sign
_OF_HOLD_UP = 1e-6  # a stream that takes less of its population in the whole run counts as nothing
_NODES = 12  # in each cell of the two meshes together


class Distance(NamedTuple):
    size: float
    output: str
    """The one that differs most."""


class Floor(NamedTuple):
    """What counts as nothing in a population."""

    share: float = FAINT
    """Of each output's largest value."""
    noise: Array | float = 0.0
    """The M0 to M3 under which it is nothing but round-off."""


def distance(
    first: Sequence[Spectrum],
    second: Sequence[Spectrum],
    problem: Problem,
    floors: Sequence[Floor] = (),
) -> Distance:
    """The largest relative difference of the frames, which are at the same times."""
    return max(distances(first, second, problem, floors), default=Distance(0.0, "M1"))


def distances(
    first: Sequence[Spectrum],
    second: Sequence[Spectrum],
    problem: Problem,
    floors: Sequence[Floor] = (),
) -> Iterator[Distance]:
    """Each population and each stream counts by its own size."""
    for population in problem.populations:
        faint, noise = floors[population.place] if floors else Floor()
        ours, theirs = ([x.part(population.name) for x in frames] for frames in (first, second))
        held = np.nan_to_num(np.abs([frame.moments() for frame in ours]), posinf=0).max(axis=0)
        if (held < noise).all():
            continue
        found = _of_one(ours, theirs, population.system, population.ledger, faint, 0.0)
        yield from _of_part(found, population.name)
        for name in (each.name for each in population.of_kind(Departure)):
            ours, theirs = ([x.streams[name] for x in frames] for frames in (first, second))
            least = _OF_HOLD_UP * held / (first[-1].time or np.inf)
            yield from _of_part(
                _of_one(ours, theirs, population.system, Ledger(), faint, least), name
            )


def _of_part(found: Iterable[Distance], name: str) -> Iterator[Distance]:
    return (Distance(size, f"{output} of {name}" if name else output) for size, output in found)


def _of_one(
    first: Sequence[Spectrum],
    second: Sequence[Spectrum],
    system: System,
    ledger: Ledger,
    faint: float,
    least: Array | float,
) -> Iterator[Distance]:
    """M0 and the number's spectrum count only where M0 is finite."""
    ours, theirs = (np.array([frame.moments() for frame in frames]) for frames in (first, second))
    finite = np.isfinite(ours) & np.isfinite(theirs)
    ours, theirs = np.where(finite, ours, 0), np.where(finite, theirs, 0)
    sizes = np.abs(ours) + faint * np.abs(ours).max(axis=0) + least + 1e-200
    for order, gap in enumerate((np.abs(ours - theirs) / sizes).max(axis=0)):
        yield Distance(float(gap), f"M{order}")
    number, energy, flux, peak, diameters = np.array([*map(_of_spectra, first, second)]).T
    yield Distance(float((energy / sizes[:, 1]).max()), "the spectrum")
    yield Distance(float((number * finite[:, 0] / sizes[:, 0]).max()), "the number's spectrum")
    if isinstance(system, Smoluchowski) and not first[0].basis.measure.stride:
        yield Distance(float((diameters * np.abs(ours[:, 1]) / sizes[:, 1]).max()), "the diameters")
    unseen = WEAK * (peak.max() + sizes[:, 1].min() / (first[-1].time or np.inf))
    yield Distance(float((flux / (peak + unseen + TINY)).max()), "the flux")
    amounts, others = (np.array([frame.ledger for frame in frames]) for frames in (first, second))
    orders = np.array([line.budget.order for line in ledger.lines])
    passed = np.abs(amounts) @ (orders[:, None] == orders)
    yield Distance(
        float((np.abs(amounts - others) / (sizes[:, orders] + passed)).max()), "the budget"
    )
    for name in first[0].scalars:
        values, beside = np.array([[x.scalars[name] for x in frames] for frames in (first, second)])
        floor = np.abs(values).max() * (1 if values.min() < 0 < values.max() else _OF_SCALAR) + TINY
        floor += WEAK * sizes[:, 0] * (name == CONDENSATE)
        yield Distance(float((np.abs(values - beside) / (np.abs(values) + floor)).max()), name)


def of_slopes(first: Sequence[Slopes], second: Sequence[Slopes], units: Array) -> Distance:
    """Of the moments' derivatives by parameters of these sizes; slight ones count as absolute."""
    ours, theirs = (
        np.array([x.moments() for x in each]) * units[:, None] for each in (first, second)
    )
    moments = np.abs([each.frame.moments() for each in first])[:, None]
    sizes = np.abs(ours).max(axis=0) * WEAK + np.abs(ours) + moments + TINY
    with np.errstate(invalid="ignore"):
        return Distance(
            float(np.nan_to_num(np.abs(ours - theirs) / sizes).max()), "the derivatives"
        )


def _of_spectra(first: Spectrum, second: Spectrum) -> tuple[float, ...]:
    """The L1 distances of N and of ωN, the largest difference of the fluxes, their peak, and the
    largest relative difference of the percentiles of the diameter."""
    nodes, weights = first.basis.rule(np.union1d(first.edges, second.edges), _NODES)
    density = first.density(nodes)
    gaps = weights * (density - second.density(nodes))
    ours, theirs = first.flux(nodes[:, ::3]), second.flux(nodes[:, ::3])
    below, shifted = ((x * nodes).cumsum() for x in (weights * density, gaps))
    at = below.searchsorted(SHARES * below[-1])
    steepness = 3 * (nodes**2 * density).flat[at] + TINY
    moved = np.abs(shifted[at] - SHARES * shifted[-1]) / steepness if below[-1] > 0 else 0 * SHARES
    sizes = np.abs(gaps)
    return (
        sizes.sum(),
        float(np.vdot(sizes, nodes)),
        np.abs(ours - theirs).max(),
        np.abs(ours).max(),
        moved.max(),
    )
