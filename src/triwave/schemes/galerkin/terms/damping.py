"""dv[j]/dt loses D[j] v[j], where D[j, γ, β] is (2γ + 1) times the mean of damping·P_γ P_β."""

from functools import lru_cache

import numpy as np
from numpy.polynomial.legendre import legvander

from triwave.model.schedule import Schedule
from triwave.model.terms.damping import Damping
from triwave.numerics import legendre
from triwave.numerics.types import Array
from triwave.schemes.galerkin.adaptation import expand
from triwave.schemes.galerkin.terms.base import Assembler, Operator, Space
from triwave.schemes.in_time import in_time


def assembler(term: Damping, size: int) -> Assembler:
    return lambda space: _Damping(term, space)


class _Damping(Operator):
    def __init__(self, term: Damping, space: Space) -> None:
        edges, size = space.edges, space.size

        def matrices(schedule: Schedule, time: float) -> Array:
            series = expand(schedule.profile, schedule.panels(time), time, edges, 2 * size - 1, 0)
            return (series / np.diff(edges)[:, None] @ _triple_products(size)).reshape(
                -1, size, size
            )

        self._matrices = in_time(term.schedule, matrices)
        self._places, self._weights = space.accounts(term.lines[0])
        self._count, self.expanded = space.cells * size, not term.schedule.profile.varies

    def add_rate(self, time: float, state: Array, rate: Array) -> None:
        matrices, count = self._matrices(time), self._count
        loss = (matrices @ state[:count].reshape(len(matrices), -1, 1)).ravel()
        rate[:count] -= loss
        rate[self._places] += self._weights @ loss

    def add_jacobian(self, time: float, state: Array, jacobian: Array) -> None:
        matrices, count = self._matrices(time), self._count
        blocks = jacobian.T[:count, :count].reshape(2 * matrices.shape[:2], copy=False)
        np.einsum("jbjg->jgb", blocks)[...] -= matrices
        weights = self._weights.reshape(-1, len(matrices), 1, matrices.shape[1])
        jacobian[self._places, :count] += (weights @ matrices).reshape(-1, count)


@lru_cache
def _triple_products(size: int) -> Array:
    """(2γ + 1) times the mean of P_r P_γ P_β, shaped (2·size − 1, size²)."""
    nodes, weights = legendre.gauss(2 * size)
    basis = legvander(2 * nodes - 1, 2 * size - 2)
    tests = basis[:, :size] * (2 * np.arange(size) + 1)
    products = np.einsum("q,qr,qg,qb->rgb", weights, basis, tests, basis[:, :size])
    return np.reshape(products, (2 * size - 1, -1))
