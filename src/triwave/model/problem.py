"""The problem that a case states, as functions ready to evaluate."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from triwave.io.schema import Case
from triwave.io.stored_case import lost_callables
from triwave.model.catalogue import build_system
from triwave.model.custom import CustomWaves
from triwave.model.data import build_profile
from triwave.model.profile import Profile
from triwave.model.schedule import Schedule, plan
from triwave.model.system import System
from triwave.model.waves import Waves
from triwave.numerics import legendre
from triwave.numerics.panels import NODES, distinct
from triwave.numerics.types import Array


@dataclass(frozen=True)
class Problem:
    system: System
    low: float
    high: float
    open: bool
    initial: Profile
    source: Schedule | None
    damping: Schedule | None
    times: Array
    """The saved times, from 0 to the end."""
    stops: Array
    """Times that no step may cross, the end last."""
    warnings: list[str] = field(default_factory=list)
    inputs: dict[str, dict[str, float]] = field(default_factory=dict)
    """For each table: the action and energy that were read, and the energy cut off."""

    @property
    def end(self) -> float:
        return float(self.times[-1])

    @property
    def forcings(self) -> list[Schedule]:
        return [schedule for schedule in (self.source, self.damping) if schedule]

    @cached_property
    def negligible_energy(self) -> float:
        """An energy too small to follow, such as that from the far flank of a pulse."""
        source, whole = self.source, np.array([self.low, self.high])
        if source is None or not source.profile.varies:
            return 1e-200
        masses = [source.profile.masses(whole, source.panels(t), t) for t in source.peaks]
        power = max(float(np.vdot(nodes, action)) for _, nodes, action in masses)
        span = min(np.diff(self.stops, prepend=0).min(), self.times[1])
        return max(1e-200, 1e-10 * power * float(span))


def build_problem(case: Case) -> Problem:
    for lost in lost_callables(case.model, *case.data().values()):
        lost()
    system = build_system(case.model)
    low, high, end = case.domain.omega_min, case.domain.omega_max, case.time.end
    warnings = _check_kernels(system, low, high)
    profiles = {key: build_profile(case, key, system) for key in case.data()}
    breakpoints = np.array(case.time.breakpoints)
    plans = {key: plan(p, end, breakpoints) for key, p in profiles.items() if key != "initial"}
    stops = distinct(np.concatenate([breakpoints, *(plan.stops for plan in plans.values())]))
    inputs = {k: _totals(p) for k, p in profiles.items() if p.knots is not None and not p.is_rate}
    warnings += [
        f"The domain cuts off {totals['energy_cut_off'] / totals['energy']:.3g} of the energy in "
        f"{profiles[key].label}. Widen domain.omega_min or domain.omega_max to keep it."
        for key, totals in inputs.items()
        if totals["energy_cut_off"] > case.method.tolerance * totals["energy"]
    ]
    return Problem(
        system,
        low,
        high,
        case.domain.boundary == "open",
        profiles["initial"],
        plans.get("forcing.source"),
        plans.get("forcing.damping"),
        np.array(case.time.saved()),
        np.append(stops[(stops > 0) & (stops < end * (1 - 1e-13))], end),
        warnings,
        inputs,
    )


def _check_kernels(system: System, low: float, high: float) -> list[str]:
    """Sample the kernels over the whole domain, also where the solution may never go."""
    if isinstance(system, Waves) and not isinstance(system, CustomWaves):
        return []  # the built-in kernels are positive everywhere
    warnings = []
    if isinstance(system, CustomWaves) and (share := system.check_resonances(low, high)) < 1:
        warnings.append(
            f"Only about {share:.0%} of the triads in the domain resonate; the kernel is zero for "
            "the others. Its edge slows convergence: heed the error estimate."
        )
    places = (np.arange(16) + 0.5) / 16
    bottom = low or 1e-9 * high
    points = np.append(low + (high - low) * places, bottom * (high / bottom) ** places)
    a, b = points.repeat(32), np.tile(points, 32)
    system.k1(a, b)
    if system.backscatter:
        inside = a + b <= high
        system.k2(a[inside], b[inside])
        system.k3(a[inside], b[inside])
    return warnings


def _totals(profile: Profile) -> dict[str, float]:
    knots = np.asarray(profile.knots)
    cuts = np.union1d(knots, np.clip([profile.low, profile.high], knots[0], knots[-1]))
    nodes, weights = legendre.nodes_in(cuts, NODES)
    action = weights * profile(nodes)
    energy = action * nodes
    outside = (nodes < profile.low) | (nodes > profile.high)
    return {
        "action": float(action.sum()),
        "energy": float(energy.sum()),
        "energy_cut_off": float(energy[outside].sum()),
    }
