"""The quantities that a case's formulas name, and the laws that depend on them."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from typing import Protocol

import numpy as np

from triwave.cases.formula import UPTAKE, parse
from triwave.cases.names import Names
from triwave.cases.schema import Case
from triwave.cases.sections import Function
from triwave.errors import InputError, brief
from triwave.model.budget import CONDENSATE
from triwave.model.evaluation import evaluator
from triwave.model.expression import Node
from triwave.model.feedback import Quantity, Scalar, in_order
from triwave.model.interpolation import stops_of_table
from triwave.model.laws import Gain, Integral, Law
from triwave.model.profile import Profile
from triwave.model.schedule import Horizon, Schedule, plan, stops_in
from triwave.model.terms.base import Term
from triwave.model.terms.growth import EVAPORATED, GROWN
from triwave.model.terms.nucleation import NUCLEATED
from triwave.model.terms.quartets import Condensed
from triwave.numerics.panels import distinct
from triwave.numerics.types import Array


class Owner(Protocol):
    """A population, as its quantities need it."""

    @property
    def data(self) -> Profile:
        """The initial data."""

    def integrand(self, formula: Node) -> Profile: ...

    def takers(self) -> list[Term]:
        """The terms whose gain of mass is its uptake."""


class Coupling:
    def __init__(self, case: Case, owner: Callable[[int], Owner]) -> None:
        self._case, self._owner = case, owner
        self._integrals: dict[Node, Integral] = {}

    @cached_property
    def scalars(self) -> dict[str, Scalar]:
        found: dict[str, Scalar] = {}
        held, carried = self._case.initial.condensate or 0.0, self._case.carried
        if self._case.model.condensate:
            found[CONDENSATE] = Condensed(CONDENSATE, held, "the action at ω = 0")
        for name, variable in (self._case.variables or {}).items():
            key = f"variables.{name}.initial"
            with np.errstate(all="ignore"):
                value = float(evaluator(parse(variable.initial, key, (), self._case.names))({}))
            if not np.isfinite(value):
                raise InputError(f"{key} = {brief(variable.initial)} is not finite. Correct it.")
            found[name] = Scalar(name, carried.get(name, value), "a variable of the case")
        return found

    @cached_property
    def horizon(self) -> Horizon:
        """With the stops of the inputs, which must cover the run."""
        end, stops, roughness = self._case.time.end, [np.array(self._case.time.breakpoints)], []
        for name, given in (self._case.inputs or {}).items():
            times = given.trace.times
            if times[0] > 0 or times[-1] < end * (1 - 1e-12):
                raise InputError(
                    f"inputs.{name} covers the times from {times[0]:g} to {times[-1]:g}, and the "
                    f"run goes from 0 to {end:g}. Extend the table, or lower time.end."
                )
            own, rough = stops_of_table(given.trace, self._case.method.tolerance)
            stops.append(own)
            roughness += [rough] if rough else []
        return Horizon(end, distinct(np.concatenate(stops)), *sorted(roughness)[-1:])

    def output(self, name: str, names: Names) -> Law | None:
        """A definition or an input, if it is one number for all sizes."""
        try:
            formula = parse(name, name, ("t",), names)
            return Law(name, formula, self.needs(formula, "variables."), np.empty(0), {}, True)
        except InputError:
            return None

    def needs(self, formula: Node, label: str) -> tuple[Quantity, ...]:
        return tuple(self._quantity(leaf, label) for leaf in formula.quantities)

    def typical(self, needs: tuple[Quantity, ...]) -> dict[str, float]:
        """The values at the start, or 1 in place of those that are zero or not known yet."""
        values = {}
        for each in needs:
            value = each.initial if isinstance(each, Scalar) else 0.0
            if isinstance(each, Integral):
                data = self._owner(each.population).data
                _, nodes, masses = data.masses(np.array([data.low, data.high]), data.panels.edges)
                value = float(np.vdot(masses, each.schedule.profile(nodes)))
            values[each.name] = value or 1.0
        return values

    def law(self, given: Function | Node, key: str, names: Names, signed: bool = False) -> Law:
        formula = given if isinstance(given, Node) else parse(given, key, ("t",), names)
        key = key if isinstance(given, Node) else names.key(key)
        label = f"The factor of {key}" if isinstance(given, Node) else f"{key} = {brief(given)}"
        needs = self.needs(formula, label)
        return Law(label, formula, needs, self._stops(formula, needs), self.typical(needs), signed)

    def schedule(self, profile: Profile, formulas: Node) -> Schedule:
        """The search sees typical values, and none of the factors that hold quantities."""
        if not profile.needs:
            return plan(profile, self.horizon)
        varies = "t" in profile.formula.variables if profile.formula else profile.varies
        found = plan(replace(profile, varies=varies), self.horizon)
        stops = distinct(np.append(found.stops, self._stops(formulas, profile.needs)))
        return replace(found, profile=profile, stops=stops)

    def _stops(self, formula: Node, needs: tuple[Quantity, ...]) -> Array:
        if formula.is_opaque:
            formula = formula.with_numbers(self.typical(needs))
        own = stops_in(formula, self.horizon)
        inner = [each.schedule.stops for each in in_order(needs) if isinstance(each, Integral)]
        return distinct(np.concatenate([own, *inner]))

    def _quantity(self, leaf: Node, label: str) -> Quantity:
        name, place = str(leaf.value), leaf.population
        if leaf.integrand:
            if leaf not in self._integrals:
                schedule = self.schedule(
                    self._owner(place).integrand(leaf.integrand), leaf.integrand
                )
                self._integrals[leaf] = Integral(name, schedule, population=place)
            return self._integrals[leaf]
        if name in self.scalars:
            return self.scalars[name]
        if not label.startswith("variables."):
            raise InputError(f"{label} uses {UPTAKE}, which only the rate of a variable may.")
        takers = self._owner(place).takers()
        inputs, timed = (
            tuple(x for term in takers for x in term.needs),
            any(x.varies for x in takers),
        )
        return Gain(name, (GROWN, NUCLEATED, EVAPORATED), inputs, timed, population=place)
