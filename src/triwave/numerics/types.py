"""Array types."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Indices = NDArray[np.signedinteger[Any]]
Mask = NDArray[np.bool_]
Curve = Callable[[Array], Array]
Length = tuple[Any, ...]
"""A count that compiled loops are unrolled for, since a tuple's length is part of its type."""

EPS = float(np.finfo(float).eps)
TINY = 1e-300
