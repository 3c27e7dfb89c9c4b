"""From the solver's own spectra to the arrays of the dataset."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from triwave.cases.schema import Case
from triwave.model.budget import Ledger
from triwave.model.four_waves import FourWaves
from triwave.model.gravity import Gravity
from triwave.model.system import System
from triwave.model.waves import Waves
from triwave.numerics.types import Array, Mask
from triwave.schemes.galerkin.weights import LEFT_BEHIND
from triwave.solution.diameters import size_arrays
from triwave.solution.entropy import entropy, mode_density, wave_entropy
from triwave.solution.sea_state import sea_state
from triwave.solution.spectra import CellIntegrals, Spectrum

_POINTS = 1200
_MOST_VALUES = 4_000_000  # in one array, before many saved times thin the frequencies out


def frequencies(frames: Sequence[Spectrum], high: float) -> Array:
    """The midpoints of finite volumes; for Galerkin, points that crowd where its cells do."""
    if isinstance(frames[0], CellIntegrals):
        return (frames[0].edges[:-1] + frames[0].edges[1:]) / 2
    count = max(200, min(_POINTS, _MOST_VALUES // len(frames)))
    if frames[0].basis.measure.stride:
        top = min(high, max(frame.edges[-1] for frame in frames))
        return np.unique(
            np.floor(np.append(np.geomspace(1, top, count), np.arange(1, min(top, 256))))
        )
    meshes = list({id(frame.edges): frame.edges for frame in frames}.values())
    edges = np.unique(np.concatenate([*meshes, [high]]))
    if edges[0] == 0:
        edges[0] = edges[1] / 100
    cells = np.arange(len(edges)) / (len(edges) - 1)
    logs = np.log(edges / edges[0])
    share = 0.6 * cells + 0.4 * logs / logs[-1]
    inner = edges[0] * np.exp(np.interp(np.linspace(0, 1, count)[1:-1], share, logs))
    return np.unique(np.concatenate([edges[[0, -1]], inner.clip(edges[0], high)]))


def sample(
    frames: list[Spectrum],
    system: System | None,
    case: Case,
    ledger: Ledger,
    omega: Array | None = None,
) -> dict[str, Any]:
    """The arrays named in `variables.py`, as far as they are defined for this system."""
    high = case.domain.omega_max
    omega = frequencies(frames, high) if omega is None else omega
    density = np.array([frame.density(omega) for frame in frames])
    arrays: dict[str, Any] = {
        "time": np.array([frame.time for frame in frames]),
        "omega": omega,
        "order": np.arange(4),
        "density": density,
        "energy_flux": np.array([frame.flux(omega) for frame in frames]),
        "moment": np.array([frame.moments() for frame in frames]),
    }
    amounts = np.array([frame.ledger for frame in frames]).T
    arrays |= zip([line.variable for line in ledger.lines], amounts, strict=True)
    if isinstance(system, Waves):
        arrays["k"] = k = system.wavenumber(omega)
        arrays["n_k"] = density / system.mode_density(omega)
        arrays["energy_k"] = density * omega * system.group_velocity(k)
    if isinstance(system, Gravity):
        arrays |= sea_state(frames, omega, system.gravity)
    arrays |= by_time(frames)
    arrays |= by_diameter(frames, case, omega, density)
    if isinstance(system, FourWaves):
        arrays["action_flux"] = np.array([frame.flux(omega, 0) for frame in frames])
    if isinstance(system, Waves) and (system.bosons or isinstance(system, FourWaves)):
        arrays["entropy"] = np.array([wave_entropy(frame, system, high) for frame in frames])
    elif (
        system
        and not frames[0].basis.measure.stride
        and (modes := mode_density(system, frames[0].edges[0], high))
    ):
        arrays["entropy"] = np.array([entropy(frame, modes, high) for frame in frames])
    return arrays


def by_time(frames: list[Spectrum]) -> dict[str, Array]:
    """The variables, the inputs and the definitions."""
    rows = [frame.scalars | frame.derived for frame in frames]
    return {name: np.array([row.get(name, np.nan) for row in rows]) for name in rows[-1]}


def is_empty(frames: list[Spectrum], case: Case) -> Mask:
    """What is left once growth has all but emptied the vessel is noise, and has no diameters."""
    held = np.array([frame.moments()[:2] for frame in frames])
    noise = LEFT_BEHIND * case.method.tolerance * np.maximum.accumulate(held)
    return np.asarray((held < noise).all(axis=1) & case.grows)


def by_diameter(
    frames: list[Spectrum], case: Case, omega: Array, density: Array
) -> dict[str, Array]:
    if (sizes := case.sizes) is None:
        return {}
    spectra = {"diameter": sizes.diameter(omega), "dN_dlogd": 3 * np.log(10) * omega * density}
    empty, found = is_empty(frames, case), size_arrays(frames, sizes, case.diameters)
    return {name: np.where(empty, np.nan, x) for name, x in found.items()} | (
        spectra if case.by_diameter else {}
    )
