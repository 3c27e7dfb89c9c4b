"""A function that the user gave: a formula or a callable."""

from collections.abc import Callable
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any

from triwave.model.evaluation import as_function, degree_of, vectorised
from triwave.model.expression import ZERO, Node
from triwave.numerics.types import Array


@dataclass(frozen=True)
class UserFunction:
    key: str
    label: str
    """The key and its value, for messages."""
    variables: tuple[str, ...]
    given: Node | Callable[..., Any]

    def __call__(self, *args: Any) -> Any:
        return self._evaluate(*args)

    def __getstate__(self) -> dict[str, Any]:
        return {field.name: getattr(self, field.name) for field in fields(self)}

    @property
    def varies(self) -> bool:
        """Whether it depends on t, which is then its last variable."""
        return "t" in self.variables

    def at(self, time: float | Array) -> "UserFunction":
        """The function with t fixed: at one time, or at one for each point."""
        if not self.varies:
            return self
        if isinstance(self.given, Node) and isinstance(time, float):
            return replace(self, variables=self.variables[:-1], given=self.given.given("t", time))
        return replace(self, variables=self.variables[:-1], given=lambda *args: self(*args, time))

    @property
    def is_zero(self) -> bool:
        return self.given == ZERO

    @cached_property
    def symmetric(self) -> bool:
        """Whether the form of the formula proves that a and b may change places."""
        given = self.given
        return isinstance(given, Node) and given.form == given.swapped("a", "b").form

    @property
    def degree(self) -> float | None:
        """λ, if the form of the formula proves it homogeneous."""
        return degree_of(self.given) if isinstance(self.given, Node) else None

    @cached_property
    def _evaluate(self) -> Callable[..., Any]:
        if isinstance(self.given, Node):
            return as_function(self.given, self.variables)
        return vectorised(self.given, self.key)
