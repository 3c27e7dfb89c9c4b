"""What the unknowns of the Galerkin scheme mean.

In each cell a Legendre series S(x) of the coordinate x = ω^(1/root) gives

    N dω = ω^(exponent − power) S dx,

and the equation is tested against φ_m = (2m + 1) ω^power P_m(x). The integrals ∫ φ_m N dω are the
cell's *moments*. A scheme keeps M_q exactly if ω^q is a sum of test functions.
"""

from dataclasses import dataclass
from functools import cache, cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from triwave.numerics import legendre
from triwave.numerics.measure import CONTINUUM, Measure
from triwave.numerics.panels import NODES, distinct
from triwave.numerics.types import Array, Indices

ORDERS = np.arange(4)
"""Of the moments that a result holds."""
_TOWARD_ZERO = 4.0 ** -np.arange(1, 31)  # cuts of the first cell, which integrate any power of ω


@dataclass(frozen=True)
class Basis:
    power: int = 1
    """1 expands ωN, which may be finite at 0 while the number diverges. 0 expands N."""
    root: int = 1
    """3 makes x proportional to a particle's diameter."""
    exponent: float = 0.0
    """That of the density of modes, so that S is the smooth occupation n of waves."""
    measure: Measure = CONTINUUM

    @property
    def name(self) -> str | dict[str, float] | None:
        """What a file calls it; None for the default."""
        if self.measure.stride:
            return "whole"
        return None if self.power else {"root": self.root, "exponent": self.exponent}

    def coordinate(self, omega: Array) -> Array:
        return omega if self.root == 1 else np.cbrt(omega)

    def weight(self, omega: Array) -> Array | float:
        """ω^power·N over S."""
        if not (exponent := self.exponent + 1 / self.root - 1):
            return 1.0
        return omega**exponent / self.root

    def rule(self, cuts: Array, count: int) -> tuple[Array, Array]:
        """Sizes and weights for ∫ dω between the cuts, from Gauss rules in x."""
        nodes, weights = self.measure.rule(self.coordinate(cuts), count)
        if self.root == 1:
            return nodes, weights
        return nodes**self.root, self.root * nodes ** (self.root - 1) * weights


def basis_named(name: str | dict[str, float]) -> Basis:
    """The basis of power 0 that a file names. Older files call that of `nls-3d` "action"."""
    if isinstance(name, str):
        return Basis(power=0, exponent=0.5)
    return Basis(0, int(name["root"]), name["exponent"])


class Nodes(NamedTuple):
    """A quadrature rule on panels, each within one cell. Arrays start with (panels, nodes)."""

    basis: Basis
    omega: Array
    x: Array
    in_x: Array
    """The weights for ∫ dx."""
    cells: Indices
    polynomials: Array
    """P_m, along a last axis."""
    numbers: Array
    """N × weight, for a series that is the polynomial 1."""

    def by_cell(self, parts: Array) -> Array:
        """The sums over each cell's panels."""
        if len(self.cells) == (count := self.cells[-1] + 1):
            return parts
        return np.add.reduceat(parts, self.cells.searchsorted(np.arange(count)))

    def moments(self, density: Array) -> Array:
        """The moments of a density with these values at the nodes."""
        factor = self.basis.root * self.omega ** (1 + self.basis.power) / self.x * self.in_x
        return self._against_polynomials(density * factor) * norms(self.polynomials.shape[-1])

    def integral(self, factor: Array) -> Array:
        """The weight of each coefficient in ∫ factor·N dω."""
        return self._against_polynomials(factor * self.numbers)

    def matrices(self, factor: Array | float) -> Array:
        """Each cell's matrix from its series to the moments of factor·N."""
        factor = factor * (self.numbers * self.omega if self.basis.power else self.numbers)
        products = self.by_cell((self.polynomials.mT * factor[:, None]) @ self.polynomials)
        return products * norms(self.polynomials.shape[-1])[:, None]

    def _against_polynomials(self, values: Array) -> Array:
        return self.by_cell((values[:, None] @ self.polynomials)[:, 0])


@cache
def norms(size: int) -> Array:
    return 2.0 * np.arange(size) + 1


@lru_cache(maxsize=4)
def _on_whole_cells(cells: int, size: int) -> tuple[Indices, Array]:
    """The `cells` and `polynomials` of nodes whose panels are the cells."""
    return np.arange(cells), np.tile(legendre.at_gauss(size, NODES).T, (cells, 1, 1))


@cache
def _projection(degree: int, size: int) -> tuple[Array, Array]:
    """Points of a cell, and the matrix from a polynomial's values there to its means with P_m."""
    shares, weights = legendre.gauss(degree + 1)
    means = (legendre.at_gauss(degree + 1, degree + 1) * weights).T
    return shares, np.pad(means, ((0, 0), (0, size - degree - 1)))


class Elements:
    """A basis on given cells, with `size` coefficients in each."""

    def __init__(self, basis: Basis, edges: Array, size: int) -> None:
        self.basis, self.edges, self.size, self.cells = basis, edges, size, len(edges) - 1
        self.x = basis.coordinate(edges)
        self.widths = self.x[1:] - self.x[:-1]
        self.norms = norms(size)

    def nodes(self, panels: Array | None = None) -> Nodes:
        """A rule that is exact to round-off for a function that is smooth on the `panels`."""
        edges, basis = self.edges, self.basis
        more = [] if panels is None else [basis.measure.snap(panels)]
        if basis.exponent or (basis.power and edges[0] > 0 and not basis.measure.stride):
            more.append(edges[1] * _TOWARD_ZERO)
        if more or basis.measure.stride:
            cuts = distinct(np.concatenate([edges, *more]).clip(edges[0], edges[-1]), 0)
            x, in_x = basis.measure.rule(ends := basis.coordinate(cuts), NODES)
            cells = legendre.cell_of(edges, cuts[:-1])
            offsets = x - self.x[cells, None]
            if not basis.measure.stride:  # without the rounding of x, which is large in a thin cell
                offsets = np.outer(np.diff(ends), legendre.gauss(NODES)[0])
                offsets += (ends[:-1] - self.x[cells])[:, None]
            shares = offsets / self.widths[cells, None]
            polynomials = legendre.polynomials(2 * shares - 1, self.size)
        else:
            x, in_x = legendre.nodes_in(self.x, NODES)
            cells, polynomials = _on_whole_cells(self.cells, self.size)
        omega, numbers = x * x * x if basis.root == 3 else x, in_x / self.widths[cells, None]
        if basis.exponent != basis.power:
            numbers *= omega ** (basis.exponent - basis.power)
        return Nodes(basis, omega, x, in_x, cells, polynomials, numbers)

    def polynomials(self, omega: Array, cells: Indices) -> Array:
        """P_m of these `cells` at these sizes, along a new last axis."""
        shares = (self.basis.coordinate(omega) - self.x[cells]) / self.widths[cells]
        return legendre.polynomials(2 * shares - 1, self.size)

    def unit_density(self, omega: Array, cells: Indices) -> Array:
        """N where the series of these `cells` is P_0."""
        return np.asarray(self.basis.weight(omega) / omega**self.basis.power / self.widths[cells])

    def density(self, series: Array, omega: Array) -> Array:
        values = legendre.evaluate(self.x, series, self.basis.coordinate(omega))
        return np.asarray(values * self.basis.weight(omega) / omega**self.basis.power)

    @cached_property
    def plain_nodes(self) -> Nodes:
        return self.nodes()

    @cached_property
    def gram(self) -> Array | None:
        """Each cell's matrix from its series to its moments; None if they are the same."""
        weighted = self.basis.exponent or self.basis.measure.stride
        return self.plain_nodes.matrices(1.0) if weighted else None

    @cached_property
    def inverse_gram(self) -> Array | None:
        """A cell with few whole sizes gets the lowest degree that holds them."""
        if self.gram is None:
            return None
        stride = self.basis.measure.stride
        used = np.arange(self.size) * stride < self.widths[:, None] - stride / 2
        both = used[:, :, None] & used[:, None, :]
        return np.asarray(np.linalg.inv(np.where(both, self.gram, np.eye(self.size))) * both)

    @cached_property
    def scales(self) -> Array:
        """What each cell holds of M_power, if its series is P_0."""
        return np.ones(self.cells) if self.gram is None else self.gram[:, 0, 0]

    @cached_property
    def integrals(self) -> Array:
        """The weight of each coefficient in M0 to M3, shaped (4, cells, size)."""
        nodes = self.plain_nodes
        factors = nodes.omega[:, None] ** ORDERS[:, None] * nodes.numbers[:, None]
        return np.ascontiguousarray(nodes.by_cell(factors @ nodes.polynomials).transpose(1, 0, 2))

    def expansion(self, order: int) -> Array:
        """The weight of each moment in M_order, which the test functions must span."""
        degree = (order - self.basis.power) * self.basis.root
        shares, projection = _projection(degree, self.size)
        return (self.x[:-1, None] + self.widths[:, None] * shares) ** degree @ projection

    def to_moments(self, series: Array) -> Array:
        return series if self.gram is None else (self.gram @ series[..., None])[..., 0]

    def to_series(self, moments: Array) -> Array:
        inverse = self.inverse_gram
        return moments if inverse is None else (inverse @ moments[..., None])[..., 0]

    def transfer(self, series: Array, other: "Elements") -> Array:
        """To other cells. Splitting keeps the polynomials, and merging their moments."""
        if self.gram is None:
            return legendre.transfer(self.x, series, other.x)
        both = elements(self.basis, np.union1d(self.edges, other.edges), self.size)
        moments = both.to_moments(legendre.transfer(self.x, series, both.x))
        return other.to_series(legendre.transfer(both.x, moments, other.x))

    def cumulative(self, series: Array, order: float, omega: Array) -> Array:
        """∫ ω^order N dω up to each size; on whole sizes, with that size."""
        if stride := self.basis.measure.stride:
            omega = stride * (omega // stride + 0.5)
        tops, first = np.clip(omega, *self.edges[[0, -1]]), self.edges[1] * _TOWARD_ZERO
        cuts = np.unique(np.concatenate([self.edges, tops.ravel(), first[first > self.edges[0]]]))
        cuts = cuts[cuts % stride == stride / 2] if stride else cuts
        nodes, weights = self.basis.rule(cuts, self.size + 4)
        parts = (weights * nodes**order * self.density(series, nodes)).sum(axis=1)
        return np.asarray(np.append(0, parts.cumsum())[cuts.searchsorted(tops)])


def elements(basis: Basis, edges: Array, size: int) -> Elements:
    """The elements on these cells. Equal cells share one object, so that its matrices are made
    once."""
    return _elements(basis, edges.tobytes(), size)


@lru_cache(maxsize=16)
def _elements(basis: Basis, edges: bytes, size: int) -> Elements:
    return Elements(basis, np.frombuffer(edges).copy(), size)


def stored(basis: Basis, edges: Array, series: Array) -> Array:
    """Files hold the moments of a basis of power 0, and the series of any other."""
    return series if basis.power else elements(basis, edges, series.shape[1]).to_moments(series)


def restored(basis: Basis, edges: Array, values: Array) -> Array:
    return values if basis.power else elements(basis, edges, values.shape[1]).to_series(values)
