"""A function that the user gave: a formula or a callable."""

from collections.abc import Callable
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any

from triwave.model.evaluation import as_function, degree_of, vectorised
from triwave.model.expression import Node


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
    def is_zero(self) -> bool:
        return self.given == Node("number")

    @property
    def degree(self) -> float | None:
        """λ, if the form of the formula proves it homogeneous."""
        return degree_of(self.given) if isinstance(self.given, Node) else None

    @cached_property
    def _evaluate(self) -> Callable[..., Any]:
        if isinstance(self.given, Node):
            return as_function(self.given, self.variables)
        return vectorised(self.given, self.key)
