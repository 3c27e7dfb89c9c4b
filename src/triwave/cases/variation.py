"""The derivatives of a problem's data and terms, as differences between neighbouring cases.

The neighbours share the problem's panels and stops, so the differences hold no noise of a search.
"""

from collections.abc import Mapping
from dataclasses import replace
from functools import reduce
from typing import NamedTuple

import numpy as np

from triwave.cases.building import Builder
from triwave.cases.parameters import nudged, with_values
from triwave.cases.parts import TAKERS, Part
from triwave.cases.schema import Case
from triwave.cases.thresholds import moves_a_jump
from triwave.errors import InputError, brief
from triwave.model.difference import difference_of
from triwave.model.evaluation import evaluator
from triwave.model.kernel_in_time import follow
from triwave.model.problem import Problem
from triwave.model.system import System
from triwave.model.terms.base import Term
from triwave.model.terms.transfer import with_arrivals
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


class _Key(NamedTuple):
    """A term, or initial data."""

    part: int
    key: str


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
        self._keys = [_Key(i, key) for i, part in enumerate(base.parts) for key in part.terms]
        data = [_Key(i, "initial") for i in range(len(base.populations))]
        self._changed = [
            each
            for each in (*data, *self._keys)
            if _differs(base.parts[each.part], beside.parts[each.part], each.key)
        ]
        linked = [x for x in self._keys if x.key.startswith("variables") or x.key in TAKERS]
        if base.case.variables and set(linked) & set(self._changed):  # by the uptake
            self._changed += linked

    def variation(self) -> Variation:
        for place, key in self._changed:
            part = self._searched.parts[place]
            if moves_a_jump(part, [(x, side.parts[place]) for x, side in self._sides], key):
                raise InputError(
                    f"{brief(self._name)} moves a threshold at which {part.names.key(key)} jumps, "
                    "and no derivative is taken there. Smooth the jump with tanh, or sweep the "
                    "parameter."
                )
        changed = tuple(place for place, key in self._changed if key == "initial")
        starts = np.array(
            [[x.initial for x in side.coupling.scalars.values()] for _, side in self._sides]
        )
        scalars = np.array([x for x, _ in self._sides]) @ (starts - starts[0])
        panels = tuple(each.initial.panels.edges for each in self._searched.populations)
        neighbours = tuple(
            Neighbour(
                self._shares[i],
                weight,
                self._own_terms(side, self._keys),
                tuple(each.initial for each in side.populations),
                starts[i],
                side.outputs,
            )
            for i, (weight, side) in enumerate(self._sides)
        )
        return Variation(
            self._name, self._unit, changed, panels, scalars, self._terms(), neighbours
        )

    def _own_terms(self, side: Builder, keys: list[_Key]) -> tuple[Term, ...]:
        return with_arrivals(
            side.parts[place].term(key)
            if (place, key) in self._changed
            else self._base.parts[place].terms[key]
            for place, key in keys
        )

    def _case(self, steps: int) -> Case:
        if steps not in self._cases:
            value = self._value + steps * self._step * self._unit
            case, name = self._base.case, self._name
            self._cases[steps] = (
                with_values(case, {name: value}) if self._value else nudged(case, name, value)
            )
        return self._cases[steps]

    def _neighbour(self, steps: int) -> Builder:
        return Builder(self._case(steps), self._searched)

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
        keys, parts = [each for each in self._keys if each in self._changed], self._base.parts
        kernels = [
            each
            for each in keys
            if isinstance(term := parts[each.part].terms[each.key], Triads)
            and not (term.factor or term.pair)
        ]
        others = [each for each in keys if each not in kernels]
        sides = [(x, self._own_terms(side, others)) for x, side in self._sides if others]
        return (*sides, *[(1.0, (replace(self._kernels(x), population=x),)) for x, _ in kernels])

    def _kernels(self, place: int) -> Triads:
        base = self._base.parts[place]

        def at(time: float | Array) -> System:
            weights = [weight for weight, _ in self._sides]
            systems = [side.parts[place].system_at(time) for _, side in self._sides]
            return difference_of(base.system_at(time), weights, systems)

        if not (in_time := self._searched.parts[place].in_time):
            return base.triads(at(0.0))
        tolerance, end = max(base.case.method.tolerance, _NOISE), base.case.time.end
        own = follow(base.kernels(at), in_time.stops, end, tolerance, in_time.kernels)
        return base.triads(own)


def _differs(base: Part, other: Part, key: str) -> bool:
    path = key.split(".")[: 1 if key.startswith("variables") else None]
    ours, theirs = (reduce(getattr, path, each.case) for each in (base, other))
    through_k = key != "model" and base.case.model.physical and _differs(base, other, "model")
    return through_k or ours != theirs or base.formulas(key) != other.formulas(key)


def _zeros(builder: Builder) -> int:
    """How many constant parts of the formulas are zero."""
    formulas = [formula for each in builder.parts for formula in each.formulas("")]
    parts = [part for formula in formulas for part in formula.walk()]
    constants = [part for part in parts if part.args and not (part.variables or part.quantities)]
    with np.errstate(all="ignore"):
        return sum(evaluator(part)({}) == 0 for part in constants)
