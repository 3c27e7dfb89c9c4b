"""The fragments of a broken particle: f(ω, a) dω of them, from a parent of size a."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from triwave.errors import InputError
from triwave.model.evaluation import checked
from triwave.model.expression import Node
from triwave.model.function import UserFunction
from triwave.model.landmarks import find_landmarks
from triwave.model.profile import near
from triwave.numerics import legendre
from triwave.numerics.panels import NODES, distinct, find_panels
from triwave.numerics.types import Array

_ADDS_UP = 1e-6
_NARROW = 0.05  # the spread of a law's shares, under which it acts as one share


@dataclass(frozen=True)
class Fragments:
    law: UserFunction | None
    """None for two equal halves."""
    panels: Array
    """Of the share ω/a, on which the law is smooth."""
    marks: Array
    """Shares at which it jumps, or has a narrow peak."""
    singular: bool = False
    """Whether it diverges at 0."""

    def mass(self, omega: Array, parent: Array) -> Array:
        """ω f/a, which integrates to 1."""
        assert self.law is not None
        return omega / parent * checked(self.law, self.law.label, {"w": omega, "a": parent})

    def check(self, parents: Array, totals: Array, tolerance: float = _ADDS_UP) -> None:
        if (
            self.law
            and len(parents)
            and abs(totals[worst := np.abs(totals - 1).argmax()] - 1) > tolerance
        ):
            raise InputError(
                f"{self.law.label} does not add up to its parent: at a = {parents[worst]:.6g}, "
                f"∫ w·fragments dw is {totals[worst]:.7g} × a. Scale it so that the ratio is 1."
            )


def _variables(parent: float, shares: Array) -> dict[str, Array | float]:
    return {"w": shares * parent, "a": parent}


def survey(law: UserFunction | None, parents: Array) -> Fragments:
    """Search the law, and check it, for some sizes that do break."""
    found = Fragments(law, np.array([0, 0.5, 1]), np.array([0.5]))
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
    shares = np.array([1e-12, 1e-6])
    finest, fine = found.mass(shares * parents[-1], parents[-1:]) / shares
    return Fragments(law, panels, distinct(marks, 1e-6)[:8], bool(finest > 2 * fine))
