"""What the domain cuts off the initial data and the source."""

from collections.abc import Mapping

import numpy as np

from triwave.cases.schema import Case
from triwave.errors import InputError
from triwave.model.problem import Totals
from triwave.model.profile import Profile
from triwave.numerics import legendre
from triwave.numerics.panels import NODES
from triwave.numerics.types import Array

_BEYOND = 2.0 ** np.append(np.arange(0, 10, 0.25), np.arange(10, 81, 2))  # ratios to an end
_CONVERGED = 1e-3  # the share of a tail's energy in its last panel, below which it is finite
_OF_A_FORMULA = 0.03  # the least share that warns: a formula is often meant for the domain alone


def cut_off(case: Case, data: Mapping[str, Profile]) -> tuple[dict[str, Totals], list[str]]:
    """The totals of each table and of any data that is cut, and warnings of what is lost."""
    listed, warnings, tolerance = {}, [], case.method.tolerance
    amount = "mass" if case.model.sizes else "energy"
    size = "diameter" if case.by_diameter else "omega"
    for key, profile in data.items():
        table, modes = profile.knots is not None, getattr(case.data()[key], "modes", None)
        totals = _of_table(profile) if table else _of_formula(profile, case.time.end)
        share = totals.energy_cut_off / (totals.energy or 1)
        if table or share > tolerance:
            listed[case.names.key(key)] = totals
        if share > (tolerance if table or modes else max(tolerance, _OF_A_FORMULA)):
            named = f"{case.names.key(key)}.modes" if modes else profile.label
            warnings.append(
                f"The domain cuts off {share:.3g} of the {amount} in "
                f"{named}. Widen domain.{size}_min or "
                f"domain.{size}_max to keep it."
            )
    return listed, warnings


def _of_table(profile: Profile) -> Totals:
    knots = np.asarray(profile.knots)
    cuts = np.union1d(knots, np.clip([profile.low, profile.high], knots[0], knots[-1]))
    nodes, weights = legendre.nodes_in(cuts, NODES)
    action = weights * profile(nodes)
    energy = action * nodes
    outside = (nodes < profile.low) | (nodes > profile.high)
    return Totals(float(action.sum()), float(energy.sum()), float(energy[outside].sum()))


def _of_formula(profile: Profile, end: float) -> Totals:
    """The means over a few times. Nothing counts as cut off a formula whose energy diverges
    outside, such as a constant or a thermal spectrum, or that has no meaning there."""
    rows, nothing = [], Totals(0.0, 0.0, 0.0)
    if profile.shifts:  # its shape is not known yet
        return nothing
    sides = [profile.high * _BEYOND, *([profile.low / _BEYOND] if profile.low else [])]
    nodes, weights = np.swapaxes([legendre.nodes_in(cuts, NODES) for cuts in sides], 0, 1)
    for time in np.linspace(0, end, 5).tolist() if profile.varies else [0.0]:
        with np.errstate(all="ignore"):
            action = np.abs(weights) * _outside(profile, nodes, time)
            energy = (action * nodes).sum(axis=2)
        if not (energy.min() >= 0 and energy[:, -1].sum() <= _CONVERGED * energy.sum() < np.inf):
            return nothing
        whole = np.array([profile.low, profile.high])
        _, sizes, masses = profile.masses(whole, profile.panels.edges, time)
        lost = energy.sum()
        rows.append([masses.sum() + action.sum(), np.vdot(sizes, masses) + lost, lost])
    return Totals(*np.mean(rows, axis=0).tolist())


def _outside(profile: Profile, omega: Array, time: float) -> Array:
    try:
        values = np.real(profile.function(omega, time, {})) + 0 * omega
    except InputError:  # a callable may refuse sizes beyond the domain
        return np.full(omega.shape, np.inf)
    return np.asarray(np.nan_to_num(values, posinf=np.inf))
