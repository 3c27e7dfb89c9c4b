"""A system: the three kernels of

T(a, b) = K1(a, b) N(a) N(b) − K2(a, b) N(a) N(c) − K3(a, b) N(b) N(c),   c = a + b.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from triwave.errors import brief
from triwave.io.formula import parse
from triwave.io.schema import MODEL_VARIABLES, Model
from triwave.model.evaluation import as_function, checked, degree_of, vectorised
from triwave.numerics.types import Array

Kernel = Callable[[Any, Any], Any]


class System(ABC):
    """Three kernels. Made by `product`, `smoluchowski`, `kernels`, `system` or `wave_system`."""

    degree: float | None = None
    """λ, if all the kernels are known to be homogeneous of that degree."""
    backscatter = True
    """False if K2 = K3 = 0."""

    def __init__(self, spec: Model) -> None:
        self.spec = spec

    def __repr__(self) -> str:
        keys = ", ".join(f"{key}={brief(value)}" for key, value in self.spec if value is not None)
        return f"System({keys})"

    def k1(self, a: ArrayLike, b: ArrayLike) -> Array:
        return self._kernel(0, a, b)

    def k2(self, a: ArrayLike, b: ArrayLike) -> Array:
        return self._kernel(1, a, b)

    def k3(self, a: ArrayLike, b: ArrayLike) -> Array:
        return self._kernel(2, a, b)

    def forward(self, a: Array, b: Array) -> Array:
        """K1(a, b) + K1(b, a)."""
        return self.k1(a, b) + self.k1(b, a)

    def folded(self, a: Array, b: Array) -> tuple[Array, Array, Array]:
        """The factors of N(a)N(b), −N(a)N(c) and −N(b)N(c) in T(a, b) + T(b, a)."""
        forward = self.forward(a, b)
        if not self.backscatter:
            none = np.zeros_like(forward)
            return forward, none, none
        return forward, self.k2(a, b) + self.k3(b, a), self.k3(a, b) + self.k2(b, a)

    def _kernel(self, which: int, a: ArrayLike, b: ArrayLike) -> Array:
        points = {"a": np.asarray(a, dtype=float), "b": np.asarray(b, dtype=float)}
        return checked(*self._definition(which), points)

    @abstractmethod
    def _definition(self, which: int) -> tuple[Kernel, str]:
        """Kernel number `which` from 0, and its name in messages."""


def model_function(spec: Model, key: str) -> tuple[Callable[..., Any], str]:
    """The formula or callable given for model.`key`, and its name in messages."""
    value, variables = getattr(spec, key), MODEL_VARIABLES[key]
    label = f"model.{key} = {brief(value)}"
    if callable(value):
        return vectorised(value, f"model.{key}"), label
    return as_function(parse(value, key, variables), variables), label


def _is_zero(value: object) -> bool:
    return not callable(value) and parse(str(value), "", ("a", "b")) == parse(0, "", ())


def _common_degree(*values: Any) -> float | None:
    if any(map(callable, values)):
        return None
    degrees = [degree_of(parse(value, "", ("a", "b"))) for value in values if not _is_zero(value)]
    known = [degree for degree in degrees if degree is not None]
    return known[0] if known and known == degrees and np.ptp(known) < 1e-14 else None


class General(System):
    """Any three kernels."""

    def __init__(self, spec: Model) -> None:
        super().__init__(spec)
        self._kernels = [model_function(spec, key) for key in ("k1", "k2", "k3")]
        self.degree = _common_degree(spec.k1, spec.k2, spec.k3)
        self.backscatter = not (_is_zero(spec.k2) and _is_zero(spec.k3))

    def _definition(self, which: int) -> tuple[Kernel, str]:
        return self._kernels[which]


class Smoluchowski(System):
    """Pure coagulation with kernel K: K1 = K/2."""

    backscatter = False

    def __init__(self, spec: Model) -> None:
        super().__init__(spec)
        self._function, self._label = model_function(spec, "kernel")
        self.degree = _common_degree(spec.kernel)

    def _definition(self, which: int) -> tuple[Kernel, str]:
        return (self._function if which == 0 else lambda a, b: 0.0), self._label

    def k1(self, a: ArrayLike, b: ArrayLike) -> Array:
        return super().k1(a, b) / 2


class Product(System):
    """K1 = (ab)^θ, K2 = (ab)^γ, K3 = (ab)^δ."""

    def __init__(self, spec: Model) -> None:
        super().__init__(spec)
        theta = spec.theta or 0.0
        self.exponents = [theta if x is None else x for x in (theta, spec.gamma, spec.delta)]
        self.degree = 2 * theta if len(set(self.exponents)) == 1 else None

    def _definition(self, which: int) -> tuple[Kernel, str]:
        power = self.exponents[which]
        key = ("theta", "gamma", "delta")[which]
        return lambda a, b: (a * b) ** power, f"The kernel (a*b)^{power:g} of model.{key}"

    def folded(self, a: Array, b: Array) -> tuple[Array, Array, Array]:
        forward = 2 * self.k1(a, b)
        backward = forward if self.degree is not None else self.k2(a, b) + self.k3(a, b)
        return forward, backward, backward
