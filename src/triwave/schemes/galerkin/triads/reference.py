"""The Galerkin collision operator written plainly, to test the compiled one against."""

from itertools import pairwise, product

import numpy as np
from numpy.polynomial.legendre import legvander

from triwave.model.system import System
from triwave.numerics import legendre
from triwave.numerics.types import Array


def collision_rate(
    system: System, edges: Array, open_: bool, series: Array, points: int = 20
) -> tuple[Array, float]:
    """dv/dt and the outflow rate, from ∬ T(a, b) [φ(c) − φ(a) − φ(b)] over the whole square."""
    rate, outflow = np.zeros_like(series), 0.0
    modes = np.arange(series.shape[1])

    def density(omega: Array) -> Array:
        return legendre.evaluate(edges, series, omega) / omega

    def deposit(omega: Array, triads: Array) -> None:
        cell = legendre.cell_of(edges, omega[:1])[0]
        xi = 2 * (omega - edges[cell]) / (edges[cell + 1] - edges[cell]) - 1
        rate[cell] += (2 * modes + 1) * ((triads * omega) @ legvander(xi, modes[-1]))

    for (a_low, a_high), (b_low, b_high) in product(pairwise(edges), repeat=2):
        kinks = np.concatenate([edges - b_low, edges - b_high, [a_low, a_high]])
        a_nodes, a_weights = legendre.nodes_in(np.unique(kinks.clip(a_low, a_high)), points)
        for a_node, a_weight in zip(a_nodes.ravel(), a_weights.ravel(), strict=True):
            cuts = np.unique(np.append(edges - a_node, [b_low, b_high]).clip(b_low, b_high))
            for b, b_weight in zip(*legendre.nodes_in(cuts, points), strict=True):
                a, c = np.full_like(b, a_node), a_node + b
                triads = system.k1(a, b) * density(a) * density(b) * a_weight * b_weight
                if c.mean() < edges[-1]:
                    back = system.k2(a, b) * density(a) + system.k3(a, b) * density(b)
                    triads -= back * density(c) * a_weight * b_weight
                    deposit(c, triads)
                elif open_:
                    outflow += float(triads @ c)
                else:
                    continue
                deposit(a, -triads)
                deposit(b, -triads)
    return rate, outflow
