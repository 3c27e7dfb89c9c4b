"""Newton's method for a stationary state, with pseudo-transient continuation, and its stability.

Each iteration is an implicit Euler step, (I/τ − J) δ = f. τ grows while the iteration contracts,
and at τ = ∞ this is Newton's method (Kelley and Keyes, 1998).
"""

from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray

from triwave.numerics.invariant import Invariant
from triwave.numerics.types import Array
from triwave.stepping.linear import Shifted

_ITERATIONS = 40


def find_root(
    rate: Callable[[Array], Array],
    jacobian: Callable[[Array], Array],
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
            matrix = Shifted(jacobian(state), 1 / tau, sizes, invariants)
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


def eigenvalues(
    jacobian: Array, sizes: Array, scale: float, invariants: Sequence[Invariant] = ()
) -> NDArray[np.complex128]:
    """The least damped first, without those of the `invariants`.

    The rates span many decades, so they are taken from the inverse of the matrix, in which
    round-off hides only the fastest. The solutions keep the invariants, whose modes thus count as
    fast too.
    """
    shift = 1e-3 / scale
    inverse = Shifted(jacobian, shift, sizes, invariants).solve(np.diag(sizes)) / sizes
    values = np.linalg.eigvals(inverse)
    found = shift - 1 / values[np.abs(values) > 1e-7 * np.abs(values).max()].astype(complex)
    return np.asarray(found[np.lexsort((-found.imag, -found.real))])
