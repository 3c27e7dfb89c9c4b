"""A formula as a tree. Loads no numerical library."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from triwave.model.trace import Trace

COMPARISONS = ("<", "<=", ">", ">=", "==", "!=")
_ANY_ORDER = ("+", "*", "min", "max", "hypot", "and", "or")


@dataclass(frozen=True)
class Nudge:
    """In place of a parameter that is 0: formulas then give f(0) + change·f′(0)."""

    change: float


@dataclass(frozen=True)
class Node:
    """An operation on `args`; the leaves are "number" and "variable", with a `value`.

    A "call" has a user's callable as its value, and a "table" a `Trace`. A "quantity" is a leaf
    whose value is a name, and that changes with the state. A "nudge" is a leaf for a `Nudge`, with
    its change as the value.
    """

    op: str
    args: tuple["Node", ...] = ()
    value: float | str | Callable[..., Any] | Trace = 0.0
    integrand: "Node | None" = None
    """Of a quantity that is an integral over the spectrum."""
    population: int = 0
    """The place of the population whose integral or uptake it is."""

    def walk(self) -> Iterator["Node"]:
        """Every node, children before their parent."""
        for arg in self.args:
            yield from arg.walk()
        yield self

    def given(self, name: str, value: float) -> "Node":
        """The formula with a number in place of a variable."""
        return self.with_numbers({name: value})

    def with_numbers(self, values: Mapping[str, float]) -> "Node":
        if self.op in ("variable", "quantity") and self.value in values:
            return Node("number", value=values[str(self.value)])
        return replace(self, args=tuple(arg.with_numbers(values) for arg in self.args))

    def factored(self, variables: frozenset[str]) -> tuple["Node", "Node"]:
        """The factors that hold quantities but none of these `variables`, and the rest."""
        if self.quantities and not self.variables & variables:
            return self, ONE
        if not (self.quantities and self.op in ("*", "/")):
            return ONE, self
        factors, rests = zip(*(arg.factored(variables) for arg in self.args), strict=True)
        return ONE if set(factors) == {ONE} else Node(self.op, factors), Node(self.op, rests)

    def swapped(self, one: str, other: str) -> "Node":
        """The formula after two variables exchange their names."""
        if self.op == "variable" and self.value in (one, other):
            return Node("variable", value=other if self.value == one else one)
        return replace(self, args=tuple(arg.swapped(one, other) for arg in self.args))

    @cached_property
    def form(self) -> str:
        """A text that is equal for formulas that differ only in the order of sums, products and
        the like."""
        if not self.args:
            return f"~{self.value}" if self.op == "nudge" else str(self.value)
        parts = [arg.form for arg in self._operands()]
        if self.op == "fuchs":
            parts[:2] = sorted(parts[:2])
        name = repr(self.value) if self.op in ("call", "table") else self.op
        return f"{name}({','.join(sorted(parts) if self.op in _ANY_ORDER else parts)})"

    def _operands(self) -> Iterator["Node"]:
        for arg in self.args:
            yield from arg._operands() if arg.op == self.op in ("+", "*") else [arg]

    @cached_property
    def variables(self) -> frozenset[str]:
        if self.op == "variable":
            return frozenset([str(self.value)])
        return frozenset().union(*[arg.variables for arg in self.args])

    @cached_property
    def quantities(self) -> tuple["Node", ...]:
        own = [self] if self.op == "quantity" else [x for arg in self.args for x in arg.quantities]
        return tuple(dict.fromkeys(own))

    @property
    def is_opaque(self) -> bool:
        """Whether it holds a callable, whose features can only be found by probing."""
        return any(node.op == "call" for node in self.walk())


ZERO, ONE = Node("number"), Node("number", value=1.0)
