"""Self-similar growth of the typical size s = M2/M1, measured on the last steps of a run.

Under s ∝ (t + t₀)^z, the time is linear in s^κ with κ = 1/z. Three steps give κ whatever t₀ is,
and κ = 0 is exponential growth. Three earlier ones give its uncertainty.
"""

from dataclasses import dataclass

import numpy as np

from triwave.numerics.types import Array

_LEAST = 4.0  # the factor by which s must have grown
_SPREAD = 0.15  # the change of κ, over κ + 0.2, from which the growth counts as not self-similar


@dataclass(frozen=True)
class SelfSimilar:
    """Either s ∝ (t + t₀)^exponent, or s ∝ exp(rate·t)."""

    exponent: float | None
    rate: float | None
    uncertainty: float
    """Of the one that is given."""


def self_similar(history: Array) -> SelfSimilar | None:
    """From rows of t, M1, M2, M3."""
    rows = history[(history[:, 1:3] > 0).all(axis=1)]
    times, logs = rows[:, 0], np.log(rows[:, 2] / rows[:, 1])
    if len(rows) < 4 or (grown := logs[-1] - logs.min()) < np.log(_LEAST):
        return None
    chosen, gap = [len(rows) - 1], min(grown / 6, 1.0)
    while len(chosen) < 4 and len(
        below := np.flatnonzero(logs[: chosen[0]] < logs[chosen[0]] - gap)
    ):
        chosen.insert(0, below[-1])
    if len(chosen) < 4:
        return None
    earlier, kappa = (_kappa(times[some], logs[some]) for some in (chosen[:3], chosen[1:]))
    if not (spread := abs(kappa - earlier)) < _SPREAD * (kappa + 0.2):
        return None
    if kappa > 2 * spread + 1e-2:
        return SelfSimilar(1 / kappa, None, spread / kappa**2)
    before, rate = (np.diff(logs[chosen]) / np.diff(times[chosen]))[1:].tolist()
    return SelfSimilar(None, rate, abs(rate - before)) if kappa > -2 * spread - 1e-2 else None


def _kappa(times: Array, logs: Array) -> float:
    (first, second), gaps, kappas = np.diff(logs), np.diff(times), np.linspace(-10, 10, 4000)
    with np.errstate(all="ignore"):
        ratios = np.log(-np.expm1(kappas * second) / np.expm1(-kappas * first))
        return float(np.interp(np.log(gaps[1] / gaps[0]), ratios, kappas, np.nan, np.nan))
