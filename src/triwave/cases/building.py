"""From a checked case to the problem that it states, as functions ready to evaluate."""

from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from triwave.cases.coupling import Coupling
from triwave.cases.cut_off import cut_off
from triwave.cases.data import build_profile, formula_profile
from triwave.cases.formula import parse
from triwave.cases.schema import Case
from triwave.cases.sections import PAIR_VARIABLES
from triwave.cases.stored_case import lost_callables, sections
from triwave.cases.systems import factored, system_in_time, user_function
from triwave.errors import InputError
from triwave.model import fragments
from triwave.model.budget import CONDENSATE
from triwave.model.expression import ONE, ZERO, Node
from triwave.model.four_waves import FourWaves
from triwave.model.fragments import Fragments
from triwave.model.function import UserFunction
from triwave.model.kernel_in_time import Kernels, SystemAt, TimeDependentKernel, follow
from triwave.model.laws import Law
from triwave.model.population import Start
from triwave.model.problem import Problem
from triwave.model.profile import Profile
from triwave.model.schedule import Schedule, plan
from triwave.model.seams import Seams
from triwave.model.system import Smoluchowski, System
from triwave.model.terms.base import Term
from triwave.model.terms.breakage import Breakage, Impacts
from triwave.model.terms.damping import Damping
from triwave.model.terms.decay import Decay
from triwave.model.terms.growth import Growth
from triwave.model.terms.nucleation import Nucleation
from triwave.model.terms.quartets import Condensate, Quartets
from triwave.model.terms.source import Source
from triwave.model.terms.triads import Shape, Triads
from triwave.model.terms.variables import Variable
from triwave.model.waves import Waves
from triwave.model.whole_sizes import support
from triwave.numerics.measure import CONTINUUM, Measure, WholeSizes
from triwave.numerics.panels import distinct
from triwave.numerics.types import Array

TAKERS = (Growth.key, "forcing.diameter_growth", Nucleation.key)
"""The keys of the terms whose gain of mass is the uptake."""
_NEGLIGIBLE = 0.1  # × the tolerance × the smallest mode: about that share of the mass is below it
_FELT = 1e-9  # of the smallest mode: the least size at which kernels are followed in time


def build_problem(case: Case) -> Problem:
    return Builder(case).problem


class Span(NamedTuple):
    """The sizes that a problem lives on."""

    measure: Measure
    low: float
    high: float
    jagged: float = 0.0


class Builder:
    """Each part of a problem is made once, when it is first needed."""

    def __init__(self, case: Case) -> None:
        for lost in lost_callables(*sections(case)):
            lost()
        self.case, self._end = case, case.time.end
        self._breakpoints = np.array(case.time.breakpoints)
        self._schedules: dict[str, Schedule] = {}
        self.system_at = system_in_time(case.model, case.names)
        self._system = self.system_at(0.0)
        self.coupling = Coupling(case, lambda: self._data, self._integrand, self._takers)

    @cached_property
    def problem(self) -> Problem:
        case, span, end = self.case, self.span, self._end
        warnings = self._system.check(
            1.0 if case.domain.discrete else span.low, case.domain.omega_max
        )
        warnings += [
            f"No formula uses parameters.{name}. Remove it, or check its spelling."
            for name, _ in case.names.parameters
            if not case.uses(name)
        ]
        self.initial.lowest_mode()  # refuses faulty data
        terms = tuple(self.terms.values())
        planned = [stops for term in terms for stops in term.stops]
        stops = distinct(np.concatenate([self._breakpoints, *planned]))
        data = {"initial": self.initial} | {k: each.profile for k, each in self._schedules.items()}
        amounts = {key: each for key, each in data.items() if not each.is_rate}
        inputs, cuts = ({}, []) if span.measure.stride else cut_off(case, amounts)
        warnings += cuts + self._equalities(data)
        if case.breakage and (miss := self.fragments.miss):
            warnings.append(
                f"breakage.fragments adds up to {1 + miss:.6g} × its parent, and is rescaled to 1."
            )
        return Problem(
            (Start("", self.in_time.systems[0] if self.in_time else self._system, self.initial),),
            span.low,
            span.high,
            terms,
            np.array(case.time.saved()),
            np.append(stops[(stops > 0) & (stops < end * (1 - 1e-13))], end),
            warnings,
            inputs,
            span.measure,
            span.jagged,
        )

    def _equalities(self, data: dict[str, Profile]) -> list[str]:
        """On continuous sizes, a value at a single size counts for nothing."""
        warnings = []
        for profile in (x for x in data.values() if x.formula and not self.span.measure.stride):
            nodes = list(profile.formula.walk()) if profile.formula else []
            tests = [node for node in nodes if node.op == "==" and node.variables - {"t"}]
            message = (
                f"{profile.label} tests for a single size, which counts for nothing on continuous "
                "sizes. Set domain.discrete = true, or give it a width."
            )
            times = np.linspace(0, self._end, 5) if profile.varies else [0.0]
            if tests and not any(profile(profile.panels.edges[1:] * 0.999, t).any() for t in times):
                raise InputError(message)
            guards = [node.args[0] for node in nodes if node.op == "where"]
            warnings += [message] * any(test not in guards for test in tests)
        return warnings

    @cached_property
    def terms(self) -> dict[str, Term]:
        """By the key of the case that states each."""
        forcings = [key for key in self.case.data() if key.startswith("forcing.")]
        functions, galerkin = self._system.functions, self.case.method.scheme == "galerkin"
        collides = not (galerkin and functions and all(each.is_zero for each in functions))
        others = [key for key in ("breakage", "nucleation") if getattr(self.case, key)]
        others += [f"{Variable.key}.{name}.rate" for name in self.case.variables or ()]
        model, triads = self.case.model, self._system.has_triads
        collisions = {
            Triads.key: triads and collides,
            Decay.key: triads and model.bosons,
            Quartets.key: model.has_quartets,
            Condensate.key: model.condensate,
        }
        return {
            key: self.term(key) for key in [*filter(collisions.get, collisions), *forcings, *others]
        }

    def term(self, key: str) -> Term:
        case, coupling, system = self.case, self.coupling, self._system
        match key:
            case Quartets.key if isinstance(system, FourWaves):
                return Quartets(
                    system, self.factor(Triads.key), self._open, bool(case.model.condensate)
                )
            case Condensate.key if isinstance(system, FourWaves):
                system.check_condensate(self.span.high)
                return Condensate(
                    system, coupling.scalars[CONDENSATE], self.factor(Triads.key), self._open
                )
            case Decay.key if isinstance(system, Waves):
                return Decay(system, self.factor(Triads.key))
            case Source.key:
                return Source(self.schedule(key))
            case Damping.key:
                return Damping(self.schedule(key))
            case Growth.key | "forcing.diameter_growth":
                return self._growth
            case Breakage.key:
                loses = case.domain.omega_min > 0
                return Breakage(self._cause(), self.fragments, loses, self.factor(key))
            case Nucleation.key if case.nucleation:
                rate = coupling.law(case.nucleation.rate, "nucleation.rate")
                return Nucleation(rate, self._growth, self._size_of_nuclei())
            case _ if key.startswith(Variable.key) and case.variables:
                name = key.split(".")[1]
                rate = coupling.law(case.variables[name].rate, key, signed=True)
                return Variable(coupling.scalars[name], rate)
        return replace(self.triads(self.in_time or self._system), factor=self.factor(Triads.key))

    def factor(self, section: str) -> Law | None:
        """What the kernels of a section owe to the solution, times model.factor."""
        case, keys = self.case, [f"{section}.{key}" for key in ("kernel", "k1", "k2", "k3")]
        parts = [
            factored(*each, case.names)
            for each in case.functions()
            if each[1] in keys and not callable(each[0])
        ]
        factors = {factor for factor, shape in parts if shape != ZERO}
        if any(callable(each[0]) for each in case.functions() if each[1] in keys) or not factors:
            factors.add(ONE)
        if len({each.form for each in factors}) > 1:
            raise InputError("The three kernels must share their factor. Give it as model.factor.")
        found, given = factors.pop(), case.model.factor if section == Triads.key else None
        if given is not None:
            found = Node("*", (found, parse(given, "model.factor", ("t",), case.names)))
        return None if found == ONE else self.coupling.law(found, f"the kernels of [{section}]")

    @cached_property
    def _growth(self) -> Growth:
        case, key = self.case, TAKERS[self.case.forcing.growth is None]
        schedule, root = self.schedule(key), 3 if case.forcing.diameter_growth else 1
        if self.span.low > 0 and case.by_diameter and (case.method.degree or 3) >= 3:
            root = 3  # over the decades of such a domain, spectra are smoother in the diameter
        if case.nucleation and self.span.low == 0:
            smaller, small = np.abs(
                schedule.profile(self.floor * np.array([1, 1e6]), schedule.peaks[0])
            )
            root = 3 if smaller < small / 2 else root
        if self._diverges and case.nucleation:
            raise InputError("Nuclei cannot join data whose number diverges. Set domain.omega_min.")
        if root == 3 and (case.method.degree or 3) < 3:
            raise InputError(
                f"{key} needs method.degree = 3 or more, since the mass is cubic in d."
            )
        if self._diverges:
            return Growth(
                schedule, self._open, _NEGLIGIBLE * case.method.tolerance * self.smallest, self._end
            )
        return Growth(schedule, self._open, None, self._end, root)

    def _size_of_nuclei(self) -> Law | None:
        given, sizes = self.case.nucleation, self.case.model.sizes
        if given and given.omega is not None:
            return self.coupling.law(given.omega, "nucleation.omega")
        if not (given and sizes) or given.diameter is None:
            return None
        law = self.coupling.law(given.diameter, "nucleation.diameter")
        cube = Node("pow", (law.formula, Node("number", value=3.0)))
        return replace(law, formula=Node("*", (Node("number", value=sizes.volume(1.0)), cube)))

    def _takers(self) -> list[Term]:
        nucleation = [self.term(Nucleation.key)] if self.case.nucleation else []
        return [self._growth, *nucleation] if self.case.grows else []

    def _integrand(self, formula: Node) -> Profile:
        found = formula_profile(self.case, formula, "An integrand", self._system, self.coupling)
        return replace(found, is_rate=True)

    def triads(self, kernels: TimeDependentKernel | System) -> Triads:
        in_time, systems = (
            (kernels, kernels.systems)
            if isinstance(kernels, TimeDependentKernel)
            else (None, [kernels])
        )
        shapes = tuple(Shape(system, self.seams(system)) for system in systems)
        return Triads(shapes, self._open, in_time)

    def seams(self, system: System) -> Seams | None:
        functions = () if self.span.measure.stride else system.functions
        return Seams(functions, self.floor, self.span.high) or None

    @cached_property
    def in_time(self) -> TimeDependentKernel | None:
        if not self._system.varies:
            return None
        kernels = self.kernels(self.system_at)
        return follow(kernels, self.stops(kernels, "model"), self._end, self.case.method.tolerance)

    def kernels(self, at: SystemAt) -> Kernels:
        whole, high = bool(self.span.measure.stride), self.case.domain.omega_max
        low = 1.0 if whole else self.span.low or _FELT * self.smallest
        return Kernels(at, low, high, whole)

    def stops(self, kernels: Kernels, section: str) -> Array:
        given = self.case.model if section == "model" else self.case.breakage or ()
        hidden = any(callable(value) for _, value in given)
        formula = None if hidden else Node("*", self.formulas(section))
        return kernels.stops(formula, self._end, self._breakpoints)

    def formulas(self, section: str) -> tuple[Node, ...]:
        own = [each for each in self.case.formulas() if each[1].startswith(section)]
        return tuple(parse(*each, self.case.names) for each in own)

    @cached_property
    def span(self) -> Span:
        case, domain = self.case, self.case.domain
        if not domain.discrete:
            return Span(CONTINUUM, domain.omega_min, domain.omega_max)
        data = [(self._data, 0.0)]
        if case.forcing.source:
            source = build_profile(case, Source.key, self._system, self.coupling)
            data += [(source, time) for time in plan(source, self._end, self._breakpoints).peaks]
        stride, jagged = support(data, case.method.tolerance)
        if case.breakage:  # fragments fill the sizes between
            stride, jagged = 1, jagged * (stride == 1)
        if (earlier := case.initial.spectrum) and (kept := round(2 * earlier["edges"][0])) > 1:
            if case.breakage or (data[1:] and support(data[1:], 1.0)[0] % kept):
                raise InputError(
                    f"The initial result holds only the multiples of {kept}, and this case would "
                    "fill other sizes. List its counts in initial.counts."
                )
            stride, jagged = kept, 0.0
        high = stride * (domain.omega_max // stride + 0.5)
        return Span(WholeSizes(stride), stride / 2, high, jagged)

    @cached_property
    def _data(self) -> Profile:
        """The initial data on the case's domain, before its span is known."""
        return build_profile(self.case, "initial", self._system, self.coupling)

    @cached_property
    def initial(self) -> Profile:
        return self.profile("initial")

    @cached_property
    def floor(self) -> float:
        """Forcing and kernels are searched as far down as the initial data."""
        return self.initial.bottom()

    @cached_property
    def smallest(self) -> float:
        """The lowest peak of the initial data or the source."""
        source = self.schedule(Source.key) if self.case.forcing.source else None
        modes = [source.profile.lowest_mode(time) for time in source.peaks] if source else []
        return min([self.initial.lowest_mode(), *modes])

    def profile(self, key: str) -> Profile:
        measure, low, high, _ = self.span
        floor = np.inf if key == "initial" else self.floor
        found = build_profile(self.case, key, self._system, self.coupling)
        return replace(found, low=low, high=high, measure=measure, floor=floor)

    def schedule(self, key: str) -> Schedule:
        if key not in self._schedules:
            self._schedules[key] = self.coupling.schedule(
                self.profile(key), Node("*", self.formulas(key))
            )
        return self._schedules[key]

    @cached_property
    def law(self) -> UserFunction | None:
        """Of the fragments; None for halves."""
        if (spec := self.case.breakage) is None or spec.in_halves:
            return None
        usual = "2/(a - 1)" if self.span.measure.stride else "2/a"
        given = usual if spec.fragments is None else spec.fragments
        return user_function("breakage.fragments", given, ("w", "a"), self.case.names)

    @cached_property
    def fragments(self) -> Fragments:
        if self.span.measure.stride:
            return fragments.survey_whole(self.law, self.case.domain.omega_max)
        high = self.span.high
        parents = np.geomspace(self.span.low or 1e-3 * self.smallest, high, 9)[1:]
        if "breakage.rate" in self.case.data():  # the law need not hold for sizes that never break
            rate = self.schedule("breakage.rate")
            parents = parents[np.any([rate.profile(parents, t) for t in rate.peaks], axis=0)]
        return fragments.survey(self.law, parents if len(parents) else np.array([high]))

    def pair_functions(self, section: str, time: float) -> tuple[UserFunction, ...]:
        """The kernels that the user gave for the model or for breakage."""
        if section == Triads.key:
            return self.system_at(time).functions
        return (self._impacts.at(time),) if self._impacts else ()

    @cached_property
    def _impacts(self) -> UserFunction | None:
        if not self.case.breakage or (given := self.case.breakage.kernel) is None:
            return None
        return user_function("breakage.kernel", given, PAIR_VARIABLES, self.case.names)

    def _cause(self) -> Schedule | Impacts:
        if (kernel := self._impacts) is None:
            return self.schedule("breakage.rate")
        if not kernel.varies:
            return Impacts(kernel, np.empty(0))
        kernels = self.kernels(lambda time: Smoluchowski(kernel.at(time)))
        return Impacts(kernel, self.stops(kernels, Breakage.key))

    @property
    def _open(self) -> bool:
        return self.case.domain.boundary == "open"

    @property
    def _diverges(self) -> bool:
        """Whether the number does."""
        source = self.schedule(Source.key) if self.case.forcing.source else None
        fed = any(source.profile.diverges(time) for time in source.peaks) if source else False
        broken = self.case.breakage and self.term(Breakage.key).diverges
        return bool(fed or broken or self.initial.diverges())
