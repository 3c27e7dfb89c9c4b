"""Integrate the weak form over pieces, into dense blocks.

With g = ωN = Σ v[j, α] P_α / h_j in cell j, and test functions φ = ω P_γ,

    dv[z, γ]/dt = (2γ + 1) ∬_{a ≤ b} (T(a, b) + T(b, a)) [φ(c) − φ(a) − φ(b)] da db.

T has three products of two waves, and the bracket three test functions, so a piece gives up to
nine blocks B with dv[z, γ]/dt += Σ B[α, β, γ] v[x, α] v[y, β]. They are stored product by product
(ab, ac, bc), and within a product test by test (a, b, c). Where b and c share a cell, c's blocks
are added to b's, with P(c) − P(b) formed as a divided difference.
"""

from collections.abc import Iterator
from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre as series

from triwave.model.seams import Seams
from triwave.model.system import System
from triwave.numerics.jit import helper, jit
from triwave.numerics.lanes import WIDTH, add, add_to, fma, load, mul, splat, store, take
from triwave.numerics.legendre import gauss
from triwave.numerics.threads import in_shares
from triwave.numerics.types import Array, Indices
from triwave.schemes.galerkin.triads import cutting, lattice
from triwave.schemes.galerkin.triads.pieces import bounds, span, trapezoids

_NARROW = 1.3  # the ratio of a cell over which kernels vary too little to need points of their own
_BATCH = 256  # pieces whose kernel values stay in cache together


@helper
def layout(k: int, m: int, cells: int, backscatter: bool) -> tuple[int, int]:
    """The numbers of products and of tests that a piece has."""
    tests = 2 if m == k else 3
    return (tests if backscatter and m < cells else 1), tests


class _Rule(NamedTuple):
    """For each part of a piece, rows of points with one a each. Offsets are from lower edges."""

    owners: Indices
    a: Array
    b: Array
    weights: Array


def integrate(
    system: System,
    seams: Seams | None,
    stride: int,
    edges: Array,
    size: int,
    pieces: Indices,
    firsts: Indices,
    table: Array,
) -> None:
    """Write the blocks of each piece to the flat `table`, between two of the numbers `firsts`."""
    narrow = (edges[1:] < _NARROW * edges[:-1]) & (size > 4) & (not system.derivative)
    most = size + (0 if system.derivative else 2)  # a derivative may be ten times less accurate
    graded = bool(stride) and _is_rough(system, float(edges[-1]), stride, size + 2)

    def parts(batch: Indices) -> Iterator[tuple[_Rule, Array | None]]:
        """Rules, with the corners of their trapezoids if a seam crosses them."""
        if stride:
            yield _Rule(*lattice.rules(edges, stride, batch, size + 2, graded)), None
            return
        owners, ranges = trapezoids(edges, batch, size - 2)
        if seams and len(owners):
            ends = _rule(edges, batch, owners, ranges, np.array([0.0, 1.0]), np.ones(2))
            corners = np.stack(np.broadcast_arrays(*_sizes(edges, batch, ends)), -1)
            if (cut := cutting.crossed(seams, corners)).any():
                yield (
                    _rule(edges, batch, owners[cut], ranges[cut], *gauss(2 * size + 1)),
                    corners[cut],
                )
                owners, ranges = owners[~cut], ranges[~cut]
        few = narrow[batch[owners, 0]] & narrow[batch[owners, 1]]
        for some, count in ((few, size), (~few, most)):
            if some.any():
                yield _rule(edges, batch, owners[some], ranges[some], *gauss(count)), None

    def apply(batch: Indices, first: Indices, rule: _Rule, corners: Array | None) -> None:
        cells = batch[rule.owners]
        inside = cells[:, 2] < len(edges) - 1
        if seams and corners is not None:
            ab, ac, bc = cutting.projected(
                seams,
                corners,
                lambda which, a, b: _kernels(system, a, b, inside[which]),
                rule.a.shape[1],
            )
        else:
            ab, ac, bc = _kernels(system, *_sizes(edges, batch, rule), inside)
        points = rule.a, rule.b, rule.weights, _monomials(size)
        kernels, count = (ab, ac, bc, system.backscatter), max(rule.a.shape[1], WIDTH)
        room = np.zeros((12, (3 * count * count + 1) * WIDTH))
        _integrate(edges, cells, *points, *kernels, first[rule.owners], table, room)

    def work(start: int, stop: int) -> None:
        for low in range(start, stop, _BATCH):
            batch = slice(low, min(low + _BATCH, stop))
            table[firsts[low] * size**3 : firsts[batch.stop] * size**3] = 0
            for part in parts(pieces[batch]):
                apply(pieces[batch], firsts[batch], *part)

    in_shares(work, len(pieces), 8 * _BATCH)


@lru_cache(maxsize=8)
def _is_rough(system: System, top: float, stride: int, count: int) -> bool:
    def by_rows(a: Array, b: Array) -> Array:
        return np.array(_kernels(system, a, b, (a + b).max(axis=(1, 2)) < top))

    return lattice.is_rough(by_rows, top, stride, count)


def _rule(
    edges: Array, pieces: Indices, owners: Indices, ranges: Array, nodes: Array, weights: Array
) -> _Rule:
    shape = len(owners), len(nodes), len(nodes)
    rule = _Rule(owners, np.empty(shape[:2]), np.empty(shape), np.empty(shape))
    _points(edges, pieces[owners], ranges, nodes, weights, rule.a, rule.b, rule.weights)
    return rule


def _sizes(edges: Array, pieces: Indices, rule: _Rule) -> tuple[Array, Array]:
    low_a, low_b = edges[pieces[rule.owners, :2]].T[..., None, None]
    return low_a + rule.a[..., None], low_b + rule.b


def _kernels(system: System, a: Array, b: Array, inside: np.ndarray) -> tuple[Array, Array, Array]:
    """K2 and K3 need not be defined where c is beyond the domain."""
    if inside.all() or not system.backscatter:
        return system.folded(a, b)
    values = np.zeros((3, *b.shape))
    for value, part in zip(values, system.folded(a[inside], b[inside]), strict=True):
        value[inside] = part
    values[0, ~inside] = system.forward(a[~inside], b[~inside])
    return values[0], values[1], values[2]


@cache
def _monomials(size: int) -> Array:
    """Row r holds the coefficient of ξ^r in P_0 to P_(size−1)."""
    table = np.zeros((size, WIDTH))
    for m in range(size):
        table[: m + 1, m] = series.leg2poly(np.eye(m + 1)[m])
    return table


@jit
def _points(
    edges: Array,
    cells: Indices,
    ranges: Array,
    nodes: Array,
    weights: Array,
    a: Array,
    b: Array,
    areas: Array,
) -> None:
    for t in range(len(cells)):
        j, k, m = int(cells[t, 0]), int(cells[t, 1]), int(cells[t, 2])
        for i in range(len(nodes)):
            offset = ranges[t, 0] + nodes[i] * (ranges[t, 1] - ranges[t, 0])
            start, length = span(edges, j, k, m, offset)
            a[t, i] = offset
            for r in range(len(nodes)):
                b[t, i, r] = start + nodes[r] * length
                areas[t, i, r] = weights[i] * weights[r] * (ranges[t, 1] - ranges[t, 0]) * length


@jit
def _integrate(
    edges: Array,
    cells: Indices,
    a_offsets: Array,
    b_offsets: Array,
    areas: Array,
    monomials: Array,
    k_ab: Array,
    k_ac: Array,
    k_bc: Array,
    backscatter: bool,
    firsts: Indices,
    table: Array,
    work: Array,
) -> None:
    n, q, count = len(monomials), a_offsets.shape[1], len(edges) - 1
    # One vector over the Legendre index for each point: the weighted factors of the products,
    # then the three tests. After them, partial sums, and the three blocks of one product.
    of_a, of_b, of_c, bc_b, bc_c = work[0], work[1], work[2], work[3], work[4]
    test_a, test_b, test_c, inner, found = work[5], work[6], work[7], work[8], work[9:]
    for g in range(WIDTH):
        inner[g] = 2 * g + 1
    norm, zero = load(inner, 0), splat(0.0)
    for t in range(len(cells)):
        j, k, m = int(cells[t, 0]), int(cells[t, 1]), int(cells[t, 2])
        products, tests = layout(k, m, count, backscatter)
        h_a, h_b = edges[j + 1] - edges[j], edges[k + 1] - edges[k]
        h_c = edges[m + 1] - edges[m] if m < count else np.inf
        full = bounds(edges, j, k, m)[1]
        for i in range(q):
            offset = a_offsets[t, i]
            a, p_a, xi_a = edges[j] + offset, zero, splat(2 * offset / h_a - 1)
            for power in range(n - 1, -1, -1):
                p_a = fma(p_a, xi_a, load(monomials, power * WIDTH))
            store(of_a, i * WIDTH, mul(p_a, splat(1 / h_a)))
            store(test_a, i * WIDTH, mul(mul(p_a, norm), splat(-a)))
            for r in range(q):
                at = (i * q + r) * WIDTH
                b = edges[k] + b_offsets[t, i, r]
                c = a + b
                xi_b = splat(2 * b_offsets[t, i, r] / h_b - 1)
                xi_c = splat(2 * (b_offsets[t, i, r] - (full - offset)) / h_c - 1)
                p_b = p_c = slope = zero
                for power in range(n - 1, -1, -1):
                    row = load(monomials, power * WIDTH)
                    slope, p_b, p_c = (
                        fma(slope, xi_b, p_c),
                        fma(p_b, xi_b, row),
                        fma(p_c, xi_c, row),
                    )
                area = areas[t, i, r] / a / b / c
                ab, ac, bc = k_ab[t, i, r], k_ac[t, i, r], k_bc[t, i, r]
                if m == k:
                    rise = mul(slope, splat(2 * a / h_b))
                    net = splat(area * ((ab - ac) * b + ab * a) / h_b)
                    store(of_b, at, fma(p_b, net, mul(rise, splat(-area * ac * b / h_b))))
                    store(test_b, at, mul(norm, fma(p_c, splat(a), mul(rise, splat(b)))))
                else:
                    store(of_b, at, mul(p_b, splat(area * ab * c / h_b)))
                    store(of_c, at, mul(p_c, splat(-area * ac * b / h_c)))
                    store(test_b, at, mul(mul(p_b, norm), splat(-b)))
                    store(test_c, at, mul(mul(p_c, norm), splat(c)))
                store(bc_b, at, mul(p_b, splat(-area * bc * a / h_b)))
                store(bc_c, at, mul(p_c, splat(1 / h_c)))
        for product in range(products):
            if 0 < product == products - 1:
                _of_b_and_c(n, q, bc_b, bc_c, test_a, test_b, test_c, inner, found)
            else:
                other = of_b if product == 0 else of_c
                _of_a_and(n, q, of_a, other, test_a, test_b, test_c, inner, found)
            for test in range(tests):
                _deposit(found[test], n * n * n, table, firsts[t] + product * tests + test)


@helper
def _of_a_and(
    n: int,
    q: int,
    of_a: Array,
    other: Array,
    test_a: Array,
    test_b: Array,
    test_c: Array,
    inner: Array,
    found: Array,
) -> None:
    """The sums over b come first, since a is constant along each row of points."""
    for row in range(n * q):
        beta, i = row // q, row % q
        to_a = to_b = to_c = splat(0.0)
        for at in range(i * q * WIDTH, (i + 1) * q * WIDTH, WIDTH):
            value = take(other, at + beta)
            to_a = add(value, to_a)
            to_b = fma(value, load(test_b, at), to_b)
            to_c = fma(value, load(test_c, at), to_c)
        store(inner, 3 * row * WIDTH, mul(to_a, load(test_a, i * WIDTH)))
        store(inner, (3 * row + 1) * WIDTH, to_b)
        store(inner, (3 * row + 2) * WIDTH, to_c)
    for alpha in range(n):
        for beta in range(n):
            to_a = to_b = to_c = splat(0.0)
            for i in range(q):
                value, at = take(of_a, i * WIDTH + alpha), 3 * (beta * q + i) * WIDTH
                to_a = fma(value, load(inner, at), to_a)
                to_b = fma(value, load(inner, at + WIDTH), to_b)
                to_c = fma(value, load(inner, at + 2 * WIDTH), to_c)
            _keep(found, (alpha * n + beta) * n, to_a, to_b, to_c)


@helper
def _of_b_and_c(
    n: int,
    q: int,
    of_b: Array,
    of_c: Array,
    test_a: Array,
    test_b: Array,
    test_c: Array,
    inner: Array,
    found: Array,
) -> None:
    points = q * q * WIDTH
    for alpha in range(n):
        for i in range(q):
            row = splat(0.0)
            for at in range(i * q * WIDTH, (i + 1) * q * WIDTH, WIDTH):
                value = take(of_b, at + alpha)
                row = fma(value, load(of_c, at), row)
                store(inner, 2 * at, mul(value, load(test_b, at)))
                store(inner, 2 * at + WIDTH, mul(value, load(test_c, at)))
            store(inner, 2 * points + i * WIDTH, row)
        for beta in range(0, n, 2):  # two at a time, which halves the loads
            to_a = to_b = to_c = next_a = next_b = next_c = splat(0.0)
            for at in range(0, points, WIDTH):
                value, other = take(of_c, at + beta), take(of_c, at + beta + 1)
                by_b, by_c = load(inner, 2 * at), load(inner, 2 * at + WIDTH)
                to_b, to_c = fma(value, by_b, to_b), fma(value, by_c, to_c)
                next_b, next_c = fma(other, by_b, next_b), fma(other, by_c, next_c)
            for at in range(0, q * WIDTH, WIDTH):
                to_a = fma(take(inner, 2 * points + at + beta), load(test_a, at), to_a)
                next_a = fma(take(inner, 2 * points + at + beta + 1), load(test_a, at), next_a)
            _keep(found, (alpha * n + beta) * n, to_a, to_b, to_c)
            _keep(found, (alpha * n + beta + 1) * n, next_a, next_b, next_c)


@helper
def _keep(found: Array, at: int, a: object, b: object, c: object) -> None:
    """In rising order, so that each overwrites what the last spilled."""
    store(found, at, a)
    store(found, found.shape[1] + at, b)
    store(found, 2 * found.shape[1] + at, c)


@helper
def _deposit(found: Array, size: int, table: Array, block: int) -> None:
    whole, first = size - size % WIDTH, block * size
    for i in range(0, whole, WIDTH):
        store(table, first + i, add(load(found, i), load(table, first + i)))
    if whole < size:
        add_to(table, first + whole, load(found, whole), size - whole)
