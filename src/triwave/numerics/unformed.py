"""A Jacobian that is too large to form."""

from collections.abc import Callable
from typing import TYPE_CHECKING, NamedTuple

from triwave.numerics.types import Array

if TYPE_CHECKING:
    from scipy.sparse import csr_array


class Unformed(NamedTuple):
    """That of a quadratic `rate` at a `state`, which starts with `cells` groups of `size`."""

    rate: Callable[[Array], Array]
    state: Array
    cells: int
    size: int
    coarse: Array
    """The Jacobian of the same problem on fewer cells."""
    to_coarse: "csr_array"
    from_coarse: "csr_array"

    def __matmul__(self, change: Array) -> Array:
        return (self.rate(self.state + change) - self.rate(self.state - change)) / 2
