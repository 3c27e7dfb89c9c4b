"""A table of measurements against time, read by its headings."""

import math
import re
from collections.abc import Collection
from typing import NamedTuple

from triwave.errors import brief
from triwave.tables.body import below
from triwave.tables.grid import Grid, of_rows
from triwave.tables.headings import role, size_heading, split
from triwave.tables.sheet import GAPS, PREAMBLE, Row, Sheet
from triwave.tables.times import Times, read_times

ALONG = {"density": "omega", "passing": "diameter"}
"""The quantities that need a size beside each value."""
_ALIASES = {"ω": "omega", "w": "omega", "d": "diameter", "sieve": "diameter", "size": "diameter"}
_SIGMA = re.compile(r"sigma|σ|err(or)?s?|std?(dev)?|sd|se|dev|unc(ert\w*)?|±|standard")
_RELATIVE = ("rel", "relative")
_PERCENT = ("pct", "percent")
_RUNS = re.compile(r"(run|experiment|exp|batch|trial|series)( ?(#|no|number|name|id))?\.?", re.I)
_POOLED = (
    "Runs under different conditions cannot be pooled: give each its own file under "
    "[experiments.NAME]. If this is one run, "
)
_PLACEHOLDER = re.compile(r"-99+([.,][09]*)?")


class Column(NamedTuple):
    place: int
    unit: str
    relative: float | None = None
    """For an uncertainty that is relative: the share for which it has a 1."""


class Value(NamedTuple):
    """As the file has it."""

    row: int
    """Its place among the times."""
    name: str
    size: float
    """0 unless the quantity needs one."""
    value: float
    sigma: float


class Measured(NamedTuple):
    grid: Grid
    times: Times
    values: list[Value]
    columns: dict[str, Column]
    sigmas: dict[str, Column]
    unused: list[str]
    notes: list[str]


def read_columns(sheet: Sheet, names: Collection[str], signed: Collection[str]) -> Measured | None:
    """None if no row of headings names a time and one of the quantities `names`."""
    for place, row in enumerate(sheet.rows[:PREAMBLE]):
        known = {_name(cell, names) for cell in row.cells}
        timed = any(_is_time(cell, names) for cell in row.cells)
        if timed and known & set(names) and not _is_title(sheet, place):
            return _Table(sheet, place, names, signed).read()
    return None


def _is_title(sheet: Sheet, place: int) -> bool:
    """Whether the true headings follow this row."""
    after = sheet.rows[place + 1 : place + 2]
    return any(role(cell) == "time" for row in after for cell in row.cells)


def _is_time(heading: str, names: Collection[str]) -> bool:
    return role(heading) == "time" and split(heading)[0] not in names  # T may be a variable


def _name(heading: str, names: Collection[str]) -> str:
    for word in (heading, split(heading)[0].replace(" ", "_")):
        if word in names:
            return word
    known = {each.lower(): each for each in (*names, *ALONG.values()) if each.lower() != "t"}
    return known.get(word.lower()) or _ALIASES.get(word.lower(), "")


class _Table:
    def __init__(self, sheet: Sheet, place: int, names: Collection[str], signed: Collection[str]):
        self._body, self._names, self._signed = below(sheet, place), names, signed
        header = self._body.header
        assert header is not None
        grid = of_rows(sheet, [header, *(_filled(sheet, row, header) for row in self._body.rows)])
        self._grid, self._headings = grid, header.cells
        self._time = next(j for j, cell in enumerate(header.cells) if _is_time(cell, names))
        found = [_name(cell, names) for cell in header.cells]
        self._measured = [name for name in found if name in names]
        used = [*self._measured, *(ALONG[name] for name in self._measured if name in ALONG)]
        for name in used:
            if found.count(name) != 1:
                fault = "it has two columns" if name in found else "it needs a column"
                sheet.fail(header.line, f"{fault} {brief(name)}.")
        self._columns = {
            name: Column(j, "" if cell == name else split(cell)[1])
            for j, (name, cell) in enumerate(zip(found, header.cells, strict=True))
            if name in used
        }
        self._sigmas = dict(filter(None, (self._sigma(j) for j, x in enumerate(found) if not x)))

    def _sigma(self, j: int) -> tuple[str, Column] | None:
        """For a heading such as "M0_sigma" or "rel. error (%)": whose uncertainty it is."""
        name, unit = split(self._headings[j])
        if _name(unit, self._names) or unit.lower() in _RELATIVE:  # as in σ(M0)
            name, unit = f"{name} {unit}", ""
        words = re.findall(r"[^\W_]+|±", name.replace("σ", " σ "))
        rest = [word for word in words if not _SIGMA.fullmatch(word.lower())]
        modifiers = (*_RELATIVE, *_PERCENT, "of", "abs", "absolute")
        owners = [word for word in rest if word.lower() not in modifiers]
        if len(rest) == len(words):
            return None
        if not owners and len(self._measured) > 1:
            self._grid.fail(0, j, f"it has the column {brief(name)}. Name it like M0_sigma.")
        owner = _name("_".join(owners), self._names) if owners else self._measured[0]
        lower = {word.lower() for word in words}
        percent = unit == "%" or bool(lower & set(_PERCENT))
        relative = (percent and owner != "passing") or lower & set(_RELATIVE)
        share = (0.01 if percent else 1.0) if relative else None
        return (
            (owner, Column(j, "%" if percent else unit, share)) if owner in self._measured else None
        )

    def read(self) -> Measured:
        grid, columns = self._grid, [*self._columns.values(), *self._sigmas.values()]
        places = [column.place for column in columns]
        decimal = grid.decimal([self._time, *places])
        timed: list[int] = []  # a time may be written once for a block of rows
        values = []
        for i in grid.samples:
            timed += [i] if grid.cells[i][self._time].lower() not in GAPS else []
            numbers = {
                j: grid.number(i, j, decimal)
                for j in places
                if grid.cells[i][j].lower() not in GAPS
            }
            for name in self._measured:
                if self._columns[name].place in numbers:
                    values.append(self._value(i, len(timed) - 1, name, numbers))
        if not values:
            grid.fail(0, self._time, "no measurement follows these headings.")
        others = [j for j in range(len(grid.headings)) if j != self._time]
        only_time = grid.headed(others, [("value" if j in places else "") for j in others])
        unused = [x for j, x in enumerate(self._headings) if x and j not in (self._time, *places)]
        for j, heading in enumerate(self._headings):
            if (
                heading in unused
                and (size_heading(heading) or role(heading) == "date")
                and self._needs(j)
            ):
                grid.fail(0, j, f"the values depend on {brief(heading)}, which a fit cannot use.")
        times = read_times(only_time, timed)
        self._check_one_run(unused, values, [timed[each.row] for each in values], times)
        return Measured(grid, times, values, self._columns, self._sigmas, unused, self._body.notes)

    def _check_one_run(
        self, unused: list[str], values: list[Value], rows: list[int], times: Times
    ) -> None:
        """No column may name runs, and the times of each quantity and size must go one way."""
        grid = self._grid
        for j, heading in enumerate(self._headings):
            labels = [row[j] for row in grid.cells[1:]]
            few = all(labels) and 2 * len(set(labels)) <= len(labels) and self._needs(j)
            named = _RUNS.fullmatch(split(heading)[0]) or few
            if heading in unused and named and len(set(labels) - {""}) > 1:
                grid.fail(
                    0, j, f"{brief(heading)} names several runs. {_POOLED}remove that column."
                )
        last: dict[tuple[str, float], tuple[float, float]] = {}
        for row, each in zip(rows, values, strict=True):
            time = times.values[each.row]
            before, way = last.get((each.name, each.size), (time, 0.0))
            if (time - before) * way < 0:
                grid.fail(row, self._time, f"the times start again here. {_POOLED}sort it by time.")
            last[each.name, each.size] = time, (time - before) or way

    def _needs(self, j: int) -> bool:
        """Whether rows of one time differ in this column, so that it cannot be left out."""
        pairs = {(row[self._time], row[j]) for row in self._grid.cells[1:]}
        return len(pairs) > len({time for time, _ in pairs})

    def _value(self, i: int, row: int, name: str, numbers: dict[int, float]) -> Value:
        grid, j = self._grid, self._columns[name].place
        size = numbers.get(self._columns[ALONG[name]].place, -1.0) if name in ALONG else 0.0
        if row < 0 or (name in ALONG and size <= 0):
            grid.fail(i, j, "its time or its size is missing, or out of range.")
        sigma, column = math.nan, self._sigmas.get(name)
        if column and column.place in numbers:
            sigma = numbers[column.place] * (
                column.relative * abs(numbers[j]) if column.relative else 1
            )
            if sigma <= 0:
                grid.fail(i, column.place, "an uncertainty is not above 0. Correct it.")
        # Noise may make a value negative, but -999 stands for one that is missing.
        plausible = name in self._signed or numbers[j] > -5 * sigma
        if numbers[j] < 0 and (not plausible or _PLACEHOLDER.fullmatch(grid.cells[i][j])):
            grid.fail(
                i, j, f"{name} = {numbers[j]:g} is negative. If it is missing, leave it empty."
            )
        return Value(row, name, size, numbers[j], sigma)


def _filled(sheet: Sheet, row: Row, header: Row) -> Row:
    """With each cell under its heading."""
    if len(row.cells) > len(header.cells):
        sheet.fail(row.line, "it has more columns than the header.")
    if sheet.delimiter is None and len(row.cells) < len(header.cells):
        return row._replace(cells=sheet.aligned(row, header))
    return row
