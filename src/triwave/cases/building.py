"""From a checked case to the problem that it states, as functions ready to evaluate."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from triwave.cases import schema
from triwave.cases.data import build_profile
from triwave.cases.schema import Case
from triwave.cases.stored_case import lost_callables, sections
from triwave.cases.systems import build_system, time_factor, user_function
from triwave.model import fragments
from triwave.model.evaluation import as_function
from triwave.model.four_waves import FourWaves
from triwave.model.problem import Problem, Totals
from triwave.model.profile import Profile
from triwave.model.schedule import Schedule, plan
from triwave.model.seams import Seams
from triwave.model.terms.base import Term
from triwave.model.terms.breakage import Breakage
from triwave.model.terms.damping import Damping
from triwave.model.terms.growth import Growth
from triwave.model.terms.quartets import Quartets
from triwave.model.terms.source import Source
from triwave.model.terms.triads import Triads
from triwave.model.whole_sizes import support
from triwave.numerics import legendre
from triwave.numerics.measure import CONTINUUM, WholeSizes
from triwave.numerics.panels import NODES, distinct

_NEGLIGIBLE = 0.1  # × the tolerance × the smallest mode: about that share of the number is below it
FORCINGS: dict[str, Callable[[Schedule], Term]] = {Source.key: Source, Damping.key: Damping}


def build_problem(case: Case) -> Problem:
    for lost in lost_callables(*sections(case)):
        lost()
    system = build_system(case.model, case.named)
    low, high, end = case.domain.omega_min, case.domain.omega_max, case.time.end
    warnings = system.check(1.0 if case.domain.discrete else low, high)
    warnings += [
        f"No formula uses parameters.{name}. Remove it, or check its spelling."
        for name, _ in case.named
        if not case.uses(name)
    ]
    profiles = {key: build_profile(case, key, system) for key in case.data()}
    measure, jagged, breakpoints = CONTINUUM, 0.0, np.array(case.time.breakpoints)
    if case.domain.discrete:
        data = [(profiles["initial"], 0.0)]
        if source := profiles.get("forcing.source"):
            data += [(source, time) for time in plan(source, end, breakpoints).peaks]
        stride, jagged = support(data, case.method.tolerance)
        measure, low, high = WholeSizes(stride), stride / 2, stride * (high // stride + 0.5)
        profiles = {
            key: replace(each, low=low, high=high, measure=measure)
            for key, each in profiles.items()
        }
    # Forcing and kernels are searched as far down as the initial data.
    floor = profiles["initial"].bottom()
    profiles |= {
        key: replace(each, floor=floor) for key, each in profiles.items() if key != "initial"
    }
    seams = Seams(() if measure.stride else system.functions, floor, high)
    factor = None
    if node := time_factor(case.model, case.named):
        label, in_time = "The factor of time in model.kernel", as_function(node, ("w", "t"))
        factor = plan(
            Profile(label, in_time, high / 2, high, varies=True, formula=node), end, breakpoints
        )
    terms: list[Term] = [
        Quartets(system)
        if isinstance(system, FourWaves)
        else Triads(system, case.domain.boundary == "open", seams or None, measure.stride, factor)
    ]
    terms += [
        kind(plan(profiles[key], end, breakpoints))
        for key, kind in FORCINGS.items()
        if key in profiles
    ]
    if growth := profiles.get(Growth.key):
        schedule, open_ = plan(growth, end, breakpoints), case.domain.boundary == "open"
        sources = [
            (s.profile, t)
            for term in terms
            if isinstance(term, Source)
            for s in term.schedules
            for t in s.peaks
        ]
        smallest = min(each.lowest_mode(t) for each, t in [(profiles["initial"], 0.0), *sources])
        terms.append(Growth(schedule, open_, _NEGLIGIBLE * case.method.tolerance * smallest))
    if case.breakage:
        rate = profiles.get("breakage.rate")
        terms.append(
            _breakage(
                case.breakage,
                plan(rate, end, breakpoints) if rate else None,
                profiles["initial"],
                case,
            )
        )
    planned = [schedule.stops for term in terms for schedule in term.schedules]
    stops = distinct(np.concatenate([breakpoints, *planned]))
    inputs = {
        k: _totals(p)
        for k, p in profiles.items()
        if p.knots is not None and not (p.is_rate or measure.stride)
    }
    warnings += [
        f"The domain cuts off {totals.energy_cut_off / totals.energy:.3g} of the energy in "
        f"{profiles[key].label}. Widen domain.omega_min or domain.omega_max to keep it."
        for key, totals in inputs.items()
        if totals.energy_cut_off > case.method.tolerance * totals.energy
    ]
    return Problem(
        system,
        low,
        high,
        profiles["initial"],
        tuple(terms),
        np.array(case.time.saved()),
        np.append(stops[(stops > 0) & (stops < end * (1 - 1e-13))], end),
        warnings,
        inputs,
        measure,
        jagged,
    )


def _breakage(
    spec: schema.Breakage, rate: Schedule | None, initial: Profile, case: Case
) -> Breakage:
    law = (
        None
        if spec.in_halves
        else user_function("breakage.fragments", spec.fragments, ("w", "a"), case.named)
    )
    parents = np.geomspace(initial.low or 1e-3 * initial.lowest_mode(), initial.high, 9)[1:]
    if rate:  # the law need not hold for sizes that never break
        parents = parents[np.any([rate.profile(parents, t) for t in rate.peaks], axis=0)]
        parents = parents if len(parents) else np.array([initial.high])
    cause = rate or user_function("breakage.kernel", spec.kernel or 0.0, ("a", "b"), case.named)
    return Breakage(
        cause,
        fragments.survey(law, parents),
        (_NEGLIGIBLE * case.method.tolerance) ** 2 * initial.lowest_mode(),
    )


def _totals(profile: Profile) -> Totals:
    knots = np.asarray(profile.knots)
    cuts = np.union1d(knots, np.clip([profile.low, profile.high], knots[0], knots[-1]))
    nodes, weights = legendre.nodes_in(cuts, NODES)
    action = weights * profile(nodes)
    energy = action * nodes
    outside = (nodes < profile.low) | (nodes > profile.high)
    return Totals(float(action.sum()), float(energy.sum()), float(energy[outside].sum()))
