"""How the edges move within a step: which follow the growth, where cells open, and their course.

An edge follows the growth, dX/dt = G(X), unless it is pinned, the growth is stiff there, the
spectrum is at rest there, or it would crush a cell against an edge that stays. An edge that carries
a jump always follows, and the step is shortened for it instead. The edge at which nuclei appear
moves with their size, and pushes along any that it would crush. An edge may have another population
as its leader, and then follows that one's growth. Where two leaders would crush a cell, one edge
takes the other's: a jump comes first, and then another population's edge.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from triwave.model.feedback import Instant
from triwave.model.terms.growth import Growth
from triwave.model.terms.nucleation import Nucleation
from triwave.numerics.radau import Radau
from triwave.numerics.types import EPS, Array, Indices, Mask

_STIFF = 2.0  # h·|∂G/∂x|
_CRUSHED = 0.3  # the share of its width that a cell must keep in a step
_ARRIVING = 0.02  # the share that a jump leaves of the cell ahead of it
_THINNEST = 1e-13  # of a new cell, over its place
_APART = 1.01  # the least ratio of the distances that two new edges travel
_REGULAR = 2.0  # the most that the speed may change from 1e-12 to 1e-6 of the first cell
_DIFFERENCE, _CONVERGED, _MOST_ITERATIONS = 1e-7, 1e-11, 12
_SCAN = np.geomspace(1e-30, 1e3, 100)  # of the first cell: where an edge from a singularity may get


class Start(NamedTuple):
    """The mesh at the start of a step."""

    x: Array
    pinned: Mask
    leaders: Indices
    """The population whose growth each edge follows."""
    sharp: Mask
    """The edges that carry a jump."""
    filled: Mask
    """The cells that hold particles."""
    nucleus: int | None
    """The edge at which nuclei appear, if any do."""
    sudden: Mask
    """The edges at which the inflow may jump now, and so start a front."""
    resting: Mask
    """The edges at which the spectrum has come to rest."""
    upstream: Sequence[int]
    """The populations whose particles can get here, and may fill any cell."""

    @property
    def free(self) -> Mask:
        """The edges that may follow the growth."""
        return ~(self.pinned | self.resting)


class _Opening(NamedTuple):
    """The edge of a new cell."""

    place: int
    origin: int
    course: Array
    leader: int
    sharp: bool


@dataclass(frozen=True)
class Plan:
    """The motion within one step. Its edges include those of the cells that open."""

    x: Array
    """At the start, where a new cell has no width."""
    origins: Indices
    """The edge of the mesh that each starts from."""
    leaders: Indices
    follows: Mask
    pushed: Mask
    """The edges that move in proportion to the size of the nuclei; theirs is among them."""
    nucleus: int | None
    guess: Array
    """The edges at the nodes."""
    reach: float = 1.0
    """The share of the step after which a jump has all but crushed the cell `ahead`."""
    ahead: int | None = None

    @property
    def opened(self) -> Mask:
        """The new cells."""
        return np.asarray(self.origins[1:] == self.origins[:-1])

    @property
    def fresh(self) -> Mask:
        """The cells that only a shorter step can narrow: the new ones, and those that two leaders
        pull apart."""
        stretched = np.diff(self.guess[-1]) > 2 * np.diff(self.x)
        return np.asarray(self.opened | (stretched & (self.leaders[1:] != self.leaders[:-1])))

    @property
    def obstacle(self) -> Array:
        """The x of the edge that stays in the way of a jump, if there is one."""
        ends = [] if self.ahead is None else [self.ahead, self.ahead + 1]
        return self.x[ends][~self.follows[ends]]

    def moves_as(self, other: "Plan") -> bool:
        return np.array_equal([self.origins, self.follows], [other.origins, other.follows])

    def padded(self, state: Array, size: int) -> Array:
        """A state of the mesh, with an empty series of this `size` for each new cell."""
        return np.insert(state, size * self.origins[:-1][self.opened].repeat(size), 0.0)


class Motion:
    """Of the edges of the population at a `place`. `growths` has the growth of each population."""

    def __init__(
        self, growths: Sequence[Growth], place: int, nucleation: Nucleation | None, rule: Radau
    ) -> None:
        self._growths, self._place, self._growth = growths, place, growths[place]
        self._nucleation, self._rule, self._root = nucleation, rule, growths[place].root

    def sealed(self, plan: Plan) -> Mask:
        """The edges that no particle passes."""
        return np.asarray(plan.follows & (plan.leaders == self._place))

    def plan(self, start: Start, now: Instant, length: float, held: Array) -> Plan | None:
        """The cells of a step along which the quantities are `now`; None if a jump cannot be
        followed so far. The edges at the x that are `held` stay, unless they carry a jump."""
        plan, sharp = self._opened(start, now, length)
        plan, x, stiff = self._led(plan, sharp, now, length)
        if (sharp & ~np.isfinite(x).all(axis=0)).any():
            return None
        pinned = start.pinned[plan.origins] & ~plan.follows
        kept = np.isin(plan.x, held) & start.free[plan.origins]
        follows = plan.follows & (sharp | ~(stiff | kept))
        pushed, widths = plan.pushed.copy(), np.diff(plan.x)
        with_nuclei = self._with_nuclei(plan, now)
        while True:
            guess = np.where(follows, x, np.where(pushed, with_nuclei, plan.x))
            left = np.diff(guess) / np.where(widths, widths, np.inf) + (widths == 0)
            crushed = (left < _CRUSHED).any(axis=0) & ~(follows[1:] & follows[:-1])
            yielding, pushing = np.zeros((2, len(follows)), bool)
            for cell in np.flatnonzero(crushed).tolist():
                leader = cell if follows[cell + 1] or pushed[cell] else cell + 1
                other = 2 * cell + 1 - leader
                if pinned[other] or (pinned[leader] and pushed[other]):  # nuclei pass a pinned edge
                    return self.plan(start._replace(nucleus=None), now, length, held)
                if not (sharp[other] and follows[other]):
                    yielding[other], pushing[other] = True, pushed[leader]
            if not yielding.any():
                break
            follows, pushed = follows & ~yielding, pushed | pushing
        plan = replace(plan, follows=follows, pushed=pushed, guess=guess)
        return _without_idle_cells(_with_reach(plan, left * crushed + ~crushed, self._rule))

    def course(self, plan: Plan, guess: Array, now: Instant, length: float) -> tuple[Array, Array]:
        """The edges at the nodes, and their velocities. NaN where one could not be followed."""
        x, velocities, _ = self._followed(plan, guess, now, length)
        if plan.pushed.any():
            x = np.where(plan.pushed, self._with_nuclei(plan, now), x)
            velocities = np.where(
                plan.pushed, self._rule.derivative @ (x - plan.x) / length, velocities
            )
        for cell in np.flatnonzero(plan.opened).tolist():  # it is thin while nothing grows
            own, side = (cell + 1, 1) if plan.follows[cell + 1] else (cell, -1)
            least = (
                _THINNEST * (plan.x[cell] or _THINNEST * x[-1, cell + 2]) * (1 + self._rule.nodes)
            )
            width = x[:, cell + 1] - x[:, cell]
            x[:, own] += side * np.where(np.abs(width) < least, least - width, 0)
        return x, velocities

    def _led(
        self, plan: Plan, sharp: Mask, now: Instant, length: float
    ) -> tuple[Plan, Array, Mask]:
        """The plan with leaders that crush no cell between them; its edges at the nodes; and
        where the growth is stiff."""
        known, leaders = np.union1d(plan.leaders, self._place), plan.leaders.copy()
        trials = [replace(plan, leaders=0 * leaders + each) for each in known]
        courses, _, stiff = map(
            np.array,
            zip(*(self._followed(x, plan.guess, now, length) for x in trials), strict=True),
        )
        edges, widths = np.arange(len(leaders)), np.diff(plan.x)
        priority = np.where(leaders == self._place, 2.0 * sharp, 1.0) + edges / len(edges)
        while True:
            x = courses[which := known.searchsorted(leaders), :, edges].T
            differ = (leaders[1:] != leaders[:-1]) & plan.follows[1:] & plan.follows[:-1]
            least = _CRUSHED * np.where(widths, widths, np.diff(plan.guess))
            if not len(cells := np.flatnonzero(differ & (np.diff(x) < least).any(axis=0))):
                return replace(plan, leaders=leaders), x, stiff[which, edges]
            for cell in cells.tolist():
                first = cell + int(priority[cell + 1] > priority[cell])
                leaders[cell : cell + 2], priority[cell : cell + 2] = (
                    leaders[first],
                    priority[first],
                )

    def _speed(self, x: Array, now: Instant, leaders: Indices | None = None) -> Array:
        """dx/dt under the population's own growth, or under that of each column's leader."""
        if leaders is None or leaders.min() == leaders.max():
            return self._of(self._growth if leaders is None else self._growths[leaders[0]], x, now)
        speeds = np.empty(x.shape)
        for each in np.unique(leaders):
            speeds[:, leaders == each] = self._of(self._growths[each], x[:, leaders == each], now)
        return speeds

    def _of(self, growth: Growth, x: Array, now: Instant) -> Array:
        profile = growth.schedule.profile
        omega = x * x * x if self._root == 3 else x
        return growth.speed(omega.clip(profile.low or 1e-250, profile.high), now)

    def _with_nuclei(self, plan: Plan, now: Instant) -> Array:
        """All the edges, scaled as the size of the nuclei changes."""
        if not (plan.pushed.any() and self._nucleation and plan.nucleus is not None):
            return plan.x
        size = self._nucleation.coordinate(now)
        return np.where(plan.x == plan.x[plan.nucleus], size, plan.x * size / plan.x[plan.nucleus])

    def _followed(
        self, plan: Plan, guess: Array, now: Instant, length: float
    ) -> tuple[Array, Array, Mask]:
        """Newton's method for X = X₀ + hA·G(X). Returns X, G, and where the growth is stiff."""
        which, integral = np.flatnonzero(plan.follows), length * self._rule.integral
        x, velocities, stiff = guess.copy(), np.zeros(guess.shape), np.zeros(len(plan.x), bool)
        if not len(which):
            return x, velocities, stiff
        start, own, leaders = plan.x[which], guess[:, which], np.tile(plan.leaders[which], 2)
        for _ in range(_MOST_ITERATIONS):
            both = self._speed(np.hstack([own, own * (1 + _DIFFERENCE)]), now, leaders)
            speeds, beside = both[:, : len(which)], both[:, len(which) :]
            defect = start + integral @ speeds - own
            slopes = np.where(
                np.abs(beside - speeds) > 16 * EPS * np.abs(speeds), beside - speeds, 0
            )
            slopes /= _DIFFERENCE * own + 1e-300
            if not slopes.any():
                defect, own = 0 * defect, own + defect
            allowed = _CONVERGED * np.abs(own - start).max(axis=0) + 4 * EPS * start
            if (converged := (np.abs(defect) <= allowed).all(axis=0)).all():
                break
            matrices = np.eye(len(integral)) - integral * slopes.T[:, None]
            change = np.linalg.solve(matrices, defect.T[..., None])[..., 0].T
            own = np.maximum(own + change, own / 10)
        x[:, which], velocities[:, which] = np.where(converged, own, np.nan), speeds
        stiff[which] = ~converged | (length * np.abs(slopes).max(axis=0) > _STIFF)
        return x, velocities, stiff

    def _opened(self, start: Start, now: Instant, length: float) -> tuple[Plan, Mask]:
        """A first plan, in which every free edge follows; and the edges that must.

        A cell opens where growth leads away from an edge that does not follow it, if there are
        particles on either side or nuclei to enter, and the next edge follows or a front starts.
        A front upstream starts one here too.
        """
        x, count = start.x, len(start.x)
        pushed = (np.arange(count) == start.nucleus) & ~start.pinned
        follows = ~(start.pinned | pushed | (start.resting & ~start.sharp))
        plan = Plan(x, np.arange(count), start.leaders, follows, pushed, start.nucleus, x)
        shifts = length * self._rule.integral @ self._growth.beside(x**self._root, now)
        own = np.where(pushed, self._with_nuclei(plan, now), x) + 0 * shifts[0]
        guess = np.where(follows, np.maximum(x + shifts[0], x / 10), own)
        if singular := x[0] == 0 and shifts[0, -1, 0] >= 0 and not self._is_regular(x[1], now):
            shifts[0, :, 0] = self._from_singularity(x[1], now, length)
        cells = count - 1 if self._growth.open else count - 2  # none grows in the wall's cell
        new: list[_Opening] = []
        for edge in np.flatnonzero(~follows).tolist():
            for side, cell, upwind in ((-1, edge - 1, slice(edge, None)), (1, edge, slice(edge))):
                course = x[edge] + shifts[int(side < 0), :, edge]
                width = side * (course - own[:, edge])
                leads_away = width.min() >= 0 and width[-1] > 100 * _THINNEST * x[edge]
                if not 0 <= cell < cells:
                    continue
                fed = edge == start.nucleus or start.filled[upwind].any() or start.upstream
                front = (start.sudden[edge] or not start.filled[cell]) and not start.resting[edge]
                onward = follows[edge + side] and not (singular and edge == 0)
                opens = leads_away and (fed or start.filled[cell]) and (front or onward)
                here = (
                    [_Opening(edge + (side > 0), edge, course, self._place, front)] if opens else []
                )
                if front and side > 0 and not pushed[edge]:
                    here = self._with_fronts_upstream(here, start, edge, now, length)
                new += here
        if not new:
            return replace(plan, guess=guess), start.sharp & follows
        places, sources, courses, leaders, fronts = map(np.array, zip(*new, strict=True))
        origins, nucleus = np.insert(plan.origins, places, sources), start.nucleus
        opened = Plan(
            x[origins],
            origins,
            np.insert(start.leaders, places, leaders),
            np.insert(follows, places, True),
            np.insert(pushed, places, False),
            None if nucleus is None else nucleus + int(np.sum(places <= nucleus)),
            np.insert(guess, places, courses.T, axis=1),
        )
        return opened, np.insert(start.sharp & follows, places, fronts)

    def _with_fronts_upstream(
        self, own: list[_Opening], start: Start, edge: int, now: Instant, length: float
    ) -> list[_Opening]:
        """The openings above an edge, in order.

        Paths that meet or cross get only one, and a cell that they would fill is narrow enough.
        """
        found, x = list(own), start.x[edge]
        for leader in start.upstream:
            speeds = self._of(self._growths[leader], np.array([[x * (1 + 1e-14)]]), now)
            course = x + length * self._rule.integral @ speeds[:, 0]
            ratios = [(course - x) / (each.course - x) for each in found]
            apart = all(each.min() > _APART or each.max() < 1 / _APART for each in ratios)
            if apart and course.min() > x * (1 + 100 * _THINNEST):
                found.append(_Opening(edge + 1, edge, course, leader, False))
        found.sort(key=lambda each: each.course[-1])
        return (
            own
            if found and found[-1].course[-1] - x > (1 - _CRUSHED) * (start.x[edge + 1] - x)
            else found
        )

    def _is_regular(self, first: float, now: Instant) -> bool:
        """Whether the speed has a limit at x = 0 that is neither 0 nor infinite."""
        nearer, near = np.abs(self._speed(first * np.array([[1e-12, 1e-6]]), now)).max(axis=0)
        return bool(near / _REGULAR <= nearer <= near * _REGULAR)

    def _from_singularity(self, first: float, now: Instant, length: float) -> Array:
        """Roughly how far a particle gets from x = 0: the largest X with X ≤ t·G(X)."""
        x = first * _SCAN[None]
        reached = x <= length * self._rule.nodes[:, None] * self._speed(x, now)
        return np.asarray((x * reached).max(axis=1) * reached[:, 0])


def _with_reach(plan: Plan, left: Array, rule: Radau) -> Plan:
    """`left` is the share of each cell's width that is left at each node."""
    cells = np.flatnonzero((left < _CRUSHED).any(axis=0))
    if not len(cells):
        return plan
    courses = np.minimum.accumulate(np.vstack([np.ones(len(cells)), left[:, cells]]))
    shares = [
        np.interp(-_ARRIVING, -each, rule.shares) if each[-1] < _ARRIVING / 2 else 1.0
        for each in courses.T
    ]
    reach, ahead = float(min(shares)), int(cells[np.argmin(shares)])
    return replace(plan, reach=reach, ahead=ahead)


def _without_idle_cells(plan: Plan) -> Plan:
    """The plan without the new cells whose edge was made to stay."""
    idle = np.flatnonzero(plan.opened & ~plan.follows[1:] & ~plan.follows[:-1])
    if not len(idle):
        return plan
    kept = np.ones(len(plan.x), bool)
    kept[idle + np.where(idle == 0, 1, plan.pushed[idle] | (idle + 1 != plan.nucleus))] = False
    places = kept.cumsum() - 1
    return Plan(
        plan.x[kept],
        plan.origins[kept],
        plan.leaders[kept],
        plan.follows[kept],
        plan.pushed[kept],
        None if plan.nucleus is None else int(places[plan.nucleus]),
        plan.guess[:, kept],
        plan.reach,
        None if plan.ahead is None else int(places[plan.ahead]),
    )
