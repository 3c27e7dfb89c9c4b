"""A system: the three kernels of

T(a, b) = K1(a, b) N(a) N(b) − K2(a, b) N(a) N(c) − K3(a, b) N(b) N(c),   c = a + b.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from triwave.errors import brief
from triwave.model.evaluation import checked
from triwave.model.function import UserFunction
from triwave.numerics.types import Array

Kernel = Callable[[Any, Any], Any]


class System(ABC):
    """Three kernels. Made by `product`, `smoluchowski`, `kernels`, `system` or `wave_system`."""

    backscatter = True
    """False if K2 = K3 = 0."""
    has_triads = True
    derivative = False
    """Whether it is a derivative by a parameter, which may be negative."""
    varies = False
    """Whether the kernels depend on t. These are then those of one time."""
    parameters: tuple[tuple[str, float], ...] = ()
    """The named numbers that its formulas were given."""
    functions: tuple[UserFunction, ...] = ()
    """The kernels as the user gave them, which may jump or kink."""
    spec: Iterable[tuple[str, Any]] = ()
    """The keys of the case that named it, and their values."""

    def __repr__(self) -> str:
        keys = ", ".join(f"{key}={brief(value)}" for key, value in self.spec if value is not None)
        return f"System({keys})"

    @cached_property
    def degree(self) -> float | None:
        """λ, if all the kernels are known to be homogeneous of that degree."""
        degrees = [kernel.degree for kernel in self.functions if not kernel.is_zero]
        known = [degree for degree in degrees if degree is not None]
        return known[0] if known and known == degrees and np.ptp(known) < 1e-14 else None

    def k1(self, a: ArrayLike, b: ArrayLike) -> Array:
        return self._kernel(0, a, b)

    def k2(self, a: ArrayLike, b: ArrayLike) -> Array:
        return self._kernel(1, a, b)

    def k3(self, a: ArrayLike, b: ArrayLike) -> Array:
        return self._kernel(2, a, b)

    def forward(self, a: Array, b: Array) -> Array:
        """K1(a, b) + K1(b, a)."""
        if self.functions and self.functions[0].symmetric:
            return 2 * self.k1(a, b)
        return self.k1(a, b) + self.k1(b, a)

    def folded(self, a: Array, b: Array) -> tuple[Array, Array, Array]:
        """The factors of N(a)N(b), −N(a)N(c) and −N(b)N(c) in T(a, b) + T(b, a)."""
        forward = self.forward(a, b)
        if not self.backscatter:
            none = np.zeros_like(forward)
            return forward, none, none
        return forward, self.k2(a, b) + self.k3(b, a), self.k3(a, b) + self.k2(b, a)

    def check(self, low: float, high: float) -> list[str]:
        """Sample the kernels on a whole domain, also where the solution may never go.

        Raises InputError for a fault, and returns warnings.
        """
        a, b = sample_pairs(low, high)
        self.k1(a, b)
        if self.backscatter:
            inside = a + b <= high
            self.k2(a[inside], b[inside])
            self.k3(a[inside], b[inside])
        return []

    def _kernel(self, which: int, a: ArrayLike, b: ArrayLike) -> Array:
        points = {"a": np.asarray(a, dtype=float), "b": np.asarray(b, dtype=float)}
        return checked(*self._definition(which), points, self.derivative)

    @abstractmethod
    def _definition(self, which: int) -> tuple[Kernel, str]:
        """Kernel number `which` from 0, and its name in messages."""


def sample_pairs(low: float, high: float) -> tuple[Array, Array]:
    """Pairs (a, b) from points of the domain, half evenly spaced and half geometrically."""
    places = (np.arange(16) + 0.5) / 16
    bottom = low or 1e-9 * high
    points = np.append(low + (high - low) * places, bottom * (high / bottom) ** places)
    return points.repeat(32), np.tile(points, 32)


class General(System):
    """Any three kernels."""

    def __init__(self, k1: UserFunction, k2: UserFunction, k3: UserFunction) -> None:
        self.functions = k1, k2, k3
        self.backscatter = not (k2.is_zero and k3.is_zero)

    def _definition(self, which: int) -> tuple[Kernel, str]:
        return self.functions[which], self.functions[which].label


class Smoluchowski(System):
    """Pure coagulation with kernel K: K1 = K/2."""

    backscatter = False

    def __init__(self, kernel: UserFunction) -> None:
        self.functions = (kernel,)

    def _definition(self, which: int) -> tuple[Kernel, str]:
        return (self.functions[0] if which == 0 else lambda a, b: 0.0), self.functions[0].label

    def k1(self, a: ArrayLike, b: ArrayLike) -> Array:
        return super().k1(a, b) / 2

    def forward(self, a: Array, b: Array) -> Array:
        return self._kernel(0, a, b) if self.functions[0].symmetric else super().forward(a, b)


class Product(System):
    """K1 = (ab)^θ, K2 = (ab)^γ, K3 = (ab)^δ."""

    def __init__(
        self, theta: float, gamma: float | None = None, delta: float | None = None
    ) -> None:
        self.exponents = [theta if x is None else x for x in (theta, gamma, delta)]
        self.degree = 2 * theta if len(set(self.exponents)) == 1 else None

    def _definition(self, which: int) -> tuple[Kernel, str]:
        power = self.exponents[which]
        key = ("theta", "gamma", "delta")[which]
        return lambda a, b: (a * b) ** power, f"The kernel (a*b)^{power:g} of model.{key}"

    def folded(self, a: Array, b: Array) -> tuple[Array, Array, Array]:
        forward = 2 * self.k1(a, b)
        backward = forward if self.degree is not None else self.k2(a, b) + self.k3(a, b)
        return forward, backward, backward


class Half(System):
    """The collisions of two populations A and B in which A's member is the smaller, or, if
    `swapped`, B's is.

    Within one population the two halves are folded together, and a kernel K has K1 = K/2. Here K1
    is K.
    """

    def __init__(self, whole: System, swapped: bool) -> None:
        self._whole, self._swapped = whole, swapped
        self.backscatter, self.functions, self.varies = (
            whole.backscatter,
            whole.functions,
            whole.varies,
        )

    def forward(self, a: Array, b: Array) -> Array:
        return self.k1(b, a) if self._swapped else self.k1(a, b)

    def folded(self, a: Array, b: Array) -> tuple[Array, Array, Array]:
        if not self.backscatter:
            return super().folded(a, b)
        if self._swapped:
            return self.forward(a, b), self.k3(b, a), self.k2(b, a)
        return self.forward(a, b), self.k2(a, b), self.k3(a, b)

    def _definition(self, which: int) -> tuple[Kernel, str]:
        return self._whole._definition(which)
