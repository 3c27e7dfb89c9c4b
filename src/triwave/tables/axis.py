"""The sizes of a distribution, and the classes that they stand for."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from statistics import linear_regression
from typing import NamedTuple

from triwave.errors import InputError, brief
from triwave.sizes import NANOMETRES
from triwave.tables.grid import Grid
from triwave.tables.headings import SizeHeading, timed
from triwave.tables.numbers import UNSIGNED, decimal_marks, looks_numeric
from triwave.tables.sheet import GAPS
from triwave.tables.units import LENGTH, unit_of

BEYOND = 2.0
"""The factor in size over which a class is spread that reaches 0, or lies beyond the sieves."""
_ROUNDED = 0.15  # of a class's width: how far rounding may move its midpoint
_SIZE = rf"({UNSIGNED}) ?([^\W\d]+)?"
_SINGLE = re.compile(rf"([-+<>≤≥]?) ?{_SIZE}")
_RANGE = re.compile(rf"-?{_SIZE} ?(?:-|to|/?\+) ?{_SIZE}")
_DAMAGED = re.compile(r"^[#\d]| \d+[.,]\d+$| [\d.,]+ ?[nµμum]m$")
_SIDES = {"<": "<", "≤": "<", "-": "<", ">": ">", "≥": ">"}
_GRAMS_PER_MOLE = {"": 1.0, "g/mol": 1.0, "da": 1.0, "kg/mol": 1e3, "kda": 1e3}

Classes = list[tuple[float, float]]


class Label(NamedTuple):
    low: float
    high: float
    """The same as `low`, unless it is a range."""
    side: str = ""
    """"<" or ">" for an open class."""


def is_label(cell: str) -> bool:
    """Whether it is a size, a range of sizes, or the pan."""
    return bool(len(cell) < 60 and (_RANGE.fullmatch(cell) or _SINGLE.fullmatch(cell))) or (
        cell.lower() == "pan"
    )


def is_size(cell: str) -> bool:
    """Whether it is a label, and no time such as "2 min"."""
    return is_label(cell) and not timed(cell)[1]


def check_beside(grid: Grid, sizes: Sequence[int]) -> None:
    """A first or last class whose size is damaged must not pass for another column."""
    for j in {sizes[0] - 1, sizes[-1] + 1} & set(range(len(grid.headings))):
        heading = grid.headings[j]
        damaged = heading.lower() in (*GAPS, "inf") or _DAMAGED.search(heading)
        if damaged and any(looks_numeric(row[j]) for row in grid.cells[1:]):
            grid.fail(0, j, f"a size is missing for these numbers, or {brief(heading)} is none.")


@dataclass(frozen=True)
class Axis:
    grid: Grid
    columns: list[int]
    """Of the grid, by rising size."""
    labels: list[Label]
    """Diameters, or molar masses in g/mol."""
    metres: float | None
    """In one unit of the labels, if that is known."""
    unit: str | None
    """Its name, unless the file has several."""
    position: str | None
    kind: str | None

    @property
    def has_ranges(self) -> bool:
        return any(label.low < label.high for label in self.labels)

    def classes(self, filled: bool, per_decade: float | None = None) -> Classes:
        """The edges for each label. An open class is as wide as its neighbour.

        Classes that are `filled` with amounts need their true edges. For a density, any that lie
        between the sizes will do.
        """
        sheet, closed = self.grid.sheet, [label for label in self.labels if not label.side]
        if edges := sheet.keys.edges:
            return self._given(edges)
        first, last = self.labels[0].side == "<", self.labels[-1].side == ">"
        if len(closed) < max(2, len(self.labels) - first - last):
            self.grid.fail(
                0,
                self.columns[0],
                "only the first and the last class may be open, and two or more must be closed.",
            )
        sizes = [label.low for label in closed]
        if self.has_ranges:
            found = self._ranges(closed)
        elif self.position == "lower edges":
            found = list(pairwise([*sizes, self.labels[-1].low if last else _next(*sizes[-2:])]))
        elif self.position == "upper edges":
            start = self.labels[0].low if first else _next(sizes[1], sizes[0])
            found = list(pairwise([start, *sizes]))
        else:
            found = self._around(sizes, filled, per_decade)
        if not all(low < high for low, high in found):
            self.grid.fail(0, self.columns[0], "one of its classes has no width.")
        found[0] = (found[0][0] or found[0][1] / BEYOND, found[0][1])
        before, after = (_next(*found[0][::-1]), found[0][0]), (found[-1][1], _next(*found[-1]))
        return [before] * first + found + [after] * last

    def _given(self, edges: Sequence[float]) -> Classes:
        found = list(pairwise(sorted(edges)))
        inside = (
            0 < low < high and low * (1 - _ROUNDED) <= label.low <= high * (1 + _ROUNDED)
            for (low, high), label in zip(found, self.labels, strict=False)
        )
        if len(found) != len(self.labels) or not all(inside):
            sheet = self.grid.sheet
            raise InputError(
                f"{sheet.name} has {len(self.labels)} classes, at {self.labels[0].low:g} to "
                f"{self.labels[-1].high:g}. {sheet.keys.name('edges')} needs "
                f"{len(self.labels) + 1} diameters above 0 that enclose them, in the file's unit."
            )
        return found

    def _ranges(self, closed: list[Label]) -> Classes:
        """Rounding may leave one end a little above the next start."""
        for label, after in pairwise(closed):
            if label.high - after.low > _ROUNDED * (label.high - label.low):
                self.grid.fail(
                    0, self.columns[self.labels.index(after)], "this class overlaps another."
                )
        tops = [min(label.high, after.low) for label, after in pairwise(closed)] + [closed[-1].high]
        return [(label.low, top) for label, top in zip(closed, tops, strict=True)]

    def _around(self, middles: list[float], filled: bool, per_decade: float | None) -> Classes:
        """Midpoints determine their edges if they are evenly spaced, in logarithms or as they are.

        Classes that are stated `per_decade` start at a power of ten.
        """
        if not middles[0]:
            self.grid.fail(0, self.columns[0], "0 cannot be the midpoint of a class.")
        logs = [math.log10(each) for each in middles]
        if per_decade:
            places = [math.floor(per_decade * each) for each in logs]
            offsets = (per_decade * x - i - 0.5 for x, i in zip(logs, places, strict=True))
            if max(map(abs, offsets)) < _ROUNDED:
                return [(10 ** (i / per_decade), 10 ** ((i + 1) / per_decade)) for i in places]
        (log_misfit, even_logs), (misfit, even) = _evened(logs), _evened(middles)
        if misfit < min(log_misfit, _ROUNDED) and len(middles) > 2:
            return list(pairwise(max(edge, 0.0) for edge in _halfway(even)))
        if filled and log_misfit >= _ROUNDED:
            self.grid.sheet.ask(
                "the edges of its classes, and its sizes are not evenly spaced",
                "edges",
                f"them; or if the sizes are edges, {self.grid.sheet.keys.name('sizes')} to "
                "'lower edges' or 'upper edges'",
            )
        return list(pairwise(10**x for x in _halfway(even_logs if log_misfit < _ROUNDED else logs)))


def _next(before: float, last: float) -> float:
    """The size that continues a geometric series."""
    return last * last / before if before else BEYOND * last


def _evened(values: list[float]) -> tuple[float, list[float]]:
    """How far they are from evenly spaced values, in steps; and those values."""
    step, first = linear_regression(range(len(values)), values)
    even = [first + step * i for i in range(len(values))]
    return max(abs(a - b) for a, b in zip(even, values, strict=True)) / step, even


def _halfway(values: list[float]) -> list[float]:
    padded = [2 * values[0] - values[1], *values, 2 * values[-1] - values[-2]]
    return [(a + b) / 2 for a, b in pairwise(padded)]


def read_axis(grid: Grid, columns: Sequence[int], heading: SizeHeading, corner: int = 0) -> Axis:
    """From the headings of these columns. `heading` describes them, and stands in `corner`."""
    keys, reader = grid.sheet.keys, _Labels(grid, columns, heading, corner)
    labels, order = [reader.label(j) for j in columns], list(columns)
    ranks = [(label.low, "< >".index(label.side or " "), label.high) for label in labels]
    if ranks[0] > ranks[-1]:
        labels, order, ranks = labels[::-1], order[::-1], ranks[::-1]
    for j, (before, rank) in zip(order[1:], pairwise(ranks), strict=True):
        if rank <= before:
            grid.fail(0, j, "the sizes must rise or fall throughout, and here they do not.")
    if heading.position and keys.sizes not in (None, heading.position):
        grid.fail(0, corner, f"these are {heading.position}. Remove {keys.name('sizes')}.")
    position, kind = heading.position or keys.sizes, keys.diameter or heading.kind
    return Axis(grid, order, labels, reader.metres, reader.name, position, kind)


class _Labels:
    """Reads sizes into one unit: the heading's, or else the finest that any of them names."""

    def __init__(self, grid: Grid, columns: Sequence[int], heading: SizeHeading, corner: int):
        self._grid, self._heading = grid, heading
        self._parts = {j: self._split(j) for j in columns}
        numbers = [number for parts in self._parts.values() for number, _ in parts]
        marks = decimal_marks(numbers)  # a spreadsheet leaves the points in text as they are
        self._decimal = marks.pop() if len(marks) == 1 else grid.decimal(columns)
        if "," in "".join(numbers) and not (grid.sheet.keys.decimal or decimal_marks(numbers)):
            rows = [(grid.place(0, columns[0])[0], numbers), (0, grid.cells[-1])]
            self._decimal = grid.sheet.decimal(rows)
        self.metres: float | None = None
        self.name: str | None = None
        if heading.kind == "molar":
            if (scale := _GRAMS_PER_MOLE.get(heading.unit.lower())) is None:
                grid.fail(0, corner, grid.sheet.not_understood(heading.unit, "g/mol"))
            self._scale = scale
        else:
            self._scale = 2.0 if heading.radius else 1.0
            self._find_unit(corner)

    def _find_unit(self, corner: int) -> None:
        keys, unit = self._grid.sheet.keys, self._heading.unit
        own = {self._length(x, j) for j, parts in self._parts.items() for _, x in parts if x}
        stated = self._length(unit, corner) if unit else min(own, default=None)
        bare = [j for j, parts in self._parts.items() if parts and not parts[-1][1]]
        if own and bare and not unit:
            self._grid.fail(0, bare[0], "this size has no unit, and others have.")
        given = keys.size_unit and 1e-9 * NANOMETRES[keys.size_unit]
        if given and stated and not any(math.isclose(given, x) for x in (stated, *own)):
            self._grid.fail(
                0,
                corner,
                f"its sizes are not in {keys.size_unit}. Remove {keys.name('size_unit')}.",
            )
        self.metres = given or stated
        if self.metres and (given or unit or len(own) == 1):
            names = (k for k, x in NANOMETRES.items() if math.isclose(1e-9 * x, self.metres))
            self.name = next(names, None)

    def _split(self, j: int) -> list[tuple[str, str]]:
        """The numbers in a label, each with its unit."""
        text = self._grid.headings[j]
        if text.lower() == "pan":
            return []
        if found := _SINGLE.fullmatch(text):
            return [(found[2], found[3] or "")]
        if found := _RANGE.fullmatch(text):
            return [(found[1], found[2] or found[4] or ""), (found[3], found[4] or "")]
        cause = f"{brief(text)} is not a size" if text.lower() not in GAPS else "a size is missing"
        return self._grid.fail(0, j, f"{cause}. Write it like '400' or '0.4-0.8 mm'.")

    def _length(self, text: str, j: int) -> float:
        if not (unit := unit_of(text)) or unit.dimension != LENGTH:
            self._grid.fail(0, j, f"{brief(text)} is not a unit of length, such as nm, µm or mm.")
        return unit.si

    def label(self, j: int) -> Label:
        grid, sizes = self._grid, []
        for number, unit in self._parts[j]:
            size = grid.number(0, j, self._decimal, number)
            if self._heading.logarithm:
                size = 10 ** min(size, 99)
            ratio = self._length(unit, j) / (self.metres or math.nan) if unit else 1.0
            sizes.append(size * self._scale * float(f"{ratio:.12g}"))
        if len(sizes) != 1:
            return Label(min(sizes), max(sizes)) if sizes else Label(0.0, 0.0, "<")
        return Label(sizes[0], sizes[0], _SIDES.get(grid.headings[j][0], ""))
