"""A formula as a tree. Loads no numerical library."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import reduce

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

    def ordered(self, swap: tuple[str, ...] = ()) -> "Node":
        """In one order for sums, products and the like, after two variables `swap` their names."""
        if self.op == "variable" and self.value in swap:
            return Node("variable", value=swap[self.value == swap[0]])
        args = [arg.ordered(swap) for arg in self.args]
        if self.op in ("+", "*"):
            args = [x for arg in args for x in (arg.args if arg.op == self.op else [arg])]
        return Node(
            self.op, tuple(sorted(args, key=repr) if self.op in _ANY_ORDER else args), self.value
        )

    def variables(self) -> set[str]:
        if self.op == "variable":
            return {str(self.value)}
        return set().union(*[arg.variables() for arg in self.args])


ZERO = Node("number")


def difference(weights: Sequence[float], nodes: Sequence[Node]) -> Node:
    """Σ weight·node, for weights that add up to 0, without the work on what the nodes share."""
    first = nodes[0]
    if all(node == first for node in nodes):
        return ZERO
    if all(node.op == first.op for node in nodes) and first.op in ("+", "-", "*", "/"):
        left, right = (difference(weights, [node.args[i] for node in nodes]) for i in (0, 1))
        if first.op in ("+", "-"):
            right = Node("negative", (right,)) if first.op == "-" and right != ZERO else right
            return _sum([left, right])
        if right == ZERO:
            return Node(first.op, (left, first.args[1]))
        if left == ZERO and first.op == "*":
            return Node("*", (first.args[0], right))
    return _sum(
        [Node("*", (Node("number", value=x), y)) for x, y in zip(weights, nodes, strict=True)]
    )


def _sum(parts: list[Node]) -> Node:
    return reduce(lambda x, y: Node("+", (x, y)), [part for part in parts if part != ZERO])
