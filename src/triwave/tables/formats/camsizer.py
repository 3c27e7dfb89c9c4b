"""Microtrac's Camsizer: both edges of each class, its share p3 of the volume, and their sum Q3."""

import re
from itertools import accumulate, takewhile

from triwave.tables.axis import read_axis
from triwave.tables.formats.tsi import checked
from triwave.tables.grid import of_columns
from triwave.tables.headings import QUANTITIES, SizeHeading
from triwave.tables.numbers import looks_numeric
from triwave.tables.plain.down import joined
from triwave.tables.series import AGREES, Series
from triwave.tables.sheet import PREAMBLE, Sheet
from triwave.tables.units import Unit, unit_of

_SIGNATURE = re.compile(r"size ?class ?\[(\w+)\] p3 \[%\] q3 \[%\]")
_NO_LIMIT = 100  # the ratio of edges from which the upper only stands for "any size"


def read(sheet: Sheet) -> Series | None:
    for place, row in enumerate(sheet.rows[:PREAMBLE]):
        if len(row.cells) >= 4 and (
            found := _SIGNATURE.fullmatch(" ".join(filter(None, row.cells[:4])).lower())
        ):
            return _table(sheet, place, found[1])
    return None


def _table(sheet: Sheet, place: int, unit: str) -> Series:
    """Tables of shapes follow it."""
    header = sheet.rows[place]
    rows = list(
        takewhile(lambda row: any(map(looks_numeric, row.cells[:2])), sheet.rows[place + 1 :])
    )
    if len(rows) < 2:
        sheet.fail(header.line, "no classes follow these headings.")
    rows = [header, *(joined(row._replace(cells=row.cells + [""] * 4), 0, 1) for row in rows)]
    grid, classes = of_columns(sheet, rows, [0, 2]), range(1, len(rows))
    axis = read_axis(grid, classes, SizeHeading(unit))
    if (last := axis.labels[-1]).high > _NO_LIMIT * last.low:
        axis.labels[-1] = last._replace(high=last.low, side=">")
    kind = checked(sheet, QUANTITIES["volume-share"])
    series = Series("Camsizer", axis, kind, unit_of("%") or Unit())
    sums = of_columns(sheet, rows, [0, 3])
    for j, passed in zip(axis.columns, accumulate(series.read(1).amounts), strict=True):
        if abs(sums.number(1, j, series.decimal) / 100 - passed) > AGREES:
            sums.fail(1, j, f"p3 adds up to {100 * passed:.4g}% here, and Q3 differs.")
    return series
