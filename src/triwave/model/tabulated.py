"""Curves through tables. They never overshoot the data, and are zero outside it."""

from typing import Any, NamedTuple

import numpy as np

from triwave import limits
from triwave.errors import InputError
from triwave.numerics import legendre
from triwave.numerics.basis import basis_named, restored
from triwave.numerics.densities import CellDensity, NumberDensity, SeriesDensity, WholeDensity
from triwave.numerics.types import Array, Curve

_MOST_JUMPS = 60


class Tabulated(NamedTuple):
    curve: Curve
    knots: Array
    jumps: Array


def from_table(rows: list[list[float]], quantity: str, key: str) -> Tabulated:
    widths = {len(row) for row in rows}
    shaped = widths == {2} and len(rows) >= 2
    if not (shaped or (widths == {3} and quantity == "count")) or len(rows) > limits.TABLE_ROWS:
        raise InputError(f"{key}.table should have 2 to {limits.TABLE_ROWS:,} rows of two numbers.")
    table = np.array(sorted(rows))
    x, y = table[:, 0], table[:, -1]
    if x[0] < 0 or not np.diff(x).all() or (y.min() < 0 and not quantity.startswith("rate")):
        raise InputError(f"{key}.table has a negative entry or a repeated frequency. Correct it.")
    if quantity != "count":
        return _through_points(x, y)
    if shaped:
        return _over_bins(_edges_around(x), y)
    upper = table[:, 1]
    if (upper <= x).any() or (upper[:-1] > x[1:] * (1 + 1e-5)).any():
        raise InputError(f"{key}.table has bins that are empty or overlap. Correct it.")
    edges = np.union1d(x, upper[upper < np.append(x[1:] * (1 - 1e-5), np.inf)])
    counts = np.zeros(len(edges) - 1)
    counts[edges.searchsorted(x)] = y
    return _over_bins(edges, counts)


def from_shares(rows: list[list[float]], mass: float, by_number: bool = False) -> Tabulated:
    """Rows of a class's edges and its share of the mass, or of the number, with M1 = `mass`.

    Each share is spread smoothly over ln ω.
    """
    if not (rows and {len(row) for row in rows} == {3} and min(row[0] for row in rows) > 0):
        raise InputError("initial.table should have rows of two sizes above 0, and a share.")
    start = min(row[0] for row in rows)
    logs = [[1 + np.log(low / start), 1 + np.log(high / start), x] for low, high, x in rows]
    curve, knots, jumps = from_table(logs, "count", "initial")
    if by_number:
        nodes, weights = np.polynomial.legendre.leggauss(20)
        half = np.diff(knots)[:, None] / 2
        points = knots[:-1, None] + half * (1 + nodes)
        mass /= start * (half * weights * np.exp(points - 1) * curve(points)).sum()
    return Tabulated(
        lambda omega: mass * curve(1 + np.log(omega / start)) / omega / (1 if by_number else omega),
        *(start * np.exp(each - 1) for each in (knots, jumps)),
    )


def from_spectrum(spectrum: dict[str, Any]) -> Tabulated:
    """The density of an earlier result."""
    try:
        edges, values = (np.array(spectrum[key], dtype=float) for key in ("edges", "values"))
        sound = values.ndim == 2 and edges.shape == (len(values) + 1,) and np.diff(edges).min() > 0
        smooth = spectrum["scheme"] == "galerkin"
    except (KeyError, TypeError, ValueError):
        sound = False
    if not sound:
        raise InputError(
            "initial.spectrum is made by triwave. Name a result in initial.file instead."
        )
    if spectrum.get("of") == "whole":
        return Tabulated(WholeDensity(edges, values, filled=True), edges, edges[:0])
    if smooth and "of" in spectrum:
        basis = basis_named(spectrum["of"])
        series = restored(basis, edges, values)
        return Tabulated(NumberDensity(edges, series, basis), edges, edges[[0, -1]])
    if smooth:
        return Tabulated(SeriesDensity(edges, values), edges, edges[[0, -1]])
    steps = np.abs(np.diff(values[:, 0] / np.diff(edges), prepend=0, append=0)) * edges
    largest = np.argsort(-steps)[: min(_MOST_JUMPS, np.count_nonzero(steps > 1e-9 * steps.max()))]
    return Tabulated(CellDensity(edges, values), edges, edges[largest])


def _through_points(x: Array, y: Array) -> Tabulated:
    """Monotone cubics (PCHIP): in logarithms between positive points, so power laws are exact."""
    from scipy.interpolate import PchipInterpolator

    positive = (x > 0) & (y > 0)
    logarithmic = (
        positive[:-1] & positive[1:] & (np.diff(np.log(x + (x == 0))) > 0).all(where=x[:-1] > 0)
    )
    with np.errstate(all="ignore"):
        plain = PchipInterpolator(x, y)
        if logarithmic.any():
            logs = PchipInterpolator(np.log(x[positive]), np.log(y[positive]))

    def curve(points: Array) -> Array:
        inside = np.clip(points, x[0], x[-1])
        values = np.asarray(np.clip(plain(inside), y.min(), y.max()))
        if (chosen := logarithmic[legendre.cell_of(x, inside)]).any():
            values[chosen] = np.exp(logs(np.log(inside[chosen])))
        return np.where(points == inside, values, 0.0)

    return Tabulated(curve, x, x[[0, -1]][y[[0, -1]] != 0])


def _edges_around(centres: Array) -> Array:
    """Halfway between the centres: in logarithms, if they are spaced more evenly there."""

    def unevenness(points: Array) -> float:
        return float(np.ptp(np.log(np.diff(points))))

    geometric = centres[0] > 0 and unevenness(np.log(centres)) < unevenness(centres)
    x = np.log(centres) if geometric else centres
    padded = np.concatenate([[2 * x[0] - x[1]], x, [2 * x[-1] - x[-2]]])
    edges = (padded[:-1] + padded[1:]) / 2
    return np.asarray(np.exp(edges) if geometric else np.maximum(edges, 0))


def _over_bins(edges: Array, counts: Array) -> Tabulated:
    """A continuous, non-negative parabola in each bin that holds its count exactly.

    It is the slope of the monotone cubic through the cumulative counts, written without the sum,
    in which a faint tail would be lost.
    """
    widths = np.diff(edges)
    means = counts / widths
    left, right = 2 * widths[1:] + widths[:-1], widths[1:] + 2 * widths[:-1]
    with np.errstate(divide="ignore", over="ignore"):
        inner = (left + right) / (left / means[:-1] + right / means[1:])
    ends = np.concatenate([means[:1], inner, means[-1:]])
    if len(means) > 1:
        ends[[0, -1]] = np.maximum(2 * means[[0, -1]] - inner[[0, -1]], 0)

    def curve(points: Array) -> Array:
        i = legendre.cell_of(edges, points)
        u = (points - edges[i]) / widths[i]
        bend = 3 * u * (1 - u) * (2 * means[i] - ends[i] - ends[i + 1])
        values = ends[i] * (1 - u) + ends[i + 1] * u + bend
        return np.where((u >= 0) & (u <= 1), np.maximum(values, 0), 0.0)

    return Tabulated(curve, edges, edges[[0, -1]][ends[[0, -1]] != 0])
