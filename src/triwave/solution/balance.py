"""How a budget closed."""

from dataclasses import dataclass

import numpy as np

from triwave.model.budget import Budget, Ledger, Line
from triwave.numerics.types import Array


@dataclass(frozen=True)
class Balance:
    budget: Budget
    initial: float
    final: float
    totals: dict[Line, float]
    entered: float
    residual: float
    """The largest imbalance at any saved time, over all that entered."""


def balance(budget: Budget, ledger: Ledger, moment: Array, amounts: Array) -> Balance:
    """The `moment`, with its reservoirs, and the ledger's `amounts` are by saved time."""
    signs = np.array(ledger.signs(budget))
    entered = float(moment[0] + np.maximum(-signs * amounts[-1], 0).sum())
    imbalance = float(np.abs(moment + signs @ amounts.T - moment[0]).max())
    totals = {
        line: float(amounts[-1, ledger[line]]) for line in ledger.lines if line.budget == budget
    }
    residual = imbalance / entered if entered else 0.0
    return Balance(budget, float(moment[0]), float(moment[-1]), totals, entered, residual)
