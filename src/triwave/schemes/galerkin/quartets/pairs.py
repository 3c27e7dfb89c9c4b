"""Collisions that two members b < c fix, summed along lines of constant c.

Such are the quartets (a, b, c, d) of one dimension, and the triads (b, c, d) with b + c = d. A
triad's bracket is the factor of n_a in the quartet's, n_b n_c − n_d (n_b + n_c + q).
"""

import numpy as np

from triwave.model.four_waves import MMT
from triwave.numerics.jit import helper, jit
from triwave.numerics.lanes import WIDTH, add, fma, load, mul, splat, store, take
from triwave.numerics.types import Array
from triwave.schemes.galerkin.quartets.segments import (
    Grid,
    Lines,
    Segments,
    add_products,
    add_to,
    deposit,
    evaluate,
    fill_powers,
    scales_at,
)


def triads(grid: Grid) -> Lines:
    edges = grid.space.edges
    low, high = edges[[0, -1]]
    cuts = [edges, edges / 2, *(np.abs(edges - mark) for mark in (*grid.marks, *grid.narrowest))]
    rule = grid.across(cuts, low, high - low * (not grid.open))
    c = rule[0][:, None]
    ends = low, np.minimum(c, grid.edges[-1] - c)
    return grid.lines(rule, lambda c, b: [b, c + 0 * b, b + c], [edges + 0 * c, edges - c], ends)


def quartets(grid: Grid) -> Lines:
    """The lines of the MMT model's quartets."""
    edges = grid.space.edges
    low, high = edges[[0, -1]]
    cuts = [edges, 2 * edges, edges / 1.5]
    for mark in (*grid.marks, *grid.narrowest):
        lower, upper = np.minimum(edges, mark), np.maximum(edges, mark)
        cuts += [
            MMT.beside_lowest(lower, upper),
            MMT.beside_highest(upper, lower),
            MMT.between(lower, upper),
        ]
    rule = grid.across(cuts, 2 * low, high)
    c = rule[0][:, None]
    crossings = [edges + 0 * c, MMT.beside_lowest(edges, c), MMT.beside_highest(grid.edges, c)]
    least = crossings[1][:, :1]
    return grid.lines(rule, MMT.members, crossings, (least, crossings[2][:, -1:].clip(least, c)))


@jit
def rate(
    at: Segments, weights: Array, bosons: float, series: Array, start: int, stop: int, out: Array
) -> None:
    """Add the rate of these lines to `out`, by cell, power and node."""
    members = at.cells.shape[1]
    n = np.empty(members * WIDTH)
    for segment in range(at.firsts[start], at.firsts[stop]):
        evaluate(at, segment, series, n, 0)
        b, c, d = _last_three(n)
        both = mul(b, c)
        bracket = fma(mul(d, splat(-1.0)), add(add(b, c), splat(bosons)), both)
        if members == 4:
            bracket = fma(load(n, 0), bracket, mul(both, add(d, splat(bosons))))
        bracket = mul(bracket, load(weights, segment * WIDTH))
        for member in range(members):
            value = mul(bracket, splat(_sign(member, members)))
            deposit(at, segment, member, value, out)


@jit
def jacobian(
    at: Segments, weights: Array, bosons: float, series: Array, start: int, stop: int, out: Array
) -> None:
    """Add the Jacobian of these lines to `out`, by cell and power of φ, and by cell and power of
    n."""
    members, q, minus = at.cells.shape[1], splat(bosons), splat(-1.0)
    n, slopes = np.empty(members * WIDTH), np.empty(4 * WIDTH)
    powers, tests = np.zeros((members * WIDTH, WIDTH)), np.empty((WIDTH, WIDTH))
    change = np.zeros((len(out), WIDTH, WIDTH))
    for segment in range(at.firsts[start], at.firsts[stop]):
        evaluate(at, segment, series, n, 0)
        fill_powers(at, segment, series.shape[1], powers)
        b, c, d = _last_three(n)
        a, own = (load(n, 0), splat(1.0)) if members == 4 else (splat(1.0), splat(0.0))
        gain, loss = fma(own, add(d, q), a), mul(mul(a, d), minus)
        store(slopes, 0, fma(mul(d, minus), add(add(b, c), q), mul(b, c)))
        store(slopes, WIDTH, fma(c, gain, loss))
        store(slopes, 2 * WIDTH, fma(b, gain, loss))
        store(slopes, 3 * WIDTH, fma(mul(a, minus), add(add(b, c), q), mul(own, mul(b, c))))
        cells = at.cells[segment]
        for member in range(members):
            change[cells[member]] = 0.0
        for member in range(members):
            here = (member + 4 - members) * WIDTH
            scale = mul(
                load(weights, segment * WIDTH), load(at.scales, scales_at(at, segment, member))
            )
            store(slopes, here, mul(load(slopes, here), scale))
            for node in range(WIDTH):
                value = mul(
                    take(slopes, here + node), load(powers, (member * WIDTH + node) * WIDTH)
                )
                add_to(change, (cells[member] * WIDTH + node) * WIDTH, value)
        for member in range(members):  # those in one cell are neighbours, and go together
            if member == 0 or cells[member] != cells[member - 1]:
                tests[:] = 0.0
            for node in range(WIDTH):
                value = load(powers, (member * WIDTH + node) * WIDTH)
                add_to(tests, node * WIDTH, mul(value, splat(_sign(member, members))))
            if member == members - 1 or cells[member] != cells[member + 1]:
                for other in range(members):
                    if other == 0 or cells[other] != cells[other - 1]:
                        add_products(out, cells[member], tests, 0, cells[other], change)


@helper
def _last_three(n: Array) -> tuple[object, object, object]:
    return load(n, len(n) - 3 * WIDTH), load(n, len(n) - 2 * WIDTH), load(n, len(n) - WIDTH)


@helper
def _sign(member: int, members: int) -> float:
    """a and d gain what b and c lose."""
    return -1.0 if members - 3 <= member < members - 1 else 1.0
