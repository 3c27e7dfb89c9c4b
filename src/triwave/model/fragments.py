"""The fragments of a broken particle: f(ω, a) dω of them, from a parent of size a."""

from dataclasses import dataclass, field, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from triwave.errors import InputError
from triwave.model.evaluation import as_function, checked
from triwave.model.expression import Node
from triwave.model.function import UserFunction
from triwave.model.landmarks import find_landmarks, switches
from triwave.model.profile import near
from triwave.numerics import legendre
from triwave.numerics.breaks import sign_changes
from triwave.numerics.measure import sum_rule
from triwave.numerics.panels import NODES, distinct, find_panels
from triwave.numerics.types import Array, Indices, Mask

_ADDS_UP, _RESCALED = 1e-6, 1e-2  # misses of the parent's mass that go unmentioned; that are mended
_NARROW = 0.05  # the spread of a law's shares, under which it acts as one share
_SUMMED = 10  # nodes for a run of whole sizes
_PANELS = (2, 128)  # over a whole parent: the second serves a narrow law


class Spread(NamedTuple):
    """Rows of fragments, each row from one parent and within one cell."""

    owners: Indices
    sizes: Array
    masses: Array
    """As shares of the parent."""

    def totals(self, parents: int) -> Array:
        return np.asarray(np.bincount(self.owners, self.masses.sum(axis=1), parents), float)


@dataclass(frozen=True)
class Fragments:
    law: UserFunction | None
    """None for two equal halves."""
    marks: Array
    """Shares ω/a at which the law jumps, or has a narrow peak."""
    panels: Array = field(default_factory=lambda: np.array([0.0, 1.0]))
    """Of the share, on which it is smooth."""
    miss: float = 0.0
    """Of the parent's mass, if that is worth mentioning. The scheme rescales the law."""
    diverges: bool = False
    """Whether there are infinitely many."""

    def mass(self, omega: Array, parent: Array) -> Array:
        """ω f/a, which integrates to 1."""
        assert self.law is not None
        return omega / parent * checked(self.law, self.law.label, {"w": omega, "a": parent})

    def spread(self, parents: Array, edges: Array, wanted: Mask | None = None) -> Spread:
        """The fragments of each parent. It may leave out the spans that are not `wanted`: below
        the edges, and then each cell."""
        if self.law is None:
            return Spread(np.arange(len(parents)), parents[:, None] / 2, np.ones((len(parents), 1)))
        cuts = np.hstack([np.outer(parents, self.panels), np.minimum.outer(parents, edges)])
        owners, starts, widths = _intervals(cuts)
        if wanted is not None:
            kept = wanted[edges[:-1].searchsorted(starts + widths / 2)]
            owners, starts, widths = owners[kept], starts[kept], widths[kept]
        points, weights = legendre.gauss(NODES)
        sizes = starts[:, None] + np.outer(widths, points)
        masses = np.outer(widths, weights) * self.mass(sizes, parents[owners, None])
        return Spread(owners, sizes, masses)

    def check(self, parents: Array, totals: Array) -> None:
        if self.law and (misses := np.abs(totals - 1)).max(initial=0) > _RESCALED:
            worst = misses.argmax()
            raise InputError(
                f"{self.law.label} does not add up to its parent: at a = {parents[worst]:.6g}, "
                f"the fragments' mass is {totals[worst]:.7g} × a. Scale it so that the ratio is 1."
            )


class WholeFragments(Fragments):
    """Sums over 1 ≤ ω < a. A fault of the law shows in the totals, since it may never be used."""

    def spread(self, parents: Array, edges: Array, wanted: Mask | None = None) -> Spread:
        if self.law is None:
            owners = np.tile(np.flatnonzero(parents > 1), 2)
            sizes = (parents[owners] + (np.arange(len(owners)) >= len(owners) / 2)) // 2
            return Spread(owners, sizes[:, None], (sizes / parents[owners])[:, None])
        column = parents[:, None]
        graded = _SUMMED * 3.0 ** np.arange(np.log(parents.max()) / np.log(3))
        marks = np.hstack([column / 2, self._thresholds(self.law, parents)])
        for count in _PANELS:
            below = [np.ceil(marks - 1e-6) - 1, marks + 1e-6, column - 1 - graded]
            below += [np.tile(edges, (len(parents), 1)), column * np.linspace(0, 1, count + 1)]
            owners, starts, widths = _intervals(np.floor(np.hstack(below)).clip(0, column - 1))
            offsets, weights = sum_rule(widths, _SUMMED)
            sizes = starts[:, None] + 0.5 + offsets
            with np.errstate(all="ignore"):
                counts = np.real(self.law(sizes, column[owners])) * weights
            masses = np.where(
                np.isfinite(counts) & (counts > 0), counts * sizes / column[owners], 0
            )
            found = Spread(owners, sizes, masses)
            if (np.abs(found.totals(len(parents)) - 1)[parents > _PANELS[-1]] < _ADDS_UP).all():
                break
        return found

    @staticmethod
    def _thresholds(law: UserFunction, parents: Array) -> Array:
        """The sizes at which the formula switches, in a row for each parent, filled with zeros."""
        columns = [np.zeros((len(parents), 0))]
        for switch in switches(law.given) if isinstance(law.given, Node) else []:

            def along(which: Indices, shares: Array, switch: Node = switch) -> Array:
                a = parents[which, None]
                with np.errstate(all="ignore"):
                    return np.asarray(
                        as_function(switch, law.variables)(a * shares, a) + 0 * shares
                    )

            which, shares = sign_changes(along, len(parents))
            places = np.arange(len(which)) - which.searchsorted(which)
            columns.append(np.zeros((len(parents), places.max(initial=-1) + 1)))
            columns[-1][which, places] = shares * parents[which]
        return np.hstack(columns)


def _intervals(cuts: Array) -> tuple[Indices, Array, Array]:
    """The row, the start and the width of each interval between the cuts of a row."""
    cuts = np.sort(cuts)
    rows, at = np.nonzero(np.diff(cuts) > 0)
    return rows, cuts[rows, at], cuts[rows, at + 1] - cuts[rows, at]


def _variables(parent: float, shares: Array) -> dict[str, Array | float]:
    return {"w": shares * parent, "a": parent}


def survey(law: UserFunction | None, parents: Array) -> Fragments:
    """Search the law, and check it, for some sizes that do break."""
    found = Fragments(law, np.array([0.5]))
    if law is None:
        return found
    even = np.linspace(0, 1, 259 if isinstance(law.given, Node) else 8195)[1:-1]
    panels, marks, totals = np.array([0, 1e-8, 1e-4, 1e-2, 0.1, 0.5, 1]), np.empty(0), []
    for a in parents:
        probes = even
        if isinstance(law.given, Node):
            seen, sharp = find_landmarks(law.given, partial(_variables, a), {"w"}, even)
            probes, panels, marks = (
                np.append(even, near(seen)),
                np.union1d(panels, sharp),
                np.append(marks, sharp),
            )

        def density(shares: Array, a: float = a) -> Array:
            return a * found.mass(shares * a, np.array(a))

        cut = find_panels(density, distinct(panels), probes, tolerance=1e-10)
        nodes, weights = legendre.nodes_in(panels := cut.edges, NODES)
        masses = weights * density(nodes)
        totals.append(masses.sum())
        mean = np.vdot(masses, nodes) / (totals[-1] or 1)
        narrow = np.vdot(masses, (nodes - mean) ** 2) < _NARROW**2 * mean**2
        marks = np.concatenate([marks, cut.jumps, [mean] * int(narrow)])
    found.check(parents, np.array(totals))
    finer, fine = density(np.array([1e-18, 1e-12]))
    miss, diverges = _worst(np.array(totals) - 1), bool(finer > fine / 2 > 0)
    return Fragments(law, distinct(marks, 1e-6)[:8], panels, miss, diverges)


def survey_whole(law: UserFunction | None, high: float) -> Fragments:
    """Larger misses are refused only for the sizes that come to break."""
    found, parents = (
        WholeFragments(law, np.array([0.5])),
        np.unique(np.geomspace(2, high, 24).round()),
    )
    misses = found.spread(parents, np.array([0.5])).totals(len(parents)) - 1
    return replace(found, miss=_worst(misses[np.abs(misses) <= _RESCALED]))


def _worst(misses: Array) -> float:
    return float(max(misses[np.abs(misses) > _ADDS_UP], key=abs, default=0.0))
