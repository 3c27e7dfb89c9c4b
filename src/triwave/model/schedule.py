"""How a source or a damping changes in time: where steps must stop, and where it lives in ω."""

from dataclasses import dataclass, replace
from functools import reduce
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from triwave.model.evaluation import evaluator
from triwave.model.expression import Node
from triwave.model.landmarks import find_landmarks
from triwave.model.profile import Profile, near
from triwave.numerics import legendre
from triwave.numerics.panels import distinct, find_panels
from triwave.numerics.types import Array, Curve

_SHARES = np.array([0.0, 0.0131, 0.1459, 0.382, 0.618, 0.8541, 1 - 1e-12])
_MOST_SURVEYS = 12


class Horizon(NamedTuple):
    """The times of a run, as the search for features in time needs them."""

    end: float
    breakpoints: Array
    roughness: float = 1e-10
    """The relative size of a feature, down to which it gets stops of its own."""


@dataclass(frozen=True, eq=False)
class Schedule:
    profile: Profile
    stops: Array
    """Times that no step may cross: jumps, and the flanks of narrow pulses."""
    peaks: Array
    """Times at which the profile shows its shapes."""
    edges: Array
    """Panels in ω that serve at all times, unless the profile is `moving`."""
    jumps: Array
    moving: bool

    def panels(self, time: float) -> Array:
        return self.profile.survey(time, self.edges).edges if self.moving else self.edges

    def widened(self, high: float, end: float) -> "Schedule":
        """Searched again, on a domain that reaches up to `high`."""
        return plan(replace(self.profile, high=high), Horizon(end, self.stops))


def plan(profile: Profile, horizon: Horizon) -> Schedule:
    """Search `profile` over the times of a run."""
    first, (end, breakpoints, roughness) = profile.panels, horizon
    if not profile.varies:
        return Schedule(profile, np.empty(0), np.zeros(1), first.edges, first.jumps, moving=False)
    landmarks, sharp = _landmarks(profile.formula, end, breakpoints)
    between = [(a + b) / 2 for a, b in pairwise(sharp)]
    times = np.concatenate([end * _SHARES, _thin(np.append(between, landmarks))])
    edges, jumps, moving = _survey(profile, times)
    stops, peaks = _search(profile, edges, sharp, landmarks, moving, roughness)
    later, more_jumps, moved = _survey(profile, peaks)
    moving |= moved
    edges = first.edges if moving else np.union1d(edges, later)
    jumps = np.intersect1d(jumps, more_jumps) if moving else distinct(np.append(jumps, more_jumps))
    return Schedule(profile, stops, peaks, edges, jumps, moving)


def _thin(times: Array) -> Array:
    return times[:: 1 + len(times) // _MOST_SURVEYS]


def stops_of(size: Curve, formula: Node | None, horizon: Horizon) -> Array:
    """Times between which `size`, a measure of the formula or callable, is smooth."""
    landmarks, sharp = _landmarks(formula, horizon.end, horizon.breakpoints)
    return _panels(size, sharp, landmarks, formula is not None, horizon.roughness)[1:-1]


def stops_in(formula: Node, horizon: Horizon) -> Array:
    """Times between which those parts of the formula are smooth that depend on t alone."""
    parts = [evaluator(part) for part in _parts_in_time(formula) if part.variables]

    def sampled(times: Array) -> Array:
        with np.errstate(all="ignore"):
            return np.asarray(np.nan_to_num([part({"t": times}) + 0 * times for part in parts]))

    def size(times: Array) -> Array:
        """Each part counts in units of its usual size, and a pole only by its logarithm."""
        usual = np.median(np.abs(sampled(horizon.end * legendre.gauss(9)[0])), axis=1)
        values = np.moveaxis(sampled(times), 0, -1) / np.where(usual > 1e-100, 10 * usual, 1)
        return np.asarray(np.arcsinh(values) @ np.arange(2, len(parts) + 2) ** 0.5)

    return stops_of(size, None if formula.is_opaque else formula, horizon) if parts else np.empty(0)


def sharp_times(formula: Node, end: float) -> Array:
    """The times before the `end` at which the formula may jump."""
    return _landmarks(formula, end, np.empty(0))[1][1:-1]


def _landmarks(formula: Node | None, end: float, breakpoints: Array) -> tuple[Array, Array]:
    """The landmarks of the parts of the formula that depend on t alone; and all times at which
    it may jump."""
    landmarks = thresholds = np.empty(0)
    if formula is not None:
        samples = np.union1d(np.linspace(0, end, 8193), np.geomspace(1e-15 * end, end, 256))
        parts = Node("*", tuple(_parts_in_time(formula)))
        landmarks, thresholds = find_landmarks(parts, lambda t: {"t": t}, {"t"}, samples)
    return landmarks, distinct(np.concatenate([[0, end], thresholds, breakpoints.clip(0, end)]))


def _panels(size: Curve, sharp: Array, landmarks: Array, known: bool, tolerance: float) -> Array:
    """A function whose formula is not `known` needs more probes."""
    end, count = sharp[-1], 64 if known else 8192
    probes = [np.linspace(0, end, count), np.geomspace(1e-12 * end, end, count // 8)]
    probes.append(near(_thin(landmarks) if len(landmarks) > 200 else landmarks))
    return find_panels(size, sharp, np.concatenate(probes), tolerance=tolerance).edges


def _parts_in_time(node: Node) -> list[Node]:
    if node.variables <= {"t"} and not node.quantities:
        return [node]
    return [part for arg in node.args for part in _parts_in_time(arg)]


def _survey(profile: Profile, times: Array) -> tuple[Array, Array, bool]:
    """Panels and jumps for all `times`, and whether other times still need different ones."""
    surveys = [profile.survey(time) for time in times]
    edges = reduce(np.union1d, [survey.edges for survey in surveys])
    others = [(a + b) / 2 for a, b in pairwise(np.sort(times))]
    moving = any(len(profile.survey(time, edges).edges) > len(edges) for time in others)
    jumps = [survey.jumps for survey in surveys]
    return edges, reduce(np.intersect1d, jumps) if moving else np.concatenate(jumps), moving


def _search(
    profile: Profile, edges: Array, sharp: Array, landmarks: Array, moving: bool, roughness: float
) -> tuple[Array, Array]:
    """Stops and peaks, from the size of the profile as a function of time."""
    nodes, weights = (x.ravel() for x in profile.measure.rule(profile.measure.snap(edges), 6))
    weights = weights * (1 if profile.is_rate else nodes)

    def size(times: Array) -> Array:
        def at(time: float) -> float:
            if not (moving and profile.formula):
                return float(weights @ profile(nodes, time))
            panels = np.append(edges[::8], near(profile.landmarks(time)[0]))
            return float(profile.masses(edges[[0, -1]], panels, time)[2].sum())

        return np.reshape([at(time) for time in times.ravel()], times.shape)

    found = _panels(size, sharp, landmarks, bool(profile.formula), 1e-2 if moving else roughness)
    times = legendre.nodes_in(found, 5)[0]
    sizes = np.abs(size(times))
    peaks = times[np.arange(len(times)), sizes.argmax(axis=1)]
    return found[1:-1], peaks[np.argsort(-sizes.max(axis=1))[:_MOST_SURVEYS]]
