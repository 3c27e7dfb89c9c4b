"""The difference of systems, such as a derivative of the kernels by a parameter."""

from collections.abc import Sequence
from dataclasses import replace
from functools import reduce
from typing import Any

import numpy as np

from triwave.model.expression import ZERO, Node
from triwave.model.function import UserFunction
from triwave.model.system import General, Kernel, Smoluchowski, System
from triwave.numerics.types import Array

_ONE = Node("number", value=1.0)
_RULED = ("+", "-", "*", "/", "pow", "negative", "exp")


def difference_of(centre: System, weights: Sequence[float], systems: Sequence[System]) -> System:
    """Σ weight·system, for weights that add up to 0, and systems very near the `centre`."""
    if isinstance(centre, General | Smoluchowski) and not any(
        callable(each.given) for each in centre.functions
    ):
        kernels = zip(*(system.functions for system in (centre, *systems)), strict=True)
        found = type(centre)(*(_formula(weights, each) for each in kernels))
        found.derivative, found.backscatter = True, any(each.backscatter for each in systems)
        return found
    return _Sum(list(zip(weights, systems, strict=True)))


def _formula(weights: Sequence[float], functions: Sequence[UserFunction]) -> UserFunction:
    centre, *nodes = [each.given if isinstance(each.given, Node) else ZERO for each in functions]
    return replace(functions[0], given=_change(centre, weights, nodes))


def _change(centre: Node, weights: Sequence[float], nodes: Sequence[Node]) -> Node:
    """The weighted difference of the formulas. The chain rule is used as far as it goes, so that
    all parameters share the centre's powers."""
    if all(node == centre for node in nodes):
        return ZERO
    op, args = centre.op, centre.args
    if op not in _RULED or not centre.variables or any(node.op != op for node in nodes):
        sides = zip(weights, nodes, strict=True)
        return _sum(*(_times(Node("number", value=weight), node) for weight, node in sides))
    left, *rest = (_change(x, weights, [y.args[i] for y in nodes]) for i, x in enumerate(args))
    if not rest:
        return Node(op, (left,)) if op == "negative" else _times(left, centre)
    right = rest[0]
    if op in ("-", "/") and right != ZERO:
        right = Node("negative", (right,))
    if op in ("+", "-"):
        return _sum(left, right)
    if op == "*":
        return _sum(_times(left, args[1]), _times(args[0], right))
    if op == "/":
        return Node("/", (_sum(left, _times(centre, right)), args[1]))
    lower = _times(args[1], Node("pow", (args[0], Node("-", (args[1], _ONE)))))
    by_exponent = _times(right, Node("scales", (centre, Node("log", args[:1]))))
    return _sum(ZERO if left == ZERO else Node("scales", (left, lower)), by_exponent)


def _times(*factors: Node) -> Node:
    return ZERO if ZERO in factors else Node("*", factors)


def _sum(*parts: Node) -> Node:
    return reduce(lambda x, y: Node("+", (x, y)), [x for x in parts if x != ZERO] or [ZERO])


class _Sum(System):
    derivative, degree = True, None

    def __init__(self, parts: list[tuple[float, System]]) -> None:
        self._parts, self.functions = parts, parts[0][1].functions
        self.backscatter = any(system.backscatter for _, system in parts)

    def forward(self, a: Array, b: Array) -> Array:
        return np.asarray(sum(x * each.forward(a, b) for x, each in self._parts))

    def folded(self, a: Array, b: Array) -> tuple[Array, Array, Array]:
        if not self.backscatter:
            return super().folded(a, b)
        found = [[x * part for part in each.folded(a, b)] for x, each in self._parts]
        ab, ac, bc = (np.asarray(sum(parts)) for parts in zip(*found, strict=True))
        return ab, ac, bc

    def _definition(self, which: int) -> tuple[Kernel, str]:
        def kernel(a: Array, b: Array) -> Any:
            return sum(x * each._kernel(which, a, b) for x, each in self._parts)

        return kernel, "A derivative of the kernels"
