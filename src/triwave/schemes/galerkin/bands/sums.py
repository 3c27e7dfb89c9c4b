"""The compiled sums over one band's points. The rows of a shift share their values of N."""

from triwave.numerics.jit import jit
from triwave.numerics.lanes import WIDTH, across, add, fma, load, mul, splat, store, take
from triwave.numerics.types import Array, Indices, Length
from triwave.schemes.galerkin.bands.points import CROSSED

_STAYED, _CROSSED = 1.0 - CROSSED, 1.0 * CROSSED


@jit
def add_sums(
    modes: Length,
    firsts: Indices,
    counts: Indices,
    sizes: Array,
    bases: Array,
    nodes: Indices,
    shares: Array,
    k_ab: Array,
    k_ac: Array,
    k_bc: Array,
    step: float,
    backscatter: bool,
    values: Array,
    of_a: Array,
    to_a: Array,
    work: Array,
    rates: Array,
) -> None:
    """From the `values` of N at the nodes of the band's reach to the `rates` that they test.

    `of_a` has each a's number of waves, and its width; `to_a` gains its rate of loss, and its gain.
    """
    n, cells, zero, row = len(modes), k_ab.shape[1], splat(0.0), 0
    of_c, to_b, to_c, here, triads = work[0], work[1], work[2], work[3], work[4]
    stayed, crossed = load(_STAYED, 0), load(_CROSSED, 0)
    for i in range(len(rates)):
        store(to_b, i * WIDTH, zero)
        store(to_c, i * WIDTH, zero)
        if backscatter and i + n < len(values):
            store(of_c, i * WIDTH, fma(take(values, i), stayed, mul(take(values, i + n), crossed)))
    there = cells * WIDTH  # where the entries of c start, after those of b
    for shift in range(len(firsts)):
        first, span = firsts[shift], cells + counts[shift] - 1
        point, basis = sizes[shift], bases[shift]
        b, weights = load(point, 0), load(point, WIDTH)
        for k in range(cells):
            value = zero
            for i in range(n):
                value = fma(take(values, k * n + i), load(basis, i * WIDTH), value)
            store(here, k * WIDTH, value)
            store(triads, k * WIDTH, zero)
        for m in range(span):
            value = zero
            for i in range(n):
                at = ((first + m) * n + i) * WIDTH
                value = fma(load(of_c, at), load(basis, (n + i) * WIDTH), value)
            store(here, there + m * WIDTH, value)
            store(triads, there + m * WIDTH, zero)
        for j in range(counts[shift]):
            node, share, lost, gained = nodes[row], shares[row], zero, zero
            number, width = splat(share * of_a[0, node]), splat(-share * of_a[1, node])
            for at in range(0, there, WIDTH):
                at_c, entry = there + j * WIDTH + at, row * there + at
                n_b, n_c = load(here, at), load(here, at_c)
                loss = fma(load(k_ab, entry), n_b, mul(load(k_ac, entry), mul(n_c, splat(-1.0))))
                gain = mul(mul(load(k_bc, entry), n_b), n_c)
                lost, gained = add(lost, loss), add(gained, gain)
                triad = fma(number, loss, mul(width, gain))
                store(triads, at, add(triad, load(triads, at)))
                store(triads, at_c, add(triad, load(triads, at_c)))
            to_a[0, node] += share * across(mul(lost, weights))
            to_a[1, node] += share * across(mul(gained, weights))
            row += 1
        for k in range(cells):
            triad = mul(load(triads, k * WIDTH), add(b, splat(k * step)))
            for i in range(n):
                at = (k * n + i) * WIDTH
                store(to_b, at, fma(triad, load(basis, (2 * n + i) * WIDTH), load(to_b, at)))
        for m in range(span):
            lever = fma(splat(float(m)), load(point, 3 * WIDTH), load(point, 2 * WIDTH))
            triad = mul(load(triads, there + m * WIDTH), lever)
            for i in range(n):
                at = ((first + m) * n + i) * WIDTH
                store(to_c, at, fma(triad, load(basis, (3 * n + i) * WIDTH), load(to_c, at)))
    for i in range(len(rates)):
        total = fma(load(to_c, i * WIDTH), stayed, load(to_b, i * WIDTH))
        if i >= n:
            total = fma(load(to_c, (i - n) * WIDTH), crossed, total)
        rates[i] = across(total)
