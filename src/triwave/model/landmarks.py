"""Where a formula can hide a feature: at the zeros of its inner sums and comparisons.

exp(−((w − 3)/1e-9)²) is zero at every sample, but w − 3 plainly changes sign.
"""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from triwave.model.evaluation import evaluator
from triwave.model.expression import COMPARISONS, Node
from triwave.numerics.panels import distinct
from triwave.numerics.types import Array, Curve

_MOST_ZEROS = 2000
_ZOOM = np.linspace(0, 1, 257)
_CLOSE = np.outer([-0.9, 0.9], 8.0 ** -np.arange(2, 14)).ravel()


def find_landmarks(
    formula: Node, values: Callable[[Array], Mapping[str, Any]], along: set[str], samples: Array
) -> tuple[Array, Array]:
    """All landmarks, and those of them where the formula may jump or kink.

    `values` gives the variables at points of the axis searched; `along` names those that vary.
    """
    landmarks, thresholds = np.empty(0), np.empty(0)
    for node in formula.walk():
        expression, sharp = watched(node)
        if expression is None or not expression.variables & along:
            continue
        evaluate = evaluator(expression)
        with np.errstate(all="ignore"):
            found = zeros(lambda x, f=evaluate: f(values(x)), samples, sharp)  # type: ignore[misc]
        if len(found):
            samples = np.union1d(samples, found)  # so that abs(w − 5) < 1e-9 changes sign too
            landmarks = np.append(landmarks, found)
            thresholds = np.append(thresholds, found if sharp else [])
    return distinct(landmarks), distinct(thresholds)


def switches(formula: Node) -> list[Node]:
    """The expressions at whose zeros the formula may jump or kink."""
    return [
        each for each, sharp in map(watched, formula.walk()) if each and sharp and each.variables
    ]


def watched(node: Node) -> tuple[Node | None, bool]:
    """The expression whose zeros matter for this node, and whether the node is sharp there."""
    if node.op in (*COMPARISONS, "min", "max"):
        return Node("-", node.args), True
    if node.op == "fuchs" and node.args[5].value != 3:  # it kinks at the primaries' size
        a, b = (Node("-", (size, node.args[6])) for size in node.args[:2])
        return Node("*", (a, b)), True
    if node.op in ("abs", "sign", "heaviside"):
        return node.args[0], True
    if node.op in ("%", "floor", "ceil"):
        count = Node("/", node.args) if node.op == "%" else node.args[0]
        return Node("sin", (Node("*", (Node("number", value=np.pi), count)),)), True
    smooth = node.op in ("+", "-", "log", "log10", "log2", "sin", "cos")
    return (node if smooth else None), False


def zeros(
    function: Curve, samples: Array, crossings_only: bool, values: Array | None = None
) -> Array:
    """Sign changes and, unless `crossings_only`, dips of |function|, each to the last digit.

    Its `values` at the samples may be known.
    """
    values = function(samples) if values is None else values
    sign, size = np.sign(values), np.abs(values)
    crossing = np.flatnonzero(np.abs(sign[1:] - sign[:-1]) > 0)
    dip = (size[1:-1] < 0.9 * np.maximum(size[:-2], size[2:])) & (sign[:-2] == sign[2:])
    dip &= (size[1:-1] < size[:-2]) & (size[1:-1] <= size[2:]) & (not crossings_only)
    dips = np.flatnonzero(dip)
    low = samples[np.concatenate([crossing, dips])[:_MOST_ZEROS]]
    high = samples[np.concatenate([crossing + 1, dips + 2])[:_MOST_ZEROS]]
    rows = np.arange(len(low))
    best = low
    guess = np.full(len(low), 0.5)
    for _ in range(8):
        if (high - low <= (2 if crossings_only else 100) * np.spacing(high)).all():
            break
        # Even points find a dip or a jump; those around the secant's zero find a crossing sooner.
        shares = np.sort(np.hstack([np.tile(_ZOOM, (len(low), 1)), guess[:, None] + _CLOSE]))
        points = np.minimum(low[:, None] + (high - low)[:, None] * shares.clip(0), high[:, None])
        values = function(points)
        changed = np.abs(np.sign(values) - np.sign(values[:, :1])) > 0
        least = np.abs(values).argmin(axis=1)
        crosses, after = changed.any(axis=1), changed.argmax(axis=1)
        left = np.where(crosses, after - 1, np.maximum(least - 1, 0))
        right = np.where(crosses, after, np.minimum(least + 1, points.shape[1] - 1))
        low, high = points[rows, left], points[rows, right]
        below, above = np.abs(values[rows, left]), np.abs(values[rows, right])
        best, guess = np.where(below <= above, low, high), np.fmin(below / (below + above), 1)
    return np.asarray(best)
