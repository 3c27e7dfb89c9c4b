"""Newton's method for a stationary state, with pseudo-transient continuation, and its stability.

Each iteration is an implicit Euler step, (I/τ − J) δ = f. τ grows while the iteration contracts,
and at τ = ∞ this is Newton's method (Kelley and Keyes, 1998).
"""

from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray

from triwave.numerics.blocks import BlockMatrix
from triwave.numerics.invariant import Invariant
from triwave.numerics.types import Array, Indices
from triwave.stepping.elimination import Elimination
from triwave.stepping.linear import Shifted

_ITERATIONS = 40


def find_root(
    rate: Callable[[Array], Array],
    jacobian: Callable[[Array], BlockMatrix],
    state: Array,
    sizes: Array,
    scale: float,
    tolerance: float,
    invariants: Sequence[Invariant] = (),
) -> tuple[Array, int] | None:
    """The root near `state`, and the iterations taken. `scale` is a slow time of the problem."""
    tau = 1e3 * scale
    for iteration in range(1, _ITERATIONS + 1):
        with np.errstate(all="ignore"):
            matrix = _factored(jacobian(state), 1 / tau, sizes, invariants)
            step = matrix.solve(rate(state))
            size = np.linalg.norm(step / sizes)
            # What the step leaves of its own equation measures how nonlinear it was.
            left = np.linalg.norm(matrix.solve(rate(state + step) - step / tau) / sizes)
        if not (left < size / 2 or size < tolerance):
            tau = min(tau, 1e3 * scale) / 10
            continue
        state = state + step
        if size < tolerance and tau > 1e5 * scale:
            return state, iteration
        tau = min(tau * (100 if left < size / 10 or size < tolerance else 3), 1e9 * scale)
    return None


def _factored(
    jacobian: BlockMatrix, shift: float, sizes: Array, invariants: Sequence[Invariant]
) -> Shifted | Elimination:
    """An invariant may span the blocks, and so joins them."""
    if invariants:
        return Shifted(jacobian.dense(), shift, sizes, invariants)
    return Elimination(jacobian, shift, sizes)


def eigenvalues(
    jacobian: BlockMatrix, sizes: Array, scale: float, invariants: Sequence[Invariant] = ()
) -> NDArray[np.complex128]:
    """The least damped first, without those of the `invariants`.

    The rates span many decades, so they are taken from the inverse of the matrix, in which
    round-off hides only the fastest. The solutions keep the invariants, whose modes thus count as
    fast too.
    """
    shift = 1e-3 / scale

    def of_inverse(part: Indices) -> NDArray[np.inexact]:
        matrix = Shifted(jacobian.restricted(part).dense(), shift, sizes[part], invariants)
        return np.linalg.eigvals(matrix.solve(np.diag(sizes[part])) / sizes[part])

    whole = invariants or len(jacobian.slices) == 1
    parts = [np.arange(len(sizes))] if whole else _irreducible(jacobian)
    values = np.concatenate([of_inverse(part) for part in parts])
    found = shift - 1 / values[np.abs(values) > 1e-7 * np.abs(values).max()].astype(complex)
    return np.asarray(found[np.lexsort((-found.imag, -found.real))])


def _irreducible(matrix: BlockMatrix) -> list[Indices]:
    """The sets of unknowns that act on each other, whose eigenvalues are those of the matrix.

    Taken together, n like tanks in series would turn round-off ε into an error of ε^(1/n).
    """
    from scipy.sparse import coo_array, csgraph

    starts = np.array([each.start for each in matrix.slices])
    pairs = np.vstack([np.argwhere(x) + starts[list(key)] for key, x in matrix.blocks.items()])
    graph = coo_array((np.ones(len(pairs)), pairs.T), (matrix.slices[-1].stop,) * 2)
    count, labels = csgraph.connected_components(graph, connection="strong")
    return [np.flatnonzero(labels == each) for each in range(count)]
