"""Integrate the weak form over pieces, into dense blocks.

With the series v and the test functions φ_γ of `numerics/basis.py`, the moments of cell z change at

    ∬_{a ≤ b} (T(a, b) + T(b, a)) [φ_γ(c) − φ_γ(a) − φ_γ(b)] da db.

T has three products of two waves, and the bracket three test functions, so a piece gives up to
nine blocks B that each add Σ B[α, β, γ] v[x, α] v[y, β] to that. They are stored product by product
(ab, ac, bc), and within a product test by test (a, b, c). Where b and c share a cell, c's blocks
are added to b's, with P(c) − P(b) formed as a divided difference.

A block has a row of γ for each α + β < reach. Where series decay, the other products are smaller
than the terms that the series themselves lack, and change the moments as little.
"""

from functools import cache, partial
from inspect import unwrap
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre as series

from triwave.model.seams import Seams
from triwave.model.system import System
from triwave.numerics.basis import Basis, Elements
from triwave.numerics.jit import helper, jit
from triwave.numerics.lanes import WIDTH, add, fetch, fma, load, mul, splat, store, take
from triwave.numerics.types import Array, Indices, Mask
from triwave.schemes.galerkin.triads.pieces import bounds
from triwave.schemes.galerkin.triads.rules import BATCH, Quadrature


class Form(NamedTuple):
    """What decides the blocks that a piece has."""

    backscatter: bool
    joined: bool
    """Whether b and c belong to one spectrum, so that they can share a cell."""


def reach_of(size: int, basis: Basis) -> int:
    """Series on a few whole sizes do not decay. Thermal spectra, of degree 2, must stay exact."""
    return 2 * size - 1 if basis.measure.stride else max(size + 1, 5)


def block_length(size: int, reach: int) -> int:
    """The entries of a block, rounded up to whole vectors."""
    used = unwrap(row_start)(size, reach, size)  # Python cannot call a compiled helper
    return int(-(-used // WIDTH) * WIDTH)


@helper
def row_start(n: int, reach: int, alpha: int) -> int:
    """The start of a block's rows for this α; for α = n, their end."""
    short = max(0, alpha - (reach - n))
    return n * (alpha * n - short * (short - 1) // 2)


@helper
def layout(k: int, m: int, cells: int, backscatter: bool, joined: bool) -> tuple[int, int]:
    """The numbers of products and of tests that a piece has."""
    tests = 2 if joined and m == k else 3
    return (tests if backscatter and m < cells else 1), tests


def integrate(
    system: System,
    seams: Seams | None,
    form: Form,
    cells: Elements,
    pieces: Indices,
    firsts: Indices,
    places: Indices,
    table: Array,
) -> None:
    """Write each piece's blocks to rows of `table`: the `places` between two of the `firsts`."""
    quadrature, basis, size = Quadrature(system, seams, cells), cells.basis, cells.size
    monomials, reach = _monomials(size), reach_of(size, basis)
    integrate = partial(_integrate, cells.edges, cells.x, basis.power, basis.root, monomials, reach)
    for low in range(0, len(pieces), BATCH):
        batch = slice(low, min(low + BATCH, len(pieces)))
        begun = np.zeros(batch.stop - low, bool)
        for (owners, a, b, weights), (ab, ac, bc) in quadrature.over(pieces[batch]):
            points = pieces[batch][owners], a, b, weights, ab, ac, bc, *form
            room = np.zeros((12, (3 * max(a.shape[1], WIDTH) ** 2 + 1) * WIDTH))
            integrate(*points, owners, begun, firsts[batch], places, table, room)
        for piece in low + np.flatnonzero(~begun):  # it has no points
            table[places[firsts[piece] : firsts[piece + 1]]] = 0


@cache
def _monomials(size: int) -> Array:
    """Row r holds the coefficient of ξ^r in P_0 to P_(size−1)."""
    table = np.zeros((size, WIDTH))
    for m in range(size):
        table[: m + 1, m] = series.leg2poly(np.eye(m + 1)[m])
    return table


@jit
def _integrate(
    edges: Array,
    x: Array,
    power: int,
    root: int,
    monomials: Array,
    reach: int,
    cells: Indices,
    a_offsets: Array,
    b_offsets: Array,
    areas: Array,
    k_ab: Array,
    k_ac: Array,
    k_bc: Array,
    backscatter: bool,
    joined: bool,
    owners: Indices,
    begun: Mask,
    firsts: Indices,
    places: Indices,
    table: Array,
    work: Array,
) -> None:
    n, (_, rows, q), count = len(monomials), b_offsets.shape, len(edges) - 1
    # One vector over the Legendre index for each point: the weighted factors of the products,
    # then the three tests. After them, partial sums, and the three blocks of one product.
    of_a, of_b, of_c, bc_b, bc_c = work[0], work[1], work[2], work[3], work[4]
    test_a, test_b, test_c, inner, found = work[5], work[6], work[7], work[8], work[9:]
    for g in range(WIDTH):
        inner[g] = 2 * g + 1
    norm, zero = load(inner, 0), splat(0.0)
    for t in range(len(cells)):
        j, k, m = int(cells[t, 0]), int(cells[t, 1]), int(cells[t, 2])
        products, tests = layout(k, m, count, backscatter, joined)
        h_a, h_b = x[j + 1] - x[j], x[k + 1] - x[k]
        h_c = x[m + 1] - x[m] if m < count else np.inf
        full, over_b, over_c = bounds(edges, j, k, m)[1], 1 / h_b, 1 / h_c
        first, adds = firsts[owners[t]], begun[owners[t]]
        begun[owners[t]] = True
        for i in range(rows):
            offset = a_offsets[t, i]
            a, p_a = edges[j] + offset, zero
            xi_a = splat(2 * (offset if root == 1 else np.cbrt(a) - x[j]) / h_a - 1)
            for degree in range(n - 1, -1, -1):
                p_a = fma(p_a, xi_a, load(monomials, degree * WIDTH))
            # The factors ω^power of the test functions, and their rise from b to c.
            phi_a, phi_rise = (a, a) if power else (1.0, 0.0)
            store(of_a, i * WIDTH, mul(p_a, splat(1 / h_a)))
            store(test_a, i * WIDTH, mul(mul(p_a, norm), splat(-phi_a)))
            for r in range(q):
                at = (i * q + r) * WIDTH
                for block in range(products * tests * (at < table.shape[1] and not adds)):
                    fetch(table, places[first + block] * table.shape[1] + at)
                b = edges[k] + b_offsets[t, i, r]
                c = a + b
                # In x: b and c from their cells' lower edges, and c from b.
                in_b, in_c, shift = b_offsets[t, i, r], b_offsets[t, i, r] - (full - offset), a
                if root == 3:
                    x_b, x_c = np.cbrt(b), np.cbrt(c)
                    in_b, in_c, shift = x_b - x[k], x_c - x[m], a / (x_c * (x_c + x_b) + x_b * x_b)
                xi_b, xi_c = splat(2 * in_b * over_b - 1), splat(2 * in_c * over_c - 1)
                p_b = p_c = slope = zero
                for degree in range(n - 1, -1, -1):
                    row = load(monomials, degree * WIDTH)
                    slope, p_b, p_c = (
                        fma(slope, xi_b, p_c),
                        fma(p_b, xi_b, row),
                        fma(p_c, xi_c, row),
                    )
                phi_b, phi_c = (b, c) if power else (1.0, 1.0)
                area = areas[t, i, r] / phi_a / phi_b / phi_c
                ab, ac, bc = k_ab[t, i, r], k_ac[t, i, r], k_bc[t, i, r]
                if tests == 2:
                    rise = mul(slope, splat(2 * shift * over_b))
                    net = splat(area * ((ab - ac) * phi_b + ab * phi_rise) * over_b)
                    store(of_b, at, fma(p_b, net, mul(rise, splat(-area * ac * phi_b * over_b))))
                    store(test_b, at, mul(norm, fma(p_c, splat(phi_rise), mul(rise, splat(phi_b)))))
                else:
                    store(of_b, at, mul(p_b, splat(area * ab * phi_c * over_b)))
                    store(of_c, at, mul(p_c, splat(-area * ac * phi_b * over_c)))
                    store(test_b, at, mul(mul(p_b, norm), splat(-phi_b)))
                    # Beyond the top, the first test gives the energy that leaves.
                    store(test_c, at, mul(mul(p_c, norm), splat(phi_c if m < count else c)))
                store(bc_b, at, mul(p_b, splat(-area * bc * phi_a * over_b)))
                store(bc_c, at, mul(p_c, splat(over_c)))
        for product in range(products):
            if 0 < product == products - 1:
                _of_b_and_c(n, reach, rows, q, bc_b, bc_c, test_a, test_b, test_c, inner, found)
            else:
                other = of_b if product == 0 else of_c
                _of_a_and(n, reach, rows, q, of_a, other, test_a, test_b, test_c, inner, found)
            for test in range(tests):
                source = test * found.shape[1]
                target = places[first + product * tests + test] * table.shape[1]
                for i in range(0, table.shape[1], WIDTH):
                    before = load(table, target + i) if adds else zero
                    store(table, target + i, add(load(found, source + i), before))


@helper
def _of_a_and(
    n: int,
    reach: int,
    rows: int,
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
    for row in range(n * rows):
        beta, i = row // rows, row % rows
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
        for beta in range(min(n, reach - alpha)):
            to_a = to_b = to_c = splat(0.0)
            for i in range(rows):
                value, at = take(of_a, i * WIDTH + alpha), 3 * (beta * rows + i) * WIDTH
                to_a = fma(value, load(inner, at), to_a)
                to_b = fma(value, load(inner, at + WIDTH), to_b)
                to_c = fma(value, load(inner, at + 2 * WIDTH), to_c)
            _keep(found, row_start(n, reach, alpha) + beta * n, to_a, to_b, to_c)


@helper
def _of_b_and_c(
    n: int,
    reach: int,
    rows: int,
    q: int,
    of_b: Array,
    of_c: Array,
    test_a: Array,
    test_b: Array,
    test_c: Array,
    inner: Array,
    found: Array,
) -> None:
    points = rows * q * WIDTH
    for alpha in range(n):
        for i in range(rows):
            row = splat(0.0)
            for at in range(i * q * WIDTH, (i + 1) * q * WIDTH, WIDTH):
                value = take(of_b, at + alpha)
                row = fma(value, load(of_c, at), row)
                store(inner, 2 * at, mul(value, load(test_b, at)))
                store(inner, 2 * at + WIDTH, mul(value, load(test_c, at)))
            store(inner, 2 * points + i * WIDTH, row)
        for beta in range(0, min(n, reach - alpha), 2):  # in twos, which halves the loads
            to_a = to_b = to_c = next_a = next_b = next_c = splat(0.0)
            for at in range(0, points, WIDTH):
                value, other = take(of_c, at + beta), take(of_c, at + beta + 1)
                by_b, by_c = load(inner, 2 * at), load(inner, 2 * at + WIDTH)
                to_b, to_c = fma(value, by_b, to_b), fma(value, by_c, to_c)
                next_b, next_c = fma(other, by_b, next_b), fma(other, by_c, next_c)
            for at in range(0, rows * WIDTH, WIDTH):
                to_a = fma(take(inner, 2 * points + at + beta), load(test_a, at), to_a)
                next_a = fma(take(inner, 2 * points + at + beta + 1), load(test_a, at), next_a)
            first = row_start(n, reach, alpha) + beta * n
            _keep(found, first, to_a, to_b, to_c)
            _keep(found, first + n, next_a, next_b, next_c)


@helper
def _keep(found: Array, at: int, a: object, b: object, c: object) -> None:
    """Store a row of the three blocks. Rows go in rising order, so that each overwrites what the
    last spilled."""
    store(found, at, a)
    store(found, found.shape[1] + at, b)
    store(found, 2 * found.shape[1] + at, c)
