"""Formulas as data: text becomes a checked tree, and is never run as Python."""

import ast
import keyword
import math
import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache

from triwave import limits
from triwave.errors import InputError, brief, suggest
from triwave.model.expression import Node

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


Parameters = tuple[tuple[str, float], ...]
RESERVED = {*ARITY, *_CONSTANTS, *_ALIASES, *keyword.kwlist}
_ONE = Node("number", value=1.0)


@lru_cache(maxsize=32)  # the schema checks a formula before the model builds it
@lru_cache(maxsize=256)
@lru_cache(maxsize=16)  # a case reads each formula several times
def parse(
    text: str | float, key: str, variables: tuple[str, ...], parameters: Parameters = ()
) -> Node:
    """Check the formula given for `key`. Its `parameters` become numbers."""
    source = " ".join(str(text).split()).replace("^", "**").replace("−", "-").replace("–", "-")
    try:
        if len(source) > limits.FORMULA_LENGTH:
            raise InputError(f"it is too long; the limit is {limits.FORMULA_LENGTH} characters.")
        if "#" in source:
            raise InputError("'#' is not arithmetic. Put comments outside the quotes.")
        with warnings.catch_warnings(action="ignore"):
            tree = ast.parse(source, mode="eval")
        return _Reader(variables, dict(parameters)).read(tree.body, 0)
    except InputError as error:
        reason = str(error)
    except (SyntaxError, ValueError) as error:
        cause = getattr(error, "msg", error)
        reason = f"it cannot be read ({cause}). Write arithmetic such as 2*{variables[0]}^2."
    except (RecursionError, MemoryError, OverflowError):
        reason = "it is too large or too deeply nested. Simplify it."
    raise InputError(f"{key} = {brief(text)} is not a valid formula: {reason}")


@dataclass
class _Reader:
    variables: tuple[str, ...]
    parameters: dict[str, float]

    def read(self, node: ast.expr, depth: int) -> Node:
        if depth > limits.FORMULA_DEPTH:
            raise InputError(f"it is nested too deeply; the limit is {limits.FORMULA_DEPTH}.")

        def each(*nodes: ast.expr) -> tuple[Node, ...]:
            return tuple(self.read(child, depth + 1) for child in nodes)

        match node:
            case ast.Constant(int() | float() as value) if not isinstance(value, bool):
                return Node("number", value=float(value))
            case ast.Name(name):
                return self._name(_ALIASES.get(name, name))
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
            case ast.Call(ast.Name(name), args, []):
                return Node(_function(_ALIASES.get(name, name), len(args)), each(*args))
        raise InputError(
            f"{brief(ast.unparse(node))} is not allowed. Use only numbers, "
            f"{', '.join(self.variables)}, arithmetic, comparisons and functions such as exp(x)."
        )

    def _name(self, name: str) -> Node:
        if name in self.variables:
            return Node("variable", value=name)
        if name in self.parameters:
            return Node("number", value=self.parameters[name])
        if name in _CONSTANTS:
            return Node("number", value=_CONSTANTS[name])
        known = [*self.variables, *self.parameters, "pi", "e"]
        raise InputError(f"'{name}' is unknown. {suggest(name, known)}")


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
    if op == "-" and left.op == "exp" and right == _ONE:
        return Node("expm1", left.args)
    if op == "-" and right.op == "exp" and left == _ONE:
        return Node("negative", (Node("expm1", right.args),))
    return Node(op, (left, right))


def _logic(op: str, tests: tuple[Node, ...]) -> Node:
    if any(test.op not in {*COMPARISONS.values(), "and", "or", "not"} for test in tests):
        raise InputError(f"'{op}' joins comparisons. Bracket each one: (w > 1) {op} (w < 2).")
    return tests[0] if len(tests) == 1 else Node(op, tests)
