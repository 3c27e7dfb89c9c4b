"""Budgets: for each, a moment and the cumulative amounts that have entered and left it.

These amounts, the ledger, are a block of the state and are stepped along with it. So
moment + Σ sign·amount is constant to round-off.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

ENTERS, LEAVES = -1.0, 1.0
CONDENSATE = "condensate"
SEED = 1e-12
"""The share of the action from which a condensate grows."""


@dataclass(frozen=True)
class Budget:
    name: str
    order: int
    """Of the moment that it accounts for."""

    @property
    def reservoirs(self) -> tuple[str, ...]:
        """The scalars that count with the moment, where a problem has them."""
        return () if self.order else (CONDENSATE,)


@dataclass(frozen=True)
class Line:
    budget: Budget
    name: str
    sign: float
    label: str
    description: str
    internal: bool = False
    """Whether it passes between populations, and so is no line of their sum."""

    @property
    def variable(self) -> str:
        """The line's name in a dataset."""
        return f"{self.budget.name}_{self.name}"


ENERGY, ACTION = Budget("energy", 1), Budget("action", 0)
OUTFLOW = Line(ENERGY, "outflow", LEAVES, "outflow", "energy that has left through ω_max")
INJECTED = Line(ENERGY, "injected", ENTERS, "injected", "energy that the source has added")
DISSIPATED = Line(ENERGY, "dissipated", LEAVES, "dissipated", "energy that the damping has removed")
ACTION_OUTFLOW = Line(ACTION, "outflow", LEAVES, "outflow", "action that has left through ω_max")
ACTION_INJECTED = Line(ACTION, "injected", ENTERS, "injected", "action that the source has added")
ACTION_DISSIPATED = Line(
    ACTION, "dissipated", LEAVES, "dissipated", "action that the damping has removed"
)
NUMERICAL = Line(
    ENERGY,
    "numerical",
    ENTERS,
    "numerical gain",
    "energy that the plain finite-volume scheme has made or lost",
)


def passing(name: str, sign: float, internal: bool = True, budget: Budget = ENERGY) -> Line:
    """The line on which the transfer or collision `name` enters or leaves a population."""
    way, verb = ("in", "brought") if sign == ENTERS else ("out", "taken")
    text = f"{budget.name} that a transfer or a collision has {verb}"
    return Line(budget, f"{way}_{name}", sign, f"{name} ({way})", text, internal)


@dataclass(frozen=True)
class Ledger:
    """Every ledger starts with the four lines that every result file holds, the outflow first."""

    lines: tuple[Line, ...] = (OUTFLOW, INJECTED, DISSIPATED, NUMERICAL)

    def __len__(self) -> int:
        return len(self.lines)

    def __getitem__(self, line: Line) -> int:
        return self._places[line.budget.name, line.name]

    def __contains__(self, line: Line) -> bool:
        return (line.budget.name, line.name) in self._places

    @cached_property
    def _places(self) -> dict[tuple[str, str], int]:
        return {(line.budget.name, line.name): i for i, line in enumerate(self.lines)}

    def including(self, lines: Iterable[Line]) -> "Ledger":
        return Ledger(tuple(dict.fromkeys([*self.lines, *lines])))

    @cached_property
    def budgets(self) -> list[Budget]:
        return list(dict.fromkeys(line.budget for line in self.lines))

    def signs(self, budget: Budget) -> list[float]:
        """The sign of each line in this budget; 0 for those of others."""
        return [line.sign * (line.budget == budget) for line in self.lines]


def of_sum(ledgers: Sequence[Ledger]) -> Ledger:
    """The ledger of several populations together, with the budgets that they all keep."""
    return Ledger().including(
        line
        for ledger in ledgers
        for line in ledger.lines
        if not line.internal and all(line.budget in each.budgets for each in ledgers)
    )
