"""A function of frequency and time given by the user, and the search for its features."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from triwave.errors import InputError
from triwave.model.evaluation import checked
from triwave.model.expression import Node
from triwave.model.feedback import Quantity
from triwave.model.landmarks import find_landmarks
from triwave.numerics.measure import CONTINUUM, Measure
from triwave.numerics.panels import NODES, Panels, distinct, find_panels
from triwave.numerics.types import Array, Curve

_FLOOR = 4.0**-50  # where the search starts, as a share of ω_max, on a domain from 0
_BELOW = 1e-12  # of the data's lowest peak, if that is lower still
_SMALLEST, _WIDEST = 1e-60, 1e-100  # of a peak, and of its ratio to ω_max: M3 holds their cubes
_GRADED = np.outer([-1, 1], 4.0 ** -np.arange(1, 23)).ravel()
# Probes of each spacing, even and geometric. A formula also shows where to look; a callable cannot.
_PROBES = {"formula": 256, "callable": 65_536, "quick": 2_048}


@dataclass(frozen=True)
class Profile:
    label: str
    """The key and its value, for messages."""
    function: Callable[[Array, float, Mapping[str, float]], Any]
    """Of ω, t and the values of what it `needs`."""
    low: float
    high: float
    is_rate: bool = False
    """A damping rate: it may be negative, and has no energy of its own."""
    non_negative: bool = False
    """A rate that may not be negative."""
    is_speed: bool = False
    """A rate that is dω/dt."""
    varies: bool = False
    """Whether it may depend on time."""
    formula: Node | None = None
    """As it is searched: with typical numbers in place of the quantities."""
    whole: Node | None = None
    """The formula with its quantities, if it has any."""
    variables: Callable[[Any, Any], Mapping[str, Any]] = lambda w, t: {"w": w, "t": t}
    breakpoints: Array = field(default_factory=lambda: np.empty(0))
    knots: Array | None = None
    """For a table: the points between which it is smooth."""
    measure: Measure = CONTINUUM
    floor: float = np.inf
    """The search reaches down to here, at least."""
    needs: tuple[Quantity, ...] = ()
    shifts: bool = False
    """Whether those change its shape, and not only its size."""

    def __call__(self, omega: Array, time: Any = 0.0, values: Mapping[str, Any] = {}) -> Array:
        """The profile at `omega`. Without `values` it takes typical ones, which serve the search
        for its features."""
        if stride := self.measure.stride:  # it need not be defined beyond the first and last size
            omega = np.clip(omega, self.low + stride / 2, self.high - stride / 2)
        if np.ndim(time):  # a column of times, with the values then
            omega = np.broadcast_to(omega, (len(time), omega.shape[-1]))
        points = {"w": omega, "t": time} if self.varies else {"w": omega}
        lenient, signed = (
            1e-14 * self.high * (self.low == 0),
            self.is_rate and not self.non_negative,
        )
        return checked(
            lambda w, t=time: self.function(w, t, values), self.label, points, signed, lenient
        )

    def within(self, omega: Array, time: float = 0.0, values: Mapping[str, float] = {}) -> Array:
        """Zero beyond the domain, since a wider problem has no data there."""
        return self(np.minimum(omega, self.high), time, values) * (omega < self.high)

    def diverges(self, time: float = 0.0) -> bool:
        """Whether its integral does, at ω = 0."""
        if self.low > 0:
            return False
        omega = self.bottom(time) * np.array([1, 1e6])
        lower, upper = omega * self(omega, time)
        return bool(lower > upper / 2 > 0)

    def weighted(self, time: float = 0.0) -> Curve:
        """The energy density ω·profile, or the profile itself if it is a rate."""
        return lambda omega: self(omega, time) * (1 if self.is_rate else omega)

    @cached_property
    def panels(self) -> Panels:
        return self.survey(0.0)

    def lowest_mode(self, time: float = 0.0) -> float:
        """The lowest peak of the action per ln ω, or else of the energy; ω_max if there is none."""
        if time not in self._modes:
            self._modes[time] = self._find_mode(time)
        return self._modes[time]

    def bottom(self, time: float = 0.0) -> float:
        """The frequency at which the search for features starts."""
        return self.low or min(self.floor, _FLOOR * self.high, _BELOW * self.lowest_mode(time))

    @cached_property
    def _modes(self) -> dict[float, float]:
        return {}

    def _find_mode(self, time: float) -> float:
        if self.is_rate:
            return self.high
        omega = _everywhere(self.low, self.high)
        if self.knots is not None:
            omega = np.union1d(omega, self._inside(self.knots))
        action = omega * self(omega, time)
        if self.formula is not None and not action.any():
            marks = find_landmarks(
                self.formula, lambda w: self.variables(w, time), {"w", "k"}, omega
            )
            omega = np.union1d(omega, self._inside(near(marks[0])))
            action = omega * self(omega, time)
        first = int((action > 0).argmax())
        if action[first] > 1e150 * omega[first]:  # it has overflowed below, and so diverges at 0
            omega, action = omega[first:], action[first:]
        # A peak stands clear of the limit at 0, which the noise of a formula does not.
        clear = (action > 1e-6 * action.max()) & (action > 100 * action[0] * (self.low == 0))
        peaks = np.flatnonzero(clear[:-1] & (action[1:] < action[:-1]))
        energy = np.log(omega) + np.log(action, out=np.full(len(omega), -np.inf), where=action > 0)
        if self.low == 0 and energy[0] > energy.max() - 1:
            return self.high  # the energy diverges at 0, which the survey reports
        mode = float(omega[min([*peaks[:1], energy.argmax()])]) if action.any() else self.high
        if self.low == 0 and omega[0] < mode < max(_SMALLEST, _WIDEST * self.high):
            raise InputError(
                f"{self.label} peaks near ω = {mode:.1e}, where its moments would leave the range "
                f"of doubles. Choose units in which it lies above {_SMALLEST:g}, and "
                f"above {_WIDEST:g} × domain.omega_max."
            )
        return self.high if self.low == 0 and mode == omega[0] else mode

    def survey(self, time: float, known: Array | None = None) -> Panels:
        """Panels that resolve the profile at `time`; a quicker search if some are `known`."""
        if self.measure.stride and self.knots is not None:
            return Panels(
                np.union1d(self._octaves(time), self._inside(self.knots)), np.empty(0), 0.0
            )
        landmarks, thresholds = self.landmarks(time)
        jumps = self._inside(np.concatenate([thresholds, self.breakpoints]))
        extra = [x for x in (self.knots, known) if x is not None]
        edges = np.union1d(self._octaves(time), self._inside(np.concatenate([jumps, *extra])))
        if self.formula is not None or self.knots is not None:
            count = _PROBES["formula"]
        else:
            count = _PROBES["callable" if known is None else "quick"]
        probes = np.append(
            _spread(self.low, self.bottom(time), self.high, count),
            near(np.append(landmarks, jumps)),
        )
        powers = (0,) if self.is_rate else (-1, 0, 2)
        function = self.weighted(time)
        if self.is_rate:  # a steep rate must not hide the features of its low end

            def function(omega: Array) -> Array:
                return np.arcsinh(self(omega, time) / self._rate_unit)

        found = find_panels(function, edges, probes, powers)
        if found.unresolved > 1e-4:
            raise InputError(
                f"{self.label} cannot be integrated on the domain: it diverges (the energy is not "
                "finite) or oscillates without end. Correct it, or keep the domain off the "
                "singularity."
            )
        return Panels(found.edges, distinct(np.append(jumps, found.jumps)), found.unresolved)

    def landmarks(self, time: float) -> tuple[Array, Array]:
        if self.formula is None:
            return np.empty(0), np.empty(0)
        samples = _spread(self.low, self.bottom(time), self.high, _PROBES["formula"])
        return find_landmarks(self.formula, lambda w: self.variables(w, time), {"w", "k"}, samples)

    def masses(self, edges: Array, panels: Array, time: float = 0.0) -> tuple[Array, Array, Array]:
        """Cuts that refine `edges` by `panels`, their Gauss nodes, and profile × weight there."""
        panels = self.measure.snap(panels)
        inner = panels[(panels > edges[0]) & (panels < edges[-1])]
        cuts = distinct(np.concatenate([edges, inner]), 0)
        nodes, weights = self.measure.rule(cuts, NODES)
        return cuts, nodes, self.within(nodes, time) * weights

    @cached_property
    def _rate_unit(self) -> float:
        rates = np.abs(self(_spread(self.low, self.bottom(), self.high, 64)))
        return max(float(rates.max()) * 1e-12, 1e-100)

    def _inside(self, points: Array) -> Array:
        return distinct(
            points[(points > self.low * (1 + 1e-13)) & (points < self.high * (1 - 1e-13))]
        )

    def _octaves(self, time: float) -> Array:
        bottom = self.bottom(time)
        octaves = np.log2(self.high / bottom)
        # More panels cost less than a round of bisection, unless each step integrates over them.
        step = 2 if octaves > 40 or self.is_rate else 1 / 4
        lattice = self.high * 2.0 ** -np.arange(0, octaves, step)
        return np.append(self.low, lattice[lattice > self.low][::-1])


def near(landmarks: Array) -> Array:
    """Probes that close in on each landmark from both sides."""
    return np.outer(landmarks, 1 + _GRADED).ravel()


@lru_cache(maxsize=4)
def _spread(low: float, bottom: float, high: float, count: int) -> Array:
    """Points inside the interval, half evenly spaced and half geometrically."""
    share = (np.arange(count) + 0.381966) / count
    share[0], share[-1] = 1e-12, 1 - 1e-12
    return np.sort(np.append(low + (high - low) * share, bottom * (high / bottom) ** share))


@lru_cache(maxsize=4)
def _everywhere(low: float, high: float) -> Array:
    """Four points to an octave, down to the end of the range of doubles."""
    bottom = low or min(1e-300, high * 1e-3)
    count = 16 + int(4 * (np.log2(high) - np.log2(bottom)))
    return np.geomspace(bottom, high, count)[1:-1]
