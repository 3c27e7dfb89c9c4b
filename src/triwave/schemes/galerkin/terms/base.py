"""The interface of a term on the Galerkin scheme's grids."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from triwave.model.budget import Ledger, Line
from triwave.numerics import legendre
from triwave.numerics.measure import CONTINUUM, Measure
from triwave.numerics.types import Array, Indices
from triwave.schemes.galerkin.settings import HIGHEST


@dataclass(frozen=True)
class Space:
    """A state is a series of ω^power·N in each cell, and then the ledger, which sets the power."""

    edges: Array
    size: int
    """Coefficients in each cell."""
    ledger: Ledger
    complete: bool = True
    """Whether the cells reach the top of the domain."""
    measure: Measure = CONTINUUM
    jumps: tuple[float, ...] = ()
    """The edges at which the solution may jump."""
    plain: bool = False
    """Whether no edge marks a feature other than these, and no caller needs a formed Jacobian."""
    tolerance: float = 0.0
    """That of the steps, beside which the rates within one must be accurate."""

    @property
    def cells(self) -> int:
        return len(self.edges) - 1

    @property
    def unknowns(self) -> int:
        return self.cells * self.size + len(self.ledger)

    def series(self, state: Array) -> Array:
        return state[: -len(self.ledger)].reshape(-1, self.size)

    def state(self, series: Array, amounts: Array | None = None) -> Array:
        return np.append(series, np.zeros(len(self.ledger)) if amounts is None else amounts)

    def moment(self, order: int) -> Array:
        """The weight of each coefficient in M_order, which needs only the first few of a cell."""
        count, weights = order - self.ledger.power + 1, np.zeros((self.cells, self.size))
        powers = legendre.nodes_in(self.edges, count)[0] ** (count - 1)
        basis = legendre.at_gauss(min(count, self.size), count)
        weights[:, :count] = powers * legendre.gauss(count)[1] @ basis.T
        return weights

    @cached_property
    def highest_moment(self) -> Array:
        """The weight of each unknown in M3."""
        return self.state(self.moment(HIGHEST))

    def accounts(self, line: Line) -> tuple[Indices, Array]:
        """The places of the lines of this name in every budget, and their moments' weights."""
        lines = [each for each in self.ledger.lines if each.name == line.name]
        weights = [self.moment(each.budget.order).ravel() for each in lines]
        return np.array([self.ledger[each] for each in lines]), np.array(weights)

    def blank_jacobians(self, count: int) -> Array:
        """Each is stored by columns."""
        return np.zeros((count, self.unknowns, self.unknowns)).mT


AddRate = Callable[[float, Array, Array], None]


class Operator:
    """A term on one grid: from the series to the rates of their moments, and of the ledger."""

    transports = False
    """Whether it moves energy along ω, and so counts in the flux."""
    constant = False
    """Whether it is known not to depend on time."""
    formed = True
    """Whether it gives its Jacobian."""
    expanded = False
    """Whether `linearise` leaves out of the rate what its Jacobian times the state gives."""

    def add_rate(self, time: float, state: Array, rate: Array) -> None:
        raise NotImplementedError

    def add_jacobian(self, time: float, state: Array, jacobian: Array) -> None:
        """Nothing, for a term that does not depend on the state."""

    def linearise(self, times: Sequence[float], states: Array, jacobians: Array) -> AddRate:
        """Add each state's Jacobian, and give the cheapest `add_rate` for states near the last.

        As it stands, it serves an `expanded` term only if that is linear.
        """
        for time, state, jacobian in zip(times, states, jacobians, strict=True):
            self.add_jacobian(time, state, jacobian)
        return (lambda *_: None) if self.expanded else self.add_rate

    def singularity(self, time: float, state: Array) -> str | None:
        """Why the equation has no solution much beyond this state, if it has none."""
        return None


def expansion(
    operators: Sequence[Operator], times: Sequence[float], states: Array, jacobians: Array
) -> list[AddRate]:
    """Add the Jacobians, and give the parts of the rate near the last state.

    One product serves all the `expanded` terms. If there are no others it reads the last of the
    `jacobians` itself, which a step has in the cache, and which must then stay as it is.
    """
    parts = [each.linearise(times, states, jacobians) for each in operators if each.expanded]
    others = [each for each in operators if not each.expanded]
    if parts:
        matrix = jacobians[-1].copy("F") if others else jacobians[-1]

        def add_product(_: float, state: Array, rate: Array) -> None:
            rate += matrix @ state

        parts.append(add_product)
    return parts + [each.linearise(times, states, jacobians) for each in others]


Assembler = Callable[[Space], Operator]
"""Makes a term's operator on one grid after another, and may keep work between them."""
