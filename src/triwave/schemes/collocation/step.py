"""One population's step on moving cells, as the polynomials through its start and its nodes."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from triwave.numerics.radau import Radau
from triwave.numerics.types import Array
from triwave.schemes.collocation.motion import Plan
from triwave.schemes.galerkin.space import Space, Spaces


class Point(NamedTuple):
    """A solution at one time."""

    time: float
    x: Array
    state: Array


def points_of(time: float, spaces: Spaces, state: Array) -> list[Point]:
    """One for each population."""
    return [Point(time, space.elements.x, own) for space, own in spaces.each(state)]


class Scales(NamedTuple):
    """The weights of errors in a state on this `space`, and in its edges."""

    space: Space
    state: Array
    edges: Array

    @property
    def cells(self) -> Array:
        return self.state[self.space.spectrum][:: self.space.size]


@dataclass(frozen=True)
class Step:
    time: float
    length: float
    rule: Radau
    plan: Plan
    x: Array
    """The edges. This and the next two have a row for the start, and one for each node."""
    states: Array
    values: Array
    """Of the quantities, which all populations share."""
    distant: Array
    """The rate of the distant terms at the nodes, less its implicit part."""
    blocks: Array | None = None
    """That part, by node and cell."""
    defect: float = 0.0
    """Of the mass's budget, at the end."""
    blocked: float = 0.0
    """The number of nuclei that could not enter."""
    by_uptake: Array | float = 0.0
    """The derivative of each scalar's rate by this population's uptake, at the end."""
    sweeps: int = 0

    @property
    def end(self) -> Point:
        return Point(self.time + self.length, self.x[-1], self.states[-1])

    def at(self, share: float) -> Point:
        """The solution after this share of the step."""
        if share == 1:
            return self.end
        x = self.rule.at(share, self.x)
        for cell in np.flatnonzero(self.plan.opened).tolist():  # it may be thinner than the error
            own, side = (cell + 1, 1) if self.plan.follows[cell + 1] else (cell, -1)
            final = self.x[-1, cell + 1] - self.x[-1, cell]
            least = max(1e-3 * share ** len(self.rule.nodes) * final, 1e-14 * x[own])
            x[own] += side * max(least - (x[cell + 1] - x[cell]), 0)
        return Point(self.time + share * self.length, x, self.rule.at(share, self.states))

    def error(self, scales: Scales) -> float:
        """The weighted error of the polynomials.

        Only the first two coefficients of each cell count. In a cell that particles pass quickly,
        the others jump by the cell's own error after each change of the mesh.
        """
        errors = self.rule.error(self.states) * scales.state
        scales.space.series(errors)[:, 1] /= 3
        scales.space.series(errors)[:, 2:] = 0
        return float(np.linalg.norm(np.append(errors, self.rule.error(self.x) * scales.edges)))

    def values_ahead(self, time: float, length: float, values: Array, scalars: int) -> Array:
        """A guess of the quantities in another step, which starts from these `values`.

        Beyond this step they go on at its final slope. An integral keeps a sign that it has had.
        """
        shares = (time - self.time + length * self.rule.shares) / self.length
        slope = self.rule.derivative[-1] @ (self.values[1:] - self.values[0])
        course = self.rule.at(shares.clip(0, 1), self.values) + np.outer(
            (shares - 1).clip(0), slope
        )
        course += values - course[0]
        amounts = (np.arange(len(values)) >= scalars) & (self.values.min(axis=0) >= 0)
        return np.asarray(np.where(amounts, course.clip(0), course))
