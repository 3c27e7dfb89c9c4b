"""Sizes down a column, and one column for each sample."""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import takewhile

from triwave.tables.axis import is_size
from triwave.tables.body import Body, below, find_body, unused_note
from triwave.tables.grid import Grid, of_columns
from triwave.tables.headings import (
    QUANTITIES,
    SizeHeading,
    role,
    size_heading,
    split,
    timed,
    weighting,
)
from triwave.tables.numbers import looks_like_data
from triwave.tables.plain.quantity import series_of
from triwave.tables.series import Series
from triwave.tables.sheet import PREAMBLE, Row, Sheet

# A name with one of these is no plain diameter, whatever its other words mean.
_NO_DIAMETER = re.compile(r"mesh|\bno\b|#|radi|aerodyn|mobil|lower|upper|log")
_STATISTIC = re.compile(r"total|sum|mean|average|median|mode|span|std|[dx] ?\(?\d", re.IGNORECASE)


def read_down(sheet: Sheet) -> Series | None:
    """None unless a heading names sizes, or a key names the values."""
    for place, row in enumerate(sheet.rows[:PREAMBLE]):
        sizes = [j for j, cell in enumerate(row.cells) if size_heading(cell)]
        if sizes and _is_header(sheet, place, sizes):
            return _by_headings(sheet, place, sizes)
    return _by_keys(sheet) if sheet.keys.quantity in QUANTITIES else None


def _is_header(sheet: Sheet, place: int, sizes: list[int]) -> bool:
    """As against a line of the preamble, such as "Size,5 nm"."""
    row = sheet.rows[place]
    beside = [cell for j, cell in enumerate(row.cells) if cell and j not in sizes]
    if all(map(is_size, beside)) and not _sample_rows(sheet.rows[:place], 3):
        return False
    after = next((each for each in sheet.rows[place + 1 :] if not each.commented), row)
    return any(map(looks_like_data, after.cells)) or below(sheet, place).header != row


def _sample_rows(above: Sequence[Row], width: int) -> list[Row]:
    """The last of these rows, if they list the samples' times or numbers."""
    listed = takewhile(lambda row: len(row.cells) >= width > 2 and role(row.cells[0]), above[::-1])
    return list(listed)[::-1]


def _by_headings(sheet: Sheet, place: int, sizes: list[int]) -> Series:
    """For the headings in the row `place`, of which those at `sizes` name sizes."""
    body, above = below(sheet, place), sheet.rows[:place]
    assert body.header is not None
    if chosen := sheet.keys.columns:
        sizes = [j - 1 for j in chosen if j - 1 in sizes] or [chosen[0] - 1]
    headings = {j: _heading(sheet, body.header, j) for j in sizes}
    by_position = {heading.position: j for j, heading in headings.items()}
    lower, upper = by_position.get("lower edges"), by_position.get("upper edges")
    if lower is not None and upper is not None:
        low, high = (headings[j]._replace(position=None) for j in (lower, upper))
        if low != high:
            sheet.fail(body.header.line, "the two edges differ in their unit or kind.", upper)
        ranges = body._replace(rows=[joined(row, lower, upper) for row in body.rows])
        return _read(sheet, ranges, above, [lower, *sizes], low)
    if len(sizes) > 1:
        sheet.ask("which column of sizes to use", "columns", "that and the values', like [1, 3]")
    return _read(sheet, body, above, sizes, headings[sizes[0]])


def _by_keys(sheet: Sheet) -> Series:
    """The sizes are the first column, or the first that the key `columns` names."""
    body, chosen = find_body(sheet), sheet.keys.columns
    header, width = body.header, len(body.rows[0].cells)
    if width > 2 and not chosen:
        sheet.ask("which columns are the sizes and the values", "columns", "them, like [1, 2]")
    if not header or len(header.cells) < width or (header.commented and len(header.cells) > width):
        header = Row(body.rows[0].line, [""] * width, "")
    first = chosen[0] - 1 if chosen else 0
    return _read(sheet, body._replace(header=header), [], [first], _heading(sheet, header, first))


def _heading(sheet: Sheet, header: Row, j: int) -> SizeHeading:
    """Of a column of sizes. Where keys have chosen it, a name that is not known says nothing."""
    cell = header.cells[j] if j < len(header.cells) else ""
    if known := size_heading(cell):
        return known
    name, unit = split(cell)
    if _NO_DIAMETER.search(name.lower()) or role(name):
        sheet.fail(header.line, sheet.not_understood(cell, "diameter (µm)"), j)
    return SizeHeading(unit)


def joined(row: Row, lower: int, upper: int) -> Row:
    """With its two edges as one range, in the column of the lower. A blank edge is open."""
    cells = row.cells + [""] * (max(lower, upper) + 1 - len(row.cells))
    low, high = cells[lower], cells[upper]
    cells[lower] = f"{low} to {high}" if low and high else f">{low}" if low else f"<{high}"
    return row._replace(cells=cells)


def _read(
    sheet: Sheet, body: Body, above: Sequence[Row], sizes: list[int], heading: SizeHeading
) -> Series:
    """The first of the columns `sizes` is used, and the others hold no samples."""
    assert body.header is not None
    _check_end(sheet, body, sizes[0])
    listed = _sample_rows(above, len(body.rows[0].cells))
    totals = [row for row in body.closing if row.cells and role(row.cells[0]) == "total"][:1]
    rows, corner = [*listed, body.header, *body.rows, *totals * (sizes[0] == 0)], len(listed)
    samples, unused = _samples(of_columns(sheet, rows), corner, sizes)
    grid = _with_times(of_columns(sheet, rows, [sizes[0], *samples]), corner)
    for i in grid.samples[1:]:
        if body.header.text and not listed and not grid.cells[i][corner]:
            grid.fail(i, corner, "these numbers have no heading.")
    classes = range(corner + 1, corner + 1 + len(body.rows))
    series = series_of(grid, classes, heading, corner, above[: len(above) - corner])
    skipped = body._replace(closing=[row for row in body.closing if row not in rows]).notes
    return replace(series, notes=(*skipped, *unused_note(unused)))


def _check_end(sheet: Sheet, body: Body, j: int) -> None:
    """A last class with a name in place of its size, in column j, is no closing text."""
    last = body.rows[-1]
    for row in body.closing[:1]:
        alike = row.line == last.line + 1 and len(row.cells) == len(last.cells) > j
        if alike and any(map(looks_like_data, row.cells)) and not _STATISTIC.match(row.cells[j]):
            sheet.fail(row.line, sheet.not_understood(row.cells[j], "pan' or '>1600"), j)


def _samples(table: Grid, corner: int, sizes: list[int]) -> tuple[list[int], list[str]]:
    """The columns of numbers that the keys leave, and the headings of the others."""
    sheet, columns, line = table.sheet, table.cells, table.lines[corner]
    named = [j - 1 for j in sheet.keys.columns or range(1, len(columns) + 1)]
    if len(set(named)) < len(named) or max(named) >= len(columns):
        sheet.fail(line, f"it has {len(columns)} columns. Correct {sheet.keys.name('columns')}.")
    others = [j for j in named if j not in sizes]
    chosen = [j for j in others if any(map(looks_like_data, columns[j][corner + 1 :]))]
    if given := QUANTITIES.get(sheet.keys.quantity or ""):
        stated = {j: weighting(split(timed(columns[j][corner])[0])[0]) for j in chosen}
        chosen = [j for j, each in stated.items() if each and each.agrees(given)] or chosen
    if not chosen:
        sheet.fail(line, "no column of numbers stands beside the sizes.")
    return chosen, [columns[j][corner] for j in others if j not in chosen]


def _with_times(grid: Grid, corner: int) -> Grid:
    """With the times in headings such as "passing (%) after 2 min" as one more column."""
    times = [timed(row[corner])[1] for row in grid.cells[1:]]
    if not any(times):
        return grid
    cells = [[*row, time] for row, time in zip(grid.cells, ["time", *times], strict=True)]
    return replace(grid, cells=cells, lines=[*grid.lines, grid.lines[corner]])
