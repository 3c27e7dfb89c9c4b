"""A formula as a tree. Loads no numerical library."""

from collections.abc import Iterator
from dataclasses import dataclass

COMPARISONS = ("<", "<=", ">", ">=", "==", "!=")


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

    def variables(self) -> set[str]:
        if self.op == "variable":
            return {str(self.value)}
        return set().union(*[arg.variables() for arg in self.args])
