"""dv[j]/dt loses D[j] v[j], where D[j, γ, β] is (2γ + 1) times the mean of damping·P_γ P_β."""

from functools import lru_cache

import numpy as np
from numpy.polynomial.legendre import legvander

from triwave.model.schedule import Schedule
from triwave.model.terms.damping import Damping
from triwave.numerics import legendre
from triwave.numerics.jit import jit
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
            series = expand(schedule.profile, schedule.panels(time), time, edges, 2 * size - 1)
            return (series / np.diff(edges)[:, None] @ _triple_products(size)).reshape(
                -1, size, size
            )

        self._matrices = in_time(term.schedule, matrices)
        self._line, self._count = space.ledger[term.lines[0]], space.cells * size

    def add_rate(self, time: float, state: Array, rate: Array) -> None:
        _damp(self._matrices(time), state, self._line, rate)

    def add_jacobian(self, time: float, state: Array, jacobian: Array) -> None:
        matrices, count = self._matrices(time), self._count
        blocks = jacobian.T[:count, :count].reshape(2 * matrices.shape[:2], copy=False)
        np.einsum("jbjg->jgb", blocks)[...] -= matrices
        jacobian[self._line, :count] += matrices[:, 0].ravel()


@lru_cache
def _triple_products(size: int) -> Array:
    """(2γ + 1) times the mean of P_r P_γ P_β, shaped (2·size − 1, size²)."""
    nodes, weights = legendre.gauss(2 * size)
    basis = legvander(2 * nodes - 1, 2 * size - 2)
    tests = basis[:, :size] * (2 * np.arange(size) + 1)
    products = np.einsum("q,qr,qg,qb->rgb", weights, basis, tests, basis[:, :size])
    return np.reshape(products, (2 * size - 1, -1))


@jit
def _damp(matrices: Array, state: Array, line: int, rate: Array) -> None:
    cells, size, _ = matrices.shape
    for j in range(cells):
        for gamma in range(size):
            loss = 0.0
            for beta in range(size):
                loss += matrices[j, gamma, beta] * state[j * size + beta]
            rate[j * size + gamma] -= loss
            if gamma == 0:
                rate[line] += loss
