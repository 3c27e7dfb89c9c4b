"""Malvern's Mastersizer: percent of the volume in classes, each under its lower edge in µm."""

import math
import re
from dataclasses import replace
from itertools import accumulate, takewhile

from triwave.tables.axis import Label, is_label, read_axis
from triwave.tables.body import below
from triwave.tables.formats.tsi import checked
from triwave.tables.grid import Grid, of_columns, of_rows
from triwave.tables.headings import QUANTITIES, SizeHeading, size_heading
from triwave.tables.series import Series
from triwave.tables.sheet import PREAMBLE, Sheet
from triwave.tables.units import Unit, unit_of

_VOLUME_IN = re.compile(r"%? ?volume in ?(%|\(%\))?")
_MEDIAN = re.compile(r"dx ?\(50\)|d ?\(0[.,]5\)|dv ?\(?50\)?")
_RECORD = ("sample name", "record number")
_BETWEEN = "result between user sizes (sizes in um)"


def read(sheet: Sheet) -> Series | None:
    for place, row in enumerate(sheet.rows[:PREAMBLE]):
        names = [cell.lower() for cell in row.cells]
        if (
            len(names) == 2
            and _VOLUME_IN.fullmatch(names[1])
            and (size := size_heading(row.cells[0]))
        ):
            grid = of_columns(sheet, [row, *below(sheet, place).rows])
            return _series(grid, list(range(1, len(grid.headings))), size.unit or "µm")
        if _BETWEEN in names or (set(_RECORD) & set(names) and any(map(_MEDIAN.fullmatch, names))):
            return _records(sheet, place, names)
    return None


def _records(sheet: Sheet, place: int, names: list[str]) -> Series | None:
    """One row for each. The Mastersizer 2000 puts the sizes in a second row of headings."""
    rows = [row for row in sheet.rows[place:] if not row.commented]
    if _BETWEEN in names and len(rows) > 1:
        first = names.index(_BETWEEN)
        end = next((j for j, name in enumerate(names) if j > first and name), None)
        rows[:2] = [rows[0]._replace(cells=rows[0].cells[:first] + rows[1].cells[first:end])]
    grid = of_rows(sheet, rows)
    start = next((j for j, heading in enumerate(grid.headings) if is_label(heading)), None)
    if start is None or not grid.samples:
        return None
    sizes = takewhile(lambda j: is_label(grid.headings[j]), range(start, len(grid.headings)))
    stamps = [j for j, name in enumerate(names) if name.startswith("measurement date")][:1]
    series = _series(grid.headed(stamps, ["time"] * len(stamps)), list(sizes), "µm")
    for j, name in enumerate(names):
        for i in grid.samples if j < len(grid.headings) else ():
            if _MEDIAN.fullmatch(name):
                _check_median(series, i, j)
            elif (
                re.search(r"(transform|distribution) type", name)
                and grid.cells[i][j].lower() != "volume"
            ):
                grid.fail(i, j, "this record is not by volume. Export it so.")
    return series


def _series(grid: Grid, sizes: list[int], unit: str) -> Series:
    axis = read_axis(grid, sizes, SizeHeading(unit, "lower edges"))
    if not any(row[axis.columns[-1]] for row in grid.cells[1:]) and not axis.has_ranges:
        pairs = zip(axis.labels, axis.labels[1:], strict=False)  # the last size only ends a class
        axis = replace(
            axis, columns=axis.columns[:-1], labels=[Label(a.low, b.low) for a, b in pairs]
        )
    kind = checked(grid.sheet, QUANTITIES["volume-share"])
    return Series("Malvern Mastersizer", axis, kind, unit_of("%") or Unit())


def _check_median(series: Series, i: int, j: int) -> None:
    """The record's own median tells edges from midpoints, which would move it by half a class."""
    classes, shares, _ = series.read(i)
    k, passed = next((k, x) for k, x in enumerate(accumulate(shares)) if x >= 0.5)
    low, high = classes[k]
    median = high * (low / high) ** ((passed - 0.5) / shares[k])
    stated = series.grid.number(i, j, series.decimal)
    if not stated > 0 or abs(math.log(median / stated)) > math.log(high / low) / 4:
        series.grid.fail(i, j, f"the classes give a median of {median:.4g} µm, not {stated:.4g}.")
