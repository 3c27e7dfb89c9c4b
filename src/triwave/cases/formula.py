"""Formulas as data: text becomes a checked tree, and is never run as Python."""

import ast
import inspect
import itertools
import keyword
import math
import warnings
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache, partial
from typing import Any

from triwave import limits
from triwave.cases.names import Names, normal
from triwave.cases.sections import MOMENTS, Function
from triwave.errors import InputError, brief, suggest
from triwave.model.expression import ONE, ZERO, Node, Nudge
from triwave.model.trace import Trace

_UNARY = (
    "abs sqrt cbrt exp expm1 log log10 log2 log1p sin cos tan asin acos atan sinh cosh tanh "
    "asinh acosh atanh erf erfc gamma sign floor ceil heaviside"
)
ARITY = dict.fromkeys(_UNARY.split(), 1) | {"min": 2, "max": 2, "pow": 2, "hypot": 2, "where": 3}
COMPARISONS = {
    ast.Lt: "<", ast.LtE: "<=", ast.Gt: ">", ast.GtE: ">=", ast.Eq: "==", ast.NotEq: "!=",
}  # fmt: skip
_ARITHMETIC = {
    ast.Add: "+",
    ast.Sub: "-",
    ast.Mult: "*",
    ast.Div: "/",
    ast.Pow: "pow",
    ast.Mod: "%",
}
_LOGIC = {ast.And: "and", ast.Or: "or", ast.BitAnd: "and", ast.BitOr: "or"}
_CONSTANTS = {"pi": math.pi, "π": math.pi, "e": math.e}
_ALIASES = {"ω": "w", "omega": "w", "ln": "log", "minimum": "min", "maximum": "max"} | {
    f"arc{name}": f"a{name}" for name in ("sin", "cos", "tan", "sinh", "cosh", "tanh")
}


RESERVED = {*ARITY, *_CONSTANTS, *_ALIASES, *keyword.kwlist}
UPTAKE = "uptake"
_DIAMETERS = {"d": "w", "da": "a", "db": "b"}


@lru_cache(maxsize=4 * limits.VARIABLES)  # a case reads each formula several times
def parse(given: Function, key: str, variables: tuple[str, ...], names: Names) -> Node:
    """Check the formula for `key`. Parameters become numbers, and definitions are written out.

    A callable's arguments are what their names say.
    """
    try:
        return _Reader(variables, names, key.endswith(("initial", "initial.density"))).whole(
            given, 0
        )
    except InputError as error:
        reason = str(error)
    except (RecursionError, MemoryError, OverflowError):
        reason = "it is too large or too deeply nested. Simplify it."
    raise InputError(f"{names.key(key)} = {brief(given)} is not a valid formula: {reason}")


def arguments(function: Callable[..., Any]) -> list[str]:
    """The names of those that have no default."""
    try:
        parameters = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):
        return []
    plain = (inspect.Parameter.POSITIONAL_ONLY, inspect.Parameter.POSITIONAL_OR_KEYWORD)
    return [each.name for each in parameters if each.kind in plain and each.default is each.empty]


@dataclass
class _Reader:
    variables: tuple[str, ...]
    names: Names
    at_start: bool = False
    """Whether the formula holds at t = 0."""
    within: tuple[str, ...] = ()
    """The definitions that are being written out."""
    integrals: int = 0
    """How many enclose the part that is being read."""
    count: Iterator[int] = field(default_factory=itertools.count)

    def whole(self, given: Function, depth: int) -> Node:
        if callable(given):
            return Node("call", tuple(self._name(x, depth) for x in arguments(given)), given)
        source = " ".join(str(given).split()).replace("^", "**").replace("−", "-").replace("–", "-")
        if len(source) > limits.FORMULA_LENGTH:
            raise InputError(f"it is too long; the limit is {limits.FORMULA_LENGTH} characters.")
        if "#" in source:
            raise InputError("'#' is not arithmetic. Put comments outside the quotes.")
        try:
            with warnings.catch_warnings(action="ignore"):
                tree = ast.parse(source, mode="eval")
        except (SyntaxError, ValueError) as error:
            cause, example = getattr(error, "msg", error), (*self.variables, "pi")[0]
            raise InputError(
                f"it cannot be read ({cause}). Write arithmetic such as 2*{example}^2."
            ) from None
        return self.read(tree.body, depth)

    def read(self, node: ast.expr, depth: int) -> Node:
        if depth > limits.FORMULA_DEPTH:
            raise InputError(f"it is nested too deeply; the limit is {limits.FORMULA_DEPTH}.")
        if next(self.count) > 2 * limits.FORMULA_LENGTH:
            raise InputError("it is too long once its definitions are written out. Simplify them.")

        def each(*nodes: ast.expr) -> tuple[Node, ...]:
            return tuple(self.read(child, depth + 1) for child in nodes)

        match node:
            case ast.Constant(int() | float() as value) if not isinstance(value, bool):
                return Node("number", value=float(value))
            case ast.Name(name):
                return self._name(name, depth)
            case ast.UnaryOp(ast.UAdd(), operand):
                return each(operand)[0]
            case ast.UnaryOp(ast.USub(), operand):
                return Node("negative", each(operand))
            case ast.UnaryOp(ast.Not(), operand):
                return Node("not", each(operand))
            case ast.BinOp(left, op, right) if type(op) in _ARITHMETIC:
                return _arithmetic(_ARITHMETIC[type(op)], *each(left, right))
            case ast.BinOp(left, op, right) if type(op) in _LOGIC:
                return _logic(_LOGIC[type(op)], each(left, right))
            case ast.BoolOp(logic, values):
                return _logic(_LOGIC[type(logic)], each(*values))
            case ast.Compare(left, ops, rest) if all(type(op) in COMPARISONS for op in ops):
                if len(ops) > 2 or any(isinstance(n, ast.Compare) for n in _inside(rest[:-1])):
                    raise InputError("this chain of comparisons is too long. Join them by 'and'.")
                terms = each(left, *rest)
                tests = [Node(COMPARISONS[type(op)], terms[i : i + 2]) for i, op in enumerate(ops)]
                return _logic("and", tuple(tests))
            case ast.Call(ast.Name("integral"), [integrand], []):
                return self._bare(partial(self._integral, integrand, depth))
            case ast.Call(ast.Attribute(ast.Name(name), "integral"), [integrand], []) if (
                self.names.populations
            ):
                return self._integral(integrand, depth, self._place(name))
            case ast.Attribute(ast.Name(name), total) if self.names.populations:
                if total not in (*MOMENTS, UPTAKE):
                    raise InputError(
                        f"a population has M0 to M3, {UPTAKE} and integral(f), not {total}."
                    )
                return self._total(total, self._place(name))
            case ast.Call(ast.Name("fuchs"), [a, b], []) if self.names.air:
                air = (_Reader(("t",), self.names).whole(x, depth) for x in self._air())
                return Node("fuchs", (*each(a, b), *air))
            case ast.Call(ast.Name(name), args, []):
                return Node(_function(_ALIASES.get(name, name), len(args)), each(*args))
        raise InputError(
            f"{brief(ast.unparse(node))} is not allowed. Use only numbers, "
            f"{', '.join(self.variables)}, arithmetic, comparisons and functions such as exp(x)."
        )

    def _input(self, name: str, trace: Trace, formulas: tuple[Function, ...], depth: int) -> Node:
        """Where there is no time, as in the initial data, it has its value at the start."""
        if name in self.within:
            raise InputError(f"inputs.{name}.values cannot use {name} itself.")
        constant = replace(self, variables=(), within=(*self.within, name))
        values = [constant.whole(each, depth + 1) for each in formulas]
        if any(each.quantities for each in values):
            raise InputError(f"inputs.{name}.values may use parameters, but not the solution.")
        if "t" not in self.variables and not self.at_start:
            raise InputError(f"it is fixed for the whole run, so it cannot use the input {name}.")
        time = Node("variable", value="t") if "t" in self.variables else ZERO
        return Node("table", (time, *values), trace)

    def _place(self, name: str) -> int:
        known = [normal(each) for each, _ in self.names.populations]
        if name not in known:
            raise InputError(f"'{name}' is no population. {suggest(name, known)}")
        return known.index(name)

    def _bare(self, of: Callable[[int], Node]) -> Node:
        """A quantity that names no population: the formula's own, or else the sum over all."""
        if self.names.own is not None:
            return of(self.names.own)
        return _sum([of(place) for place in range(len(self.names.populations) or 1)])

    def _total(self, name: str, place: int) -> Node:
        """A moment, or the uptake."""
        if name == UPTAKE:
            return self._quantity(name, None, place)
        return self._of(Node("pow", (Node("variable", value="w"), _number(int(name[1])))), place)

    def _integral(self, integrand: ast.expr, depth: int, place: int) -> Node:
        if self.integrals == limits.NESTED_INTEGRALS:
            raise InputError(f"its integrals are nested too deeply; the limit is {self.integrals}.")
        names = self.names
        if names.populations:
            names = names._replace(sizes=names.populations[place][1])
        coordinates = ("w", "t", *"k" * names.physical)
        inside = replace(self, variables=coordinates, names=names, integrals=self.integrals + 1)
        return self._of(inside.read(integrand, depth + 1), place)

    def _of(self, integrand: Node, place: int) -> Node:
        return self._quantity(f"integral({integrand.form})", integrand, place)

    def _quantity(self, name: str, integrand: Node | None, place: int) -> Node:
        owner = f"{self.names.populations[place][0]}." if self.names.populations else ""
        return Node("quantity", value=owner + name, integrand=integrand, population=place)

    def _air(self) -> Iterator[Function]:
        """A callable of the air takes the time, whatever it calls that."""
        for given in self.names.air:
            yield (lambda t, of=given: of(t)) if callable(given) else given

    @cached_property
    def _known(self) -> tuple[Mapping[str, float | Nudge], dict[str, Function], dict[str, str]]:
        """The parameters, the definitions and the variables, by their names in a formula."""
        names = self.names
        return (
            {normal(key): value for key, value in names.parameters} | _CONSTANTS,
            {normal(key): value for key, value in names.definitions},
            {normal(key): key for key in names.variables},
        )

    def _name(self, name: str, depth: int) -> Node:
        """The case's own names hide the newer of the built-in ones."""
        name, names = _ALIASES.get(name, name), self.names
        parameters, definitions, scalars = self._known
        diameters = [d for d, size in _DIAMETERS.items() if names.sizes and size in self.variables]
        if name in self.variables:
            return Node("variable", value=name)
        if name in parameters:
            value = parameters[name]
            return Node("nudge", value=value.change) if isinstance(value, Nudge) else _number(value)
        if name in definitions:
            if name in self.within:
                circle = " → ".join([*self.within[self.within.index(name) :], name])
                raise InputError(f"the definitions run in a circle: {circle}.")
            return replace(self, within=(*self.within, name)).whole(definitions[name], depth + 1)
        for given, trace, formulas in names.inputs:
            if normal(given) == name:
                return self._input(given, trace, formulas, depth)
        if name in scalars:
            return Node("quantity", value=scalars[name])
        if name in (*MOMENTS, UPTAKE):
            return self._bare(partial(self._total, name))
        if name in diameters and (sizes := (name == "db" and names.partner) or names.sizes):
            size = Node("variable", value=_DIAMETERS[name])
            root = Node("cbrt", (Node("/", (size, _number(sizes.shape))),))
            return Node("*", (_number(sizes.length), root))
        if name in ("w", "d", "k") and self.variables == ("t",):
            raise InputError(
                f"it is one number for all sizes, so it may use {name} only inside integral(...)."
            )
        known = [
            *self.variables,
            *diameters,
            *parameters,
            *definitions,
            *scalars,
            *(x[0] for x in names.inputs),
        ]
        raise InputError(f"'{name}' is unknown. {suggest(name, [x for x in known if x != 'π'])}")


def _number(value: float) -> Node:
    return Node("number", value=float(value))


def _sum(parts: list[Node]) -> Node:
    """As a tree of little depth."""
    half = len(parts) // 2
    return Node("+", (_sum(parts[:half]), _sum(parts[half:]))) if half else parts[0]


def _inside(nodes: list[ast.expr]) -> Iterator[ast.AST]:
    """The middle of a chain is used twice, so nested chains would grow exponentially."""
    for node in nodes:
        yield from ast.walk(node)


def _function(name: str, count: int) -> str:
    if name not in ARITY:
        raise InputError(f"'{name}' is not a known function. {suggest(name, ARITY)}")
    if count != ARITY[name]:
        raise InputError(f"{name} takes {ARITY[name]} argument(s), not {count}.")
    return name


def _arithmetic(op: str, left: Node, right: Node) -> Node:
    """exp(x) − 1 becomes expm1, because data is sampled very close to ω = 0."""
    if op == "-" and left.op == "exp" and right == ONE:
        return Node("expm1", left.args)
    if op == "-" and right.op == "exp" and left == ONE:
        return Node("negative", (Node("expm1", right.args),))
    return Node(op, (left, right))


def _logic(op: str, tests: tuple[Node, ...]) -> Node:
    if any(test.op not in {*COMPARISONS.values(), "and", "or", "not"} for test in tests):
        raise InputError(f"'{op}' joins comparisons. Bracket each one: (w > 1) {op} (w < 2).")
    return tests[0] if len(tests) == 1 else Node(op, tests)
