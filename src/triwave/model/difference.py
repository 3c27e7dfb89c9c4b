"""The difference of systems, such as a derivative of the kernels by a parameter."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from triwave.model.expression import ZERO, Node, difference
from triwave.model.function import UserFunction
from triwave.model.system import General, Kernel, Smoluchowski, System
from triwave.numerics.types import Array


def difference_of(weights: Sequence[float], systems: Sequence[System]) -> System:
    """Σ weight·system, for weights that add up to 0.

    Formulas lose the parts that they share. What is left is cheaper, and often homogeneous.
    """
    first = systems[0]
    if isinstance(first, General | Smoluchowski) and not any(
        callable(each.given) for each in first.functions
    ):
        kernels = zip(*(system.functions for system in systems), strict=True)
        found = type(first)(*(_formula(weights, each) for each in kernels))
        found.derivative, found.backscatter = True, any(each.backscatter for each in systems)
        return found
    return _Sum(list(zip(weights, systems, strict=True)))


def _formula(weights: Sequence[float], functions: Sequence[UserFunction]) -> UserFunction:
    nodes = [each.given if isinstance(each.given, Node) else ZERO for each in functions]
    return replace(functions[0], given=difference(weights, nodes))


class _Sum(System):
    derivative = True

    def __init__(self, parts: list[tuple[float, System]]) -> None:
        self._parts, self.functions = parts, parts[0][1].functions
        self.backscatter = any(system.backscatter for _, system in parts)
        if len({system.degree for _, system in parts}) == 1:
            self.degree = parts[0][1].degree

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
