"""Steady states along a parameter, and the places where their stability changes."""

from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from triwave.cases.schema import Case
from triwave.solution.solution import Solution


@dataclass(frozen=True)
class Bifurcation:
    kind: Literal["fold", "hopf", "crossing"]
    """At a "crossing" a real eigenvalue changes its sign, and the branch does not turn."""
    value: float
    uncertainty: float
    period: float | None
    """Of the oscillation that starts at a Hopf point."""
    place: int
    """Of its state along the branch."""


class Continuation(NamedTuple):
    """What a branch needs beside its states, to go on."""

    step: float
    scale: float
    """A slow time of the problem."""
    kept: int
    """The number of conserved quantities."""
    largest: list[float]
    """Of each coordinate so far."""


@dataclass
class Followed:
    case: Case
    key: str
    values: list[float] = field(default_factory=list)
    states: list[Solution] = field(default_factory=list)
    bifurcations: list[Bifurcation] = field(default_factory=list)
    message: str | None = None
    """Why it ends early, if it does."""
    continuation: Continuation | None = None
    """None once it has ended."""

    @property
    def warnings(self) -> list[str]:
        """Of those that differ only in their numbers, the first."""
        found: dict[str, str] = {}
        for value, state in zip(self.values, self.states, strict=True):
            for text in state.facts.warnings:
                words = "".join(filter(str.isalpha, text))
                found.setdefault(words, f"At {self.key} = {value:.6g}: {text}")
        return list(found.values())
