"""The change of each operation of a formula, to first order in the changes of its arguments.

A parameter that is 0 has no size that a difference could be small against. So its formulas are
differentiated exactly, and the derivative does not depend on their units.
"""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

_ANALYTIC = {"sqrt", "exp", "expm1", "log", "log10", "log2", "log1p", "erf", "erfc", "gamma"} | {
    form.format(name) for name in ("sin", "cos", "tan") for form in ("{}", "a{}", "{}h", "a{}h")
}
_COMPLEX_STEP = 1e-20


def scales(factor: Any, other: Any) -> Any:
    """Their product, which is 0 with the `factor` even where the `other` is infinite."""
    product = factor * other
    return np.where(factor == 0, 0.0, product) if np.isnan(np.min(product, initial=0)) else product


def first_order(
    op: str, operation: Callable[..., Any], points: Sequence[Any], changes: Sequence[Any]
) -> tuple[Any, Any]:
    """The value at the `points`, and its change. At a kink that is the one-sided change."""
    value, x, dx, y, dy = operation(*points), points[0], changes[0], points[-1], changes[-1]
    match op:
        case "+" | "-" | "negative":
            return value, operation(*changes)
        case "*" | "scales":
            return value, scales(dx, y) + scales(dy, x)
        case "/":
            return value, np.divide(dx - scales(dy, value), y)
        case "pow":
            by_base = scales(dx * y, np.power(x, y - 1))
            return value, by_base + scales(dy * value, np.log(x))
        case "cbrt":
            return value, scales(dx, np.divide(1, 3 * value**2))
        case "hypot":
            return value, np.where(value, np.divide(x * dx + y * dy, value), np.hypot(dx, dy))
        case "abs":
            return value, np.where(x, np.sign(x) * dx, np.abs(dx))
        case "min" | "max":
            return value, np.where(x == y, operation(dx, dy), np.where(value == x, dx, dy))
        case "where":
            return operation(x + dx, *points[1:]), operation(x + dx, *changes[1:])
    if op in _ANALYTIC:
        step = _COMPLEX_STEP * np.where(x, np.abs(x), 1)
        return value, dx * operation(x + 1j * step).imag / step
    # Tests and steps have no slope but may switch, and a callable can only be differenced.
    moved = operation(*(point + change for point, change in zip(points, changes, strict=True)))
    return (value, moved - value) if op in ("call", "table", "fuchs", "%") else (moved, 0.0)
