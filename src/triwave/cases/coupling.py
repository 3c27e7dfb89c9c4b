"""The quantities that a case's formulas name, and the laws that depend on them."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property

import numpy as np

from triwave.cases.formula import UPTAKE, parse
from triwave.cases.schema import Case
from triwave.cases.sections import Function
from triwave.errors import InputError, brief
from triwave.model.budget import CONDENSATE
from triwave.model.evaluation import evaluator
from triwave.model.expression import Node
from triwave.model.feedback import Quantity, Scalar, in_order
from triwave.model.laws import Gain, Integral, Law
from triwave.model.profile import Profile
from triwave.model.schedule import Schedule, plan, stops_in
from triwave.model.terms.base import Term
from triwave.model.terms.growth import EVAPORATED, GROWN
from triwave.model.terms.nucleation import NUCLEATED
from triwave.model.terms.quartets import Condensed
from triwave.numerics.panels import distinct
from triwave.numerics.types import Array


class Coupling:
    """`profile_of` makes an integrand's profile; `takers` gives growth and nucleation."""

    def __init__(
        self,
        case: Case,
        initial: Callable[[], Profile],
        profile_of: Callable[[Node], Profile],
        takers: Callable[[], list[Term]],
    ) -> None:
        self._case, self._initial, self._profile_of, self._takers = (
            case,
            initial,
            profile_of,
            takers,
        )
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

    def needs(self, formula: Node, label: str) -> tuple[Quantity, ...]:
        return tuple(self._quantity(leaf, label) for leaf in formula.quantities)

    def typical(self, needs: tuple[Quantity, ...]) -> dict[str, float]:
        """The values at the start, or 1 in place of those that are zero or not known yet."""
        values = {}
        for each in needs:
            value = each.initial if isinstance(each, Scalar) else 0.0
            if isinstance(each, Integral):
                data = self._initial()
                _, nodes, masses = data.masses(np.array([data.low, data.high]), data.panels.edges)
                value = float(np.vdot(masses, each.schedule.profile(nodes)))
            values[each.name] = value or 1.0
        return values

    def law(self, given: Function | Node, key: str, signed: bool = False) -> Law:
        formula = given if isinstance(given, Node) else parse(given, key, ("t",), self._case.names)
        label = f"The factor of {key}" if isinstance(given, Node) else f"{key} = {brief(given)}"
        needs = self.needs(formula, label)
        return Law(label, formula, needs, self._stops(formula, needs), self.typical(needs), signed)

    def schedule(self, profile: Profile, formulas: Node) -> Schedule:
        """The search sees typical values, and none of the factors that hold quantities."""
        end, breakpoints = self._case.time.end, np.array(self._case.time.breakpoints)
        if not profile.needs:
            return plan(profile, end, breakpoints)
        varies = "t" in profile.formula.variables if profile.formula else profile.varies
        found = plan(replace(profile, varies=varies), end, breakpoints)
        stops = distinct(np.append(found.stops, self._stops(formulas, profile.needs)))
        return replace(found, profile=profile, stops=stops)

    def _stops(self, formula: Node, needs: tuple[Quantity, ...]) -> Array:
        if formula.is_opaque:
            formula = formula.with_numbers(self.typical(needs))
        own = stops_in(formula, self._case.time.end, np.array(self._case.time.breakpoints))
        inner = [each.schedule.stops for each in in_order(needs) if isinstance(each, Integral)]
        return distinct(np.concatenate([own, *inner]))

    def _quantity(self, leaf: Node, label: str) -> Quantity:
        if leaf.integrand:
            if leaf not in self._integrals:
                schedule = self.schedule(self._profile_of(leaf.integrand), leaf.integrand)
                self._integrals[leaf] = Integral(str(leaf.value), schedule, population=0)
            return self._integrals[leaf]
        if leaf.value in self.scalars:
            return self.scalars[str(leaf.value)]
        if not label.startswith("variables."):
            raise InputError(f"{label} uses {UPTAKE}, which only the rate of a variable may.")
        takers = self._takers()
        inputs = tuple(each for term in takers for each in term.needs)
        return Gain(
            UPTAKE,
            (GROWN, NUCLEATED, EVAPORATED),
            inputs,
            any(x.varies for x in takers),
            population=0,
        )
