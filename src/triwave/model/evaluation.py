"""Evaluate formulas and users' callables on arrays, and check what comes out."""

import operator
from collections.abc import Callable, Mapping
from functools import partial, reduce
from typing import Any

import numpy as np

from triwave.errors import InputError, TriwaveError, brief
from triwave.model.chain_rule import first_order, scales
from triwave.model.expression import Node
from triwave.model.fuchs import fuchs
from triwave.model.interpolation import at_times
from triwave.model.trace import Trace
from triwave.numerics.types import Array

Evaluator = Callable[[Mapping[str, Any]], Any]


def _special(name: str) -> Callable[..., Any]:
    def call(x: Any) -> Any:
        from scipy import special

        return getattr(special, name)(x)

    return call


def _test(function: Callable[..., Any]) -> Callable[..., Any]:
    return lambda *args: 1.0 * function(*args)


def _power(base: Any, exponent: Any) -> Any:
    if isinstance(exponent, float) and exponent in (1, 2, 3):
        return reduce(operator.mul, [base] * int(exponent))
    return np.power(base, exponent)


_OPERATIONS: dict[str, Callable[..., Any]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": np.divide,
    "%": np.mod,
    "pow": _power,
    "scales": scales,
    "fuchs": fuchs,
    "<": _test(np.less),
    "<=": _test(np.less_equal),
    ">": _test(np.greater),
    ">=": _test(np.greater_equal),
    "==": _test(np.equal),
    "!=": _test(np.not_equal),
    "and": lambda *tests: reduce(np.minimum, tests),
    "or": lambda *tests: reduce(np.maximum, tests),
    "not": _test(np.logical_not),
    "min": np.minimum,
    "max": np.maximum,
    "heaviside": lambda x: np.heaviside(x, 0.5),
    **{name: _special(name) for name in ("erf", "erfc", "gamma")},
}


def evaluator(node: Node) -> Evaluator:
    """A function from the values of the variables to the value of the formula."""
    if not _is_nudged(node):
        return _plain(node)
    with_change = _with_change(node)
    return lambda values: operator.add(*with_change(values))


def _is_nudged(node: Node) -> bool:
    return any(part.op == "nudge" for part in node.walk())


def _operation(node: Node) -> Callable[..., Any]:
    if isinstance(node.value, Trace):
        return partial(at_times, node.value)
    if callable(node.value):
        return vectorised(node.value, "A callable")
    return _OPERATIONS.get(node.op) or getattr(np, node.op)


def _with_change(node: Node) -> Callable[[Mapping[str, Any]], tuple[Any, Any]]:
    """A function to the formula's value at the parameter 0, and its change to first order."""
    if node.op == "nudge":
        return lambda _: (0.0, node.value)
    if not _is_nudged(node):
        plain = _plain(node)
        return lambda values: (plain(values), 0.0)
    operation, args = _operation(node), [_with_change(arg) for arg in node.args]

    def evaluate(values: Mapping[str, Any]) -> tuple[Any, Any]:
        points, changes = zip(*(arg(values) for arg in args), strict=True)
        return first_order(node.op, operation, points, changes)

    return evaluate


def _plain(node: Node) -> Evaluator:
    if node.op == "number":
        return lambda _: node.value
    if node.op in ("variable", "quantity"):
        return operator.itemgetter(node.value)
    operation, args = _operation(node), [_plain(arg) for arg in node.args]
    if len(args) == 2:
        left, right = args
        return lambda values: operation(left(values), right(values))
    return lambda values: operation(*[arg(values) for arg in args])


def as_function(node: Node, variables: tuple[str, ...]) -> Callable[..., Any]:
    evaluate = evaluator(node)
    return lambda *args: evaluate(dict(zip(variables, args, strict=True)))


def degree_of(node: Node) -> float | None:
    """λ if the formula's form proves f(s·x) = s^λ f(x) for all its variables x; else None."""
    if not node.args:
        return float(node.op == "variable")
    degrees = [degree for arg in node.args if (degree := degree_of(arg)) is not None]
    if len(degrees) < len(node.args):
        return None
    if node.op == "where":
        degrees = degrees[1:]
    first, alike = degrees[0], max(degrees) - min(degrees) < 1e-14
    match node.op:
        case "*":
            return first + degrees[1]
        case "/":
            return first - degrees[1]
        case "pow" if not (node.args[1].variables or _is_nudged(node.args[1])):
            with np.errstate(all="ignore"):
                degree = first * float(evaluator(node.args[1])({}))
            return degree if np.isfinite(degree) else None
        case "sqrt" | "cbrt":
            return first / (2 if node.op == "sqrt" else 3)
        case "+" | "-" | "negative" | "abs" | "min" | "max" | "hypot" | "where":
            return first if alike else None
        case "<" | "<=" | ">" | ">=" | "==" | "!=":
            return 0.0 if alike else None
    return 0.0 if not any(degrees) else None


def vectorised(function: Callable[..., Any], key: str) -> Callable[..., Any]:
    """A user's callable, made to take arrays even if it was written for single numbers."""

    def one_by_one(*args: float) -> float:
        try:
            return float(function(*args))
        except (OverflowError, ZeroDivisionError):
            return float(function(*map(np.float64, args)))

    def call(*args: Any) -> Any:
        shape = np.broadcast_shapes(*map(np.shape, args))
        flat = [np.broadcast_to(a, shape).flatten() if np.ndim(a) else a for a in args]
        try:
            try:
                values = np.asarray(function(*flat))
            except (TypeError, ValueError):
                values = np.vectorize(one_by_one, otypes=[float])(*flat)
            return values.reshape(shape) if values.size > 1 else values.reshape(())
        except TriwaveError:
            raise
        except Exception as error:
            raise InputError(
                f"{key}: calling {brief(function)} with {len(args)} array(s) raised {error!r}. "
                "It must return one number for each point."
            ) from error

    return call


def checked(
    function: Callable[..., Any],
    label: str,
    points: Mapping[str, Any],
    signed: bool = False,
    lenient_below: float = 0.0,
) -> Array:
    """function(*points), refused where it is not finite or, unless `signed`, negative.

    Values that overflow where the first variable is under `lenient_below` count as zero.
    """
    args = list(points.values())
    with np.errstate(all="ignore"):
        raw = np.asarray(function(*args))
    if raw.dtype.kind not in "fiub":
        raise InputError(f"{label} must give real numbers, not {raw.dtype}.")
    values = np.asarray(raw, dtype=float)
    if values.shape != (shape := np.broadcast(*args).shape):
        values = np.full(shape, values)
    if not values.size or (values.min() >= (-1e300 if signed else 0) and values.max() < np.inf):
        return values
    args = list(np.broadcast_arrays(*args))
    values = np.where(~np.isfinite(values) & (args[0] < lenient_below), 0.0, values)
    bad, fault = ~np.isfinite(values), "not finite"
    if not bad.any() and not signed:
        bad, fault = _truly_negative(function, list(points.values()), values), "negative"
    if bad.any():
        worst = np.argmin(np.where(bad, np.nan_to_num(values, posinf=0, neginf=0), np.inf))
        place = ", ".join(f"{n} = {x.flat[worst]:.6g}" for n, x in zip(points, args, strict=True))
        raise InputError(
            f"{label} is {fault} ({values.flat[worst]:.6g}) at {place}. It must be finite"
            f"{'' if signed else ' and non-negative'} on the domain: correct it, or narrow the "
            "domain."
        )
    return values if signed else np.maximum(values, 0)


def _truly_negative(function: Callable[..., Any], args: list[Any], values: Array) -> Any:
    """Negative by more than the round-off of a formula that touches zero, like a² − 2ab + b²."""
    nearby = np.zeros(values.shape)
    with np.errstate(all="ignore"):
        for factor in (0.99, 1.01):
            nearby = np.fmax(nearby, function(args[0] * factor, *args[1:]))
    return values < -1e-10 * np.nan_to_num(nearby, posinf=0)
