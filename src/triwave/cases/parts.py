"""The terms of one part of a case: a spectrum, a transfer, a collision, or the variables."""

from dataclasses import replace
from functools import cached_property
from typing import NamedTuple, Protocol

import numpy as np

from triwave.cases import sections
from triwave.cases.coupling import Coupling
from triwave.cases.cut_off import cut_off
from triwave.cases.data import build_profile, formula_profile
from triwave.cases.formula import parse
from triwave.cases.members import Member
from triwave.cases.schema import Case
from triwave.cases.sections import PAIR_VARIABLES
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
from triwave.model.problem import Totals
from triwave.model.profile import Profile
from triwave.model.schedule import Schedule, plan
from triwave.model.seams import Seams
from triwave.model.system import Half, Smoluchowski, System
from triwave.model.terms.base import Term
from triwave.model.terms.breakage import Breakage, Impacts
from triwave.model.terms.damping import Damping
from triwave.model.terms.decay import Decay
from triwave.model.terms.diffusion import Diffusion
from triwave.model.terms.growth import Growth
from triwave.model.terms.nucleation import Nucleation
from triwave.model.terms.quartets import Condensate, Quartets
from triwave.model.terms.source import Source
from triwave.model.terms.transfer import Departure
from triwave.model.terms.triads import Shape, Triads
from triwave.model.terms.variables import Variable
from triwave.model.waves import Waves
from triwave.numerics.measure import Measure
from triwave.numerics.types import Array

GROWTHS = (Growth.key, "forcing.diameter_growth")
DIFFUSIONS = (Diffusion.key, "forcing.diameter_diffusion")
TAKERS = (*GROWTHS, *DIFFUSIONS, Nucleation.key)
"""The keys of the terms whose gain of mass is the uptake."""
_NEGLIGIBLE = 0.1  # × the tolerance × the smallest mode: about that share of the mass is below it
_FELT = 1e-9  # of the smallest mode: the least size at which kernels are followed in time


class Span(NamedTuple):
    """The sizes that a problem lives on."""

    measure: Measure
    low: float
    high: float
    jagged: float = 0.0


class Shared(Protocol):
    """What the parts of a problem have in common. `building.Builder` explains each."""

    coupling: Coupling

    @property
    def span(self) -> Span: ...
    @property
    def floor(self) -> float: ...
    @property
    def smallest(self) -> float: ...
    @property
    def root(self) -> int: ...
    @property
    def diverges(self) -> bool: ...
    @property
    def diffuses(self) -> bool: ...


class Part:
    """Each of its terms and functions is made once, when it is first needed."""

    searched: "Part | None" = None
    """The same part of a slightly different case, from which it takes all that was searched for."""

    def __init__(self, case: Case, shared: Shared, place: int, idle: bool = False) -> None:
        """Its terms act on the population at this `place`. An `idle` one is given a growth of 0."""
        if idle:
            forcing = case.forcing.model_copy(update={"growth": sections.Damping(formula=0)})
            case = case.model_copy(update={"forcing": forcing})
        self.case, self.names, self._end = case, case.names, case.time.end
        self.shared, self.coupling, self._place, self._idle = shared, shared.coupling, place, idle
        self._schedules: dict[str, Schedule] = {}

    @property
    def span(self) -> Span:
        return self.shared.span

    @cached_property
    def system_at(self) -> SystemAt:
        return system_in_time(self.case.model, self.names)

    @cached_property
    def _system(self) -> System:
        return self.system_at(0.0)

    @property
    def start(self) -> Start:
        name = self.case.role.name if isinstance(self.case, Member) else ""
        return Start(name, self.in_time.systems[0] if self.in_time else self._system, self.initial)

    def check(self) -> list[str]:
        """Refuse faulty kernels and data. Returns warnings."""
        domain = self.case.domain
        warnings = self._system.check(1.0 if domain.discrete else self.span.low, domain.omega_max)
        self.initial.lowest_mode()
        return warnings

    def losses(self) -> tuple[dict[str, Totals], list[str]]:
        """Once its terms are made: the totals of its data, and warnings of what does not count."""
        data = {"initial": self.initial} | {k: each.profile for k, each in self._schedules.items()}
        amounts = {key: each for key, each in data.items() if not each.is_rate}
        inputs, warnings = ({}, []) if self.span.measure.stride else cut_off(self.case, amounts)
        warnings += self._equalities(data)
        if self.case.breakage and (miss := self.fragments.miss):
            key = self.names.key("breakage.fragments")
            warnings.append(f"{key} adds up to {1 + miss:.6g} × its parent, and is rescaled to 1.")
        return inputs, warnings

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
        return {key: self.term(key) for key in self._keys()}

    def term(self, key: str) -> Term:
        return replace(self._term(key), population=self._place)

    def _keys(self) -> list[str]:
        forcings = [key for key in self.case.data() if key.startswith("forcing.")]
        functions, galerkin = self._system.functions, self.case.method.scheme == "galerkin"
        collides = not (galerkin and functions and all(each.is_zero for each in functions))
        others = [key for key in ("breakage", "nucleation") if getattr(self.case, key)]
        model, triads = self.case.model, self._system.has_triads
        collisions = {
            Triads.key: triads and collides,
            Decay.key: triads and model.bosons,
            Quartets.key: model.has_quartets,
            Condensate.key: model.condensate,
        }
        return [*filter(collisions.get, collisions), *forcings, *others]

    def _term(self, key: str) -> Term:
        case, coupling, system = self.case, self.coupling, self._system
        match key:
            case Quartets.key if isinstance(system, FourWaves):
                given = self.span.high, case.method.tolerance, self.factor(Triads.key), self._open
                return Quartets(system, *given, bool(case.model.condensate))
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
            case Diffusion.key:
                return Diffusion(self.schedule(key))
            case "forcing.diameter_diffusion" if case.model.sizes:
                return Diffusion(self.schedule(key), case.model.sizes.volume(1.0) ** (2 / 3))
            case Breakage.key:
                loses = case.domain.omega_min > 0
                return Breakage(self._cause(), self.fragments, loses, self.factor(key))
            case Nucleation.key if case.nucleation:
                rate = coupling.law(case.nucleation.rate, "nucleation.rate", self.names)
                return Nucleation(rate, self._growth, self._size_of_nuclei())
        return replace(self.triads(self.in_time or self._system), factor=self.factor(Triads.key))

    def factor(self, section: str) -> Law | None:
        """What the kernels of a section owe to the solution, times model.factor."""
        case, keys = self.case, [f"{section}.{key}" for key in ("kernel", "k1", "k2", "k3")]
        parts = [
            factored(*each, self.names)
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
            found = Node("*", (found, parse(given, "model.factor", ("t",), self.names)))
        owner = f"the kernels of [{self.names.section or section}]"
        return None if found == ONE else self.coupling.law(found, owner, self.names)

    @property
    def _growth_key(self) -> str:
        return GROWTHS[self.case.forcing.growth is None]

    @property
    def root(self) -> int:
        """The root of the coordinate in which its growth is smoothest."""
        case = self.case
        # Over the decades of a domain from ω_min > 0, spectra are smoother in the diameter.
        wide = self.span.low > 0 and case.by_diameter and (case.method.degree or 3) >= 3
        if case.forcing.diameter_growth or wide:
            return 3
        if case.nucleation and self.span.low == 0:
            schedule, sizes = (
                self.schedule(self._growth_key),
                self.shared.floor * np.array([1, 1e6]),
            )
            smaller, small = np.abs(schedule.profile(sizes, schedule.peaks[0]))
            return 3 if smaller < small / 2 else 1
        return 1

    @cached_property
    def _growth(self) -> Growth:
        case, shared, schedule = self.case, self.shared, self.schedule(self._growth_key)
        diffuses = any(key in case.data() for key in DIFFUSIONS)
        if shared.diverges and (case.nucleation or shared.diffuses):
            cause = "Nuclei" if case.nucleation else "Diffusion"
            raise InputError(
                f"{cause} cannot join data whose number diverges. Set domain.omega_min."
            )
        if shared.root == 3 and (case.method.degree or 3) < 3:
            raise InputError(
                f"{self._growth_key} needs method.degree = 3 or more, since the mass is cubic in d."
            )
        if shared.diverges:
            negligible = _NEGLIGIBLE * case.method.tolerance * shared.smallest
            return Growth(schedule, self._open, negligible, self._end)
        return Growth(schedule, self._open, None, self._end, shared.root, self._idle, diffuses)

    def _size_of_nuclei(self) -> Law | None:
        given, sizes = self.case.nucleation, self.case.model.sizes
        if given and given.omega is not None:
            return self.coupling.law(given.omega, "nucleation.omega", self.names)
        if not (given and sizes) or given.diameter is None:
            return None
        law = self.coupling.law(given.diameter, "nucleation.diameter", self.names)
        cube = Node("pow", (law.formula, Node("number", value=3.0)))
        return replace(law, formula=Node("*", (Node("number", value=sizes.volume(1.0)), cube)))

    def takers(self) -> list[Term]:
        return [self.term(key) for key in self._keys() if key in TAKERS]

    def integrand(self, formula: Node) -> Profile:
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
        return Seams(functions, self.shared.floor, self.span.high) or None

    @cached_property
    def in_time(self) -> TimeDependentKernel | None:
        if not self._system.varies:
            return None
        kernels = self.kernels(self.system_at)
        return follow(kernels, self.stops(kernels, "model"), self._end, self.case.method.tolerance)

    def kernels(self, at: SystemAt) -> Kernels:
        whole, high = bool(self.span.measure.stride), self.case.domain.omega_max
        low = 1.0 if whole else self.span.low or _FELT * self.shared.smallest
        return Kernels(at, low, high, whole)

    def stops(self, kernels: Kernels, section: str) -> Array:
        given = self.case.model if section == "model" else self.case.breakage or ()
        hidden = any(callable(value) for _, value in given)
        formula = None if hidden else Node("*", self.formulas(section))
        return kernels.stops(formula, self.coupling.horizon)

    def formulas(self, section: str) -> tuple[Node, ...]:
        own = [each for each in self.case.formulas() if each[1].startswith(section)]
        return tuple(parse(*each, self.names) for each in own)

    @cached_property
    def source(self) -> list[tuple[Profile, float]]:
        """The source at its peaks, on the case's domain, before its span is known."""
        if not self.case.forcing.source:
            return []
        source = build_profile(self.case, Source.key, self._system, self.coupling)
        return [(source, time) for time in plan(source, self.coupling.horizon).peaks]

    @cached_property
    def data(self) -> Profile:
        """The initial data on the case's domain, before its span is known."""
        return build_profile(self.case, "initial", self._system, self.coupling)

    @cached_property
    def initial(self) -> Profile:
        return self.profile("initial")

    @property
    def amounts(self) -> list[tuple[Profile, float]]:
        """The initial data, and the source at its peaks: each with its time."""
        source = self.schedule(Source.key) if self.case.forcing.source else None
        return [
            (self.initial, 0.0),
            *([(source.profile, t) for t in source.peaks] if source else []),
        ]

    def profile(self, key: str) -> Profile:
        measure, low, high, _ = self.span
        floor = np.inf if key == "initial" else self.shared.floor
        found = build_profile(self.case, key, self._system, self.coupling)
        return replace(found, low=low, high=high, measure=measure, floor=floor)

    def schedule(self, key: str) -> Schedule:
        if self.searched:
            return replace(self.searched.schedule(key), profile=self.profile(key))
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
        return user_function("breakage.fragments", given, ("w", "a"), self.names)

    @cached_property
    def fragments(self) -> Fragments:
        if self.searched:
            return replace(self.searched.fragments, law=self.law)
        if self.span.measure.stride:
            return fragments.survey_whole(self.law, self.case.domain.omega_max)
        high = self.span.high
        parents = np.geomspace(self.span.low or 1e-3 * self.shared.smallest, high, 9)[1:]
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
        return user_function("breakage.kernel", given, PAIR_VARIABLES, self.names)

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


class TransferPart(Part):
    case: Member

    def _keys(self) -> list[str]:
        return [Damping.key]

    def _term(self, key: str) -> Term:
        _, name, places, _ = self.case.role
        return Departure(self.schedule(key), name, places[1] if places[1:] else None)


class CollisionPart(Part):
    """Between two populations it is one half: that in which the first is the smaller, or, if
    `swapped`, the second."""

    case: Member

    def __init__(self, case: Member, shared: Shared, swapped: bool) -> None:
        first, second, into = case.role.places
        super().__init__(case, shared, into)
        self._pair, self._swapped = (second, first) if swapped else (first, second), swapped

    @cached_property
    def system_at(self) -> SystemAt:
        whole = system_in_time(self.case.model, self.names)
        return whole if len(set(self._pair)) == 1 else lambda t: Half(whole(t), self._swapped)

    def triads(self, kernels: TimeDependentKernel | System) -> Triads:
        return replace(super().triads(kernels), pair=self._pair, name=self.case.role.name)


class VariablesPart(Part):
    def check(self) -> list[str]:
        return []

    def losses(self) -> tuple[dict[str, Totals], list[str]]:
        return {}, []

    def formulas(self, section: str) -> tuple[Node, ...]:
        return super().formulas(section or Variable.key)

    def _keys(self) -> list[str]:
        return [f"{Variable.key}.{name}.rate" for name in self.case.variables or ()]

    def _term(self, key: str) -> Term:
        name = key.split(".")[1]
        given = (self.case.variables or {})[name].rate
        return Variable(
            self.coupling.scalars[name], self.coupling.law(given, key, self.names, True)
        )
