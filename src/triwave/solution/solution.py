"""What a run gives: plain records, and the numbers that follow from them."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from triwave.cases.members import members_of
from triwave.cases.schema import Case
from triwave.errors import InputError, brief, suggest
from triwave.model.budget import ACTION, ENERGY, Budget, Ledger
from triwave.model.four_waves import FourWaves
from triwave.model.problem import Problem
from triwave.model.system import System
from triwave.numerics.types import Array
from triwave.solution.balance import Balance, balance
from triwave.solution.records import Facts, RunState
from triwave.solution.sampling import sample
from triwave.solution.spectra import Spectrum
from triwave.solution.variables import Variable, variables
from triwave.theories.cascades import Cascade, by_frequency
from triwave.theories.decay import BOUND, decay_exponent
from triwave.theories.equilibrium import Equilibrium, equilibrium
from triwave.theories.kz import Theory, theories
from triwave.theories.similarity import SelfSimilar, self_similar


class Part(NamedTuple):
    """What a solution holds of a population beside its frames."""

    system: System | None
    ledger: Ledger
    history: Array


@dataclass(eq=False)
class Solution:
    case: Case
    frames: list[Spectrum]
    history: Array
    """Rows of t, M1, M2, M3 after the steps."""
    state: RunState | None
    """None if it is not a run in time."""
    facts: Facts
    system: System | None
    """None for a sum of populations, or if it was made of callables that a file could not keep."""
    ledger: Ledger = field(default_factory=Ledger)
    populations: dict[str, Part] = field(default_factory=dict)
    within: "tuple[Solution, str] | None" = None
    """If it is a population or a stream: the solution that it belongs to, and its name."""

    @property
    def whole(self) -> "Solution":
        return self.within[0] if self.within else self

    @property
    def name(self) -> str:
        return self.within[1] if self.within else ""

    @property
    def streams(self) -> list[str]:
        return list(self.frames[0].streams)

    @property
    def is_stream(self) -> bool:
        return self.name in self.whole.streams

    def part(self, name: str) -> "Solution":
        """A population or a stream; the whole, for no name."""
        if not name:
            return self
        if name not in self._parts:
            hint = suggest(str(name), self._parts) if self._parts else "This result has none."
            raise InputError(f"{brief(name)} is no population or transfer. {hint}")
        return self._parts[name]

    @cached_property
    def _parts(self) -> dict[str, "Solution"]:
        """A stream has the model of the population that it leaves."""
        found, known = {}, list(self.populations.values())
        for member in members_of(self.case):
            kind, name, places, _ = member.role
            if kind == "collisions":
                continue
            frames, (system, ledger, history) = (
                [x.part(name) for x in self.frames],
                known[places[0]],
            )
            if kind == "transfers":
                ledger, history = Ledger(), np.array([[x.time, *x.moments()[1:]] for x in frames])
            found[name] = Solution(
                member, frames, history, None, self.facts, system, ledger, within=(self, name)
            )
        return found

    @property
    def history_with_parts(self) -> Array:
        """With M1 to M3 of each population as further columns."""
        return np.hstack([self.history, *(x.history[:, 1:] for x in self.populations.values())])

    @cached_property
    def times(self) -> Array:
        return np.array([frame.time for frame in self.frames])

    @cached_property
    def arrays(self) -> dict[str, Any]:
        """The outputs that `variables.py` declares; of several populations, those of their sum."""
        return sample(self.frames, self.system, self.case, self.ledger)

    @property
    def moments(self) -> Array:
        return np.array(self.arrays["moment"])

    @property
    def declared(self) -> dict[str, Variable]:
        return variables(self.ledger, self.case, self.frames[0].scalars)

    @property
    def balances(self) -> list[Balance]:
        """A stream has none."""
        amounts, budgets = np.array([x.ledger for x in self.frames]), self.ledger.budgets
        return [
            balance(x, self.ledger, self.held(x), amounts) for x in budgets if not self.is_stream
        ]

    def held(self, budget: Budget) -> Array:
        """The budget's moment and its reservoirs, by saved time."""
        beside = sum(self.arrays.get(name, 0) for name in budget.reservoirs)
        return np.asarray(self.moments[:, budget.order] + beside)

    @cached_property
    def theories(self) -> dict[str, Theory]:
        domain = self.case.domain
        if not (self.system and self.system.has_triads and self._only_classical_triads):
            return {}
        return theories(self.system, domain.omega_min, domain.omega_max)

    @property
    def _only_classical_triads(self) -> bool:
        """Whether nothing but triads with constant kernels carries energy along ω."""
        case, varies = self.case, self.system and self.system.varies
        others = case.model.has_quartets or case.model.bosons or case.grows or case.breakage
        return not (case.linked or varies or case.has_factor or others)

    @property
    def cascading(self) -> bool:
        """Whether a steady state could have a range of constant flux."""
        return not (self.case.grows or self.case.breakage or self.case.linked)

    @property
    def decay_bound(self) -> float | None:
        """Das and Tran's bound on the late decay, if this is their equation."""
        return BOUND if self._only_classical_triads else None

    @property
    def cascades(self) -> dict[str, Cascade]:
        known = isinstance(self.system, FourWaves) and not (
            self.case.has_factor or self.case.linked
        )
        return by_frequency(self.system) if known else {}

    @cached_property
    def equilibrium(self) -> Equilibrium | None:
        """For a 4-wave system: the one that its last action and energy imply."""
        if self.case.linked or not isinstance(self.system, FourWaves):
            return None
        domain, energy = self.case.domain, self.held(ENERGY)[-1]
        action = None if self.system.has_triads else self.held(ACTION)[-1]
        return equilibrium(self.system, domain.omega_min, domain.omega_max, action, energy)

    @property
    def decay(self) -> float | None:
        """The exponent of the energy's late decay, in a run without a source."""
        decaying = self.case.forcing.source is None and self.facts.blowup is None
        decaying &= not (self.case.grows or self.case.by_diameter or self.case.linked)
        return decay_exponent(self.history) if decaying else None

    @cached_property
    def self_similar(self) -> SelfSimilar | None:
        return None if self.facts.blowup or self.is_stream else self_similar(self.history)

    @property
    def tolerance(self) -> float | None:
        method = self.case.method
        return method.tolerance if method.scheme == "galerkin" or method.dt is None else None

    def saved(self, time: float | None) -> Spectrum | None:
        """The frame at `time`, by default the last; None if that time was not saved."""
        if time is None:
            return self.frames[-1]
        nearest = self._nearest(time)
        return nearest if abs(nearest.time - float(time)) <= 1e-9 * nearest.time else None

    def frame(self, time: float | None) -> Spectrum:
        if frame := self.saved(time):
            return frame
        raise InputError(
            f"t = {float(time or 0):g} was not saved; the nearest saved time is "
            f"{self._nearest(time or 0).time:.12g}. Add it to time.save."
        )

    def _nearest(self, time: float) -> Spectrum:
        if np.ndim(time) or isinstance(time, str):
            raise InputError(f"time = {brief(time)} should be one number.")
        return self.frames[int(np.abs(self.times - float(time)).argmin())]


def solution_of(
    case: Case,
    problem: Problem,
    frames: list[Spectrum],
    history: Array,
    state: RunState | None,
    facts: Facts,
) -> Solution:
    """The `history` is with its parts."""
    if not problem.named:
        return Solution(case, frames, history, state, facts, problem.single.system, problem.ledger)
    columns = np.split(history[:, 4:], len(problem.populations), axis=1)
    parts = {
        each.name: Part(each.system, each.ledger, np.hstack([history[:, :1], own]))
        for each, own in zip(problem.populations, columns, strict=True)
    }
    return Solution(case, frames, history[:, :4], state, facts, None, problem.ledger, parts)
