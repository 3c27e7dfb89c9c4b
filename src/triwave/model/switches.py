"""Where formulas change abruptly as the solution changes.

where(T < 25, ...) or a narrow Gaussian in T may be zero at every stage of a long step, so that no
error estimate sees it. But T − 25 changes its sign along the step. `landmarks.py` does the same for
the parts of a formula that depend on ω or t alone, before the run.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from triwave.model.evaluation import Evaluator, evaluator
from triwave.model.expression import Node
from triwave.model.feedback import Instant, in_order
from triwave.model.landmarks import watched, zeros
from triwave.model.laws import Integral
from triwave.model.profile import Profile
from triwave.model.terms.base import Term
from triwave.numerics.panels import find_panels
from triwave.numerics.thinning import evenly
from triwave.numerics.types import Array, Curve, Mask

Course = Callable[[Array], dict[str, Any]]
"""From shares of a step to t and the quantities there, by name."""

_SHARES = np.linspace(0, 1.1, 221)  # a little beyond the step, to see a switch that is next
_CHATTERING = 2  # crossings without leaving the noise, after which a switch is not followed
_AWAY = 0.2  # of its largest value: how far it must then go to be followed again
_ROUND_OFF = 1e-13  # of the quantities: an expression that so little can change counts as 0
_PROBED_SIZES = 16


class Crossing(NamedTuple):
    share: float
    """Of the step."""
    place: int | None
    """Of the expression that changes its sign; None for a callable."""


class Switches:
    """The expressions of a sum of terms that hold quantities, and whose zeros a step must meet."""

    def __init__(self, terms: Sequence[Term], tolerance: float) -> None:
        needs = in_order(each for term in terms for each in term.needs)
        schedules = [each for term in terms for each in term.schedules]
        schedules += [each.schedule for each in needs if isinstance(each, Integral)]
        formulas = [law.formula for term in terms for law in term.laws]
        self._callables = [probe for each in formulas for probe in _probes(each, None)]
        for profile in (each.profile for each in schedules):
            if profile.whole:
                formulas.append(profile.whole)
                self._callables += _probes(profile.whole, profile)
        self.expressions = [each for formula in formulas for each in _expressions(formula, False)]
        first = {each: place for place, each in reversed(list(enumerate(self.expressions)))}
        self._evaluators = {place: evaluator(each) for each, place in first.items()}
        self._tolerance = tolerance
        self._largest = dict.fromkeys(self._evaluators, 0.0)
        self._crossed = dict.fromkeys(self._evaluators, 0)

    def __bool__(self) -> bool:
        return bool(self._evaluators or self._callables)

    def value(self, place: int, now: Instant) -> float:
        with np.errstate(all="ignore"):
            return float(evaluator(self.expressions[place])({"t": now.time, **now.values}))

    def first(self, course: Course) -> Crossing | None:
        """The first switch along a step, or just beyond it."""
        sampled, found = course(_SHARES), []
        nudged = {name: x * (1 + _ROUND_OFF * (name != "t")) for name, x in sampled.items()}
        with np.errstate(all="ignore"):
            for place, evaluate in self._evaluators.items():
                values = np.nan_to_num(evaluate(sampled)) + 0 * _SHARES
                values[np.abs(values) < np.abs(np.nan_to_num(evaluate(nudged)) - values)] = 0
                if len(start := np.flatnonzero(self._clear(place, values))) > 1:
                    shares = _SHARES[start[0] :]
                    roots = zeros(_along(evaluate, course), shares, False, values[start[0] :])
                    found += [Crossing(float(roots.min()), place)] if len(roots) else []
            for probe in self._callables:
                panels = find_panels(
                    _along(probe, course), _SHARES[[0, -1]], _SHARES, tolerance=self._tolerance
                )
                inner = panels.edges[1:-1][panels.edges[1:-1] > self._tolerance]
                found += [Crossing(float(inner[0]), None)] if len(inner) else []
        return min(found, key=lambda each: each.share, default=None)

    def accept(self, course: Course) -> None:
        """Take note of a step that the run has made."""
        ends = course(np.array([0.0, 1.0]))
        for place, evaluate in self._evaluators.items():
            with np.errstate(all="ignore"):
                before, after = np.nan_to_num(evaluate(ends)) + np.zeros(2)
            self._largest[place] = largest = max(self._largest[place], abs(before), abs(after))
            crossed = self._crossed[place] + bool(np.sign(before) != np.sign(after))
            noise = _AWAY if crossed >= _CHATTERING else self._tolerance
            self._crossed[place] = crossed if abs(after) <= noise * largest else 0

    def _clear(self, place: int, values: Array) -> Mask:
        """The points at which the sign of an expression counts. That is all, unless it starts at
        0 or chatters about 0, as a thermostat's does: then it must first leave the noise."""
        sizes, chatters = np.abs(values), self._crossed[place] >= _CHATTERING
        if values[0] and not chatters:
            return np.ones(len(values), bool)
        noise = _AWAY if chatters else self._tolerance
        return np.asarray(sizes > noise * max(self._largest[place], sizes.max()))


def interpolated(shares: Array, values: Mapping[str, Array]) -> Course:
    """The polynomials through these values at these shares of a step. The first share is 0."""
    rows = np.array(list(values.values()))
    vandermonde = np.vander(shares[1:], increasing=True) * shares[1:, None]
    powers = np.linalg.solve(vandermonde, (rows[:, 1:] - rows[:, :1]).T)

    def course(at: Array) -> dict[str, Any]:
        found = rows[:, 0] + at[..., None] ** np.arange(1, len(shares)) @ powers
        return dict(zip(values, np.moveaxis(found, -1, 0), strict=True))

    return course


def _along(evaluate: Callable[[dict[str, Any]], Any], course: Course) -> Curve:
    return lambda shares: evaluate(course(shares)) + 0 * shares


def _expressions(node: Node, bent: bool) -> Iterator[Node]:
    """A sum can hide a feature only if it is `bent`: within a function, a power or a divisor."""
    own, sharp = watched(node)
    follows = own and own.quantities and own.variables <= {"t"} and not own.is_opaque
    if own and follows and (sharp or bent):
        yield own
    for place, arg in enumerate(node.args):
        linear = node.op in ("+", "-", "*", "negative", "where") or (node.op == "/" and not place)
        yield from _expressions(arg, bent or not linear)


def _probes(formula: Node, profile: Profile | None) -> Iterator[Callable[[dict[str, Any]], Any]]:
    """A probe for each callable that is given quantities: its values, summed over some sizes."""
    for node in (each for each in formula.walk() if each.op == "call" and each.quantities):
        edges = profile.panels.edges if profile and node.variables - {"t"} else np.ones(2)
        sizes = ((edges[1:] + edges[:-1]) / 2)[evenly(len(edges) - 1, _PROBED_SIZES)]

        yield partial(_probe, evaluator(node), profile, sizes)


def _probe(
    evaluate: Evaluator, profile: Profile | None, sizes: Array, values: dict[str, Any]
) -> Any:
    lifted = {name: np.asarray(each)[..., None] for name, each in values.items()}
    at = profile.variables(sizes, lifted["t"]) if profile else {}
    return np.nan_to_num(np.real(evaluate({**at, **lifted})) + 0 * lifted["t"]).sum(axis=-1)
