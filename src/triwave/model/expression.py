"""A formula as a tree. Loads no numerical library."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

COMPARISONS = ("<", "<=", ">", ">=", "==", "!=")
_ANY_ORDER = ("+", "*", "min", "max", "hypot", "and", "or")


@dataclass(frozen=True)
class Node:
    """An operation on `args`; the leaves are "number" and "variable", with a `value`."""

    op: str
    args: tuple["Node", ...] = ()
    value: float | str = 0.0

    def walk(self) -> Iterator["Node"]:
        """Every node, children before their parent."""
        for arg in self.args:
            yield from arg.walk()
        yield self

    def given(self, name: str, value: float) -> "Node":
        """With a number in place of a variable."""
        if self == Node("variable", value=name):
            return Node("number", value=value)
        return Node(self.op, tuple(arg.given(name, value) for arg in self.args), self.value)

    def swapped(self, one: str, other: str) -> "Node":
        """After two variables exchange their names."""
        if self.op == "variable" and self.value in (one, other):
            return Node("variable", value=other if self.value == one else one)
        return Node(self.op, tuple(arg.swapped(one, other) for arg in self.args), self.value)

    @cached_property
    def form(self) -> str:
        """The same for formulas that differ only in the order of sums, products and the like."""
        if not self.args:
            return repr(self.value)
        parts = [arg.form for arg in self._operands()]
        return f"{self.op}({','.join(sorted(parts) if self.op in _ANY_ORDER else parts)})"

    def _operands(self) -> Iterator["Node"]:
        for arg in self.args:
            yield from arg._operands() if arg.op == self.op in ("+", "*") else [arg]

    @cached_property
    def variables(self) -> frozenset[str]:
        if self.op == "variable":
            return frozenset([str(self.value)])
        return frozenset().union(*[arg.variables for arg in self.args])


ZERO = Node("number")
