"""The derivatives of a problem's data and terms, as differences between neighbouring cases.

The neighbours share the problem's panels and stops, so the differences hold no noise of a search.
"""

from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property, reduce

import numpy as np

from triwave.cases.building import TAKERS, Builder
from triwave.cases.parameters import nudged, with_values
from triwave.cases.schema import Case
from triwave.cases.thresholds import moves_a_jump
from triwave.errors import InputError, brief
from triwave.model.difference import difference_of
from triwave.model.evaluation import evaluator
from triwave.model.fragments import Fragments
from triwave.model.kernel_in_time import follow
from triwave.model.problem import Problem
from triwave.model.schedule import Schedule
from triwave.model.system import System
from triwave.model.terms.base import Term
from triwave.model.terms.triads import Triads
from triwave.model.variation import Neighbour, Variation
from triwave.numerics.panels import joined
from triwave.numerics.types import Array

_STEP = 3e-6  # relative; round-off and the truncation then leave about 1e-10
_OF_SOLUTIONS = 3e-5  # the same where whole steps are differenced, which are solved iteratively
_CENTRAL, _ONE_SIDED = {-1: -0.5, 1: 0.5}, {0: -1.5, 1: 2.0, 2: -0.5}
_NOISE = 1e-8  # the least tolerance to which the differences of kernels can be followed in time


def varied_problem(
    case: Case, values: Mapping[str, float], units: Mapping[str, float] = {}
) -> Problem:
    """The problem with a variation for each of these parameters, which have these values in it.

    A parameter is varied in units of its value. One that is 0 may have its unit in `units`.
    """
    base = Builder(case)
    studies = [_Study(base, name, value, units.get(name, 1.0)) for name, value in values.items()]
    hidden = tuple(study.hidden for study in studies if study.hidden)
    stops = base.problem.stops
    for other in hidden:
        stops = joined(stops, other.stops)
    return replace(
        base.problem,
        stops=stops,
        jagged=max(each.jagged for each in (base.problem, *hidden)),
        variations=tuple(study.variation() for study in studies),
        hidden=hidden,
    )


class _Neighbour(Builder):
    """A slightly different case, which takes over all that was searched for in the `base`."""

    def __init__(self, case: Case, base: Builder) -> None:
        super().__init__(case)
        self._base = base
        self.span, self.floor, self.smallest = base.span, base.floor, base.smallest

    def schedule(self, key: str) -> Schedule:
        return replace(self._base.schedule(key), profile=self.profile(key))

    @cached_property
    def fragments(self) -> Fragments:
        return replace(self._base.fragments, law=self.law)


class _Study:
    """One parameter."""

    def __init__(self, base: Builder, name: str, value: float, unit: float) -> None:
        self._base, self._name, self._value, self._unit = base, name, value, abs(value) or unit
        self._searched, self._weights = base, _CENTRAL
        self._step = _OF_SOLUTIONS if base.problem.carried else _STEP
        self.hidden: Problem | None = None
        self._cases = {0: base.case}
        beside = self._neighbour(1)
        if value == 0 or _zeros(base) > _zeros(beside):
            self._step_aside()
        self._sides = [(x / self._step, self._neighbour(i)) for i, x in self._weights.items()]
        self._shares = [i * self._step for i in self._weights]
        self._changed = [key for key in ("initial", *base.terms) if _differs(base, beside, key)]
        linked = [key for key in base.terms if key.startswith("variables") or key in TAKERS]
        if base.case.variables and set(linked) & set(self._changed):  # by the uptake
            self._changed += linked

    def variation(self) -> Variation:
        for key in self._changed:
            if moves_a_jump(self._searched, self._sides, key):
                raise InputError(
                    f"{brief(self._name)} moves a threshold at which {key} jumps, and no "
                    "derivative is taken there. Smooth the jump with tanh, or sweep the parameter."
                )
        changed = (0,) * ("initial" in self._changed)
        starts = np.array(
            [[x.initial for x in side.coupling.scalars.values()] for _, side in self._sides]
        )
        scalars = np.array([x for x, _ in self._sides]) @ (starts - starts[0])
        panels = self._searched.initial.panels.edges
        neighbours = tuple(
            Neighbour(self._shares[i], weight, self._own_terms(side), (side.initial,), starts[i])
            for i, (weight, side) in enumerate(self._sides)
        )
        return Variation(
            self._name, self._unit, changed, (panels,), scalars, self._terms(), neighbours
        )

    def _own_terms(self, side: Builder) -> tuple[Term, ...]:
        terms = self._base.terms
        return tuple(side.term(key) if key in self._changed else terms[key] for key in terms)

    def _case(self, steps: int) -> Case:
        if steps not in self._cases:
            value = self._value + steps * self._step * self._unit
            case, name = self._base.case, self._name
            self._cases[steps] = (
                with_values(case, {name: value}) if self._value else nudged(case, name, value)
            )
        return self._cases[steps]

    def _neighbour(self, steps: int) -> Builder:
        return _Neighbour(self._case(steps), self._searched)

    def _step_aside(self) -> None:
        """A factor that is zero hides what it multiplies, and may have no meaning on one side."""
        for side in (1, -1):
            try:
                self._searched = Builder(self._case(side))
                self.hidden = self._searched.problem
                break
            except InputError:
                if side < 0:
                    raise
        self._weights = {side * i: side * x for i, x in _ONE_SIDED.items()}
        if self._searched.span.measure != self._base.span.measure:
            raise InputError(
                f"{brief(self._name)} = {self._value:g} leaves sizes empty that other values "
                "fill. Take its derivative at a value nearby."
            )

    def _terms(self) -> tuple[tuple[float, tuple[Term, ...]], ...]:
        """A change of the triads' kernels is assembled once, and other terms once for each side."""
        terms = self._base.terms
        keys = [key for key in terms if key in self._changed]
        kernels = [key for key in keys if isinstance(terms[key], Triads) and not terms[key].factor]
        others = [key for key in keys if key not in kernels]
        sides = [(x, tuple(side.term(key) for key in others)) for x, side in self._sides if others]
        return (*sides, *[(1.0, (self._kernels(),)) for _ in kernels])

    def _kernels(self) -> Triads:
        base = self._base

        def at(time: float | Array) -> System:
            weights, sides = zip(*self._sides, strict=True)
            return difference_of(base.system_at(time), weights, [x.system_at(time) for x in sides])

        if not (in_time := self._searched.in_time):
            return base.triads(at(0.0))
        tolerance, end = max(base.case.method.tolerance, _NOISE), base.case.time.end
        own = follow(base.kernels(at), in_time.stops, end, tolerance, in_time.kernels)
        return base.triads(own)


def _differs(base: Builder, other: Builder, key: str) -> bool:
    path = key.split(".")[: 1 if key.startswith("variables") else None]
    ours, theirs = (reduce(getattr, path, each.case) for each in (base, other))
    through_k = key != "model" and base.case.model.physical and _differs(base, other, "model")
    return through_k or ours != theirs or base.formulas(key) != other.formulas(key)


def _zeros(builder: Builder) -> int:
    """How many constant parts of the formulas are zero."""
    parts = [part for formula in builder.formulas("") for part in formula.walk()]
    constants = [part for part in parts if part.args and not (part.variables or part.quantities)]
    with np.errstate(all="ignore"):
        return sum(evaluator(part)({}) == 0 for part in constants)
