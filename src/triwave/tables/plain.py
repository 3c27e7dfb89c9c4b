"""Plain tables of size distributions: the sizes stand across the top, or down a column."""

import re
from collections.abc import Sequence
from dataclasses import replace

from triwave.errors import brief
from triwave.tables.axis import check_beside, is_label, read_axis
from triwave.tables.body import Body, below, find_body
from triwave.tables.grid import Grid, of_columns, of_rows
from triwave.tables.headings import (
    QUANTITIES,
    SizeHeading,
    Weighting,
    role,
    size_heading,
    split,
    timed,
    weighting,
)
from triwave.tables.numbers import looks_like_data, looks_numeric
from triwave.tables.series import Series
from triwave.tables.sheet import PREAMBLE, Row, Sheet
from triwave.tables.units import Unit, unit_of

FORMAT = "plain table"
_FEWEST = 3  # sizes across the top
_EXAMPLE = "dN/dlogDp (1/cm³)' or 'passing (%)"


def across(sheet: Sheet) -> Series | None:
    """With one row for each sample, whose other columns may be its time, total and status."""
    for place, row in enumerate(sheet.rows[:PREAMBLE]):
        cells = _numbered_bins(sheet, row.cells)
        sizes = [j for j, cell in enumerate(cells) if is_label(cell) and not timed(cell)[1]]
        before = cells[: sizes[0]] if sizes else []
        corner = next((j for j, cell in enumerate(before) if size_heading(cell)), None)
        named = (
            cells != row.cells
            or corner is not None
            or any(role(x) in ("time", "date", "sample") for x in before)
        )
        if len(sizes) >= _FEWEST and (named or not any(looks_numeric(x) for x in cells)):
            if _heads_columns(sheet, place):
                return None
            break
        if (
            row.cells
            and not row.commented
            and all(map(looks_like_data, row.cells[:2]))
            and len(row.cells) > 1
        ):
            return None
    else:
        return None
    body = below(sheet, place)
    assert body.header is not None
    grid = of_rows(
        sheet, [body.header._replace(cells=_numbered_bins(sheet, body.header.cells)), *body.rows]
    )
    sizes = list(range(sizes[0], sizes[-1] + 1))
    check_beside(grid, sizes)
    unused = [x for j, x in enumerate(grid.headings) if j not in (*sizes, corner) and not role(x)]
    described = None if corner is None else size_heading(grid.headings[corner])
    series = _series(grid, sizes, described or SizeHeading(), corner, sheet.rows[:place])
    return replace(series, notes=(*body.notes, *_unused(unused)))


def _numbered_bins(sheet: Sheet, cells: list[str]) -> list[str]:
    """With bin0, bin1, … replaced by their lower edges, if the key `edges` gives those."""
    bins = [j for j, cell in enumerate(cells) if re.fullmatch(r"bin[ _]?\d+", cell, re.IGNORECASE)]
    edges = sheet.keys.edges
    if len(bins) >= _FEWEST and (not edges or len(edges) != len(bins) + 1):
        sheet.ask(f"the sizes of its {len(bins)} bins", "edges", f"their {len(bins) + 1} edges")
    lows = dict(zip(bins, edges or (), strict=False))
    return [repr(lows[j]) if j in lows else cell for j, cell in enumerate(cells)]


def _heads_columns(sheet: Sheet, place: int) -> bool:
    """Whether this row lists the times or the numbers of samples, with the sizes further down."""
    listed = role(sheet.rows[place].cells[0]) is not None
    return listed and any(
        size_heading(row.cells[0]) for row in sheet.rows[place + 1 : place + 4] if row.cells
    )


def down(sheet: Sheet) -> Series | None:
    """With one column for each sample. None unless a heading names sizes, or a key the values."""
    keys = sheet.keys
    for place, row in enumerate(sheet.rows[:PREAMBLE]):
        named = [j for j, cell in enumerate(row.cells) if size_heading(cell)]
        listed = place and role((sheet.rows[place - 1].cells or [""])[0]) in (
            "time",
            "date",
            "sample",
        )
        values = [cell for j, cell in enumerate(row.cells) if cell and j not in named]
        if named and (listed or (values and not all(map(_is_setting, values)))):
            after = next((x for x in sheet.rows[place + 1 :] if not x.commented), row)
            if any(map(looks_like_data, after.cells)) or below(sheet, place).header != row:
                return from_headings(sheet, place, named)
    if keys.quantity not in QUANTITIES:
        return None
    body = find_body(sheet)
    width = len(body.rows[0].cells)
    header = (
        body.header
        if body.header and not body.header.commented and len(body.header.cells) >= width
        else None
    )
    first = keys.columns[0] - 1 if keys.columns else 0
    if not keys.columns and width > 2:
        sheet.ask(
            f"which of its {width} columns are the sizes and the values",
            "columns",
            "them, like [1, 2]",
        )
    header = header or Row(body.rows[0].line, [""] * width, "")
    name, unit = split((header.cells + [""] * (first + 1))[first])
    if re.search(r"mesh|\bno\b|#", name.lower()) or role(name):
        sheet.fail(header.line, f"{brief(name)} is not a size.", first)
    return _columns(sheet, body._replace(header=header), [], [first], SizeHeading(unit))


def _is_setting(cell: str) -> bool:
    """Whether it is the value in a line of a preamble, such as "Size,5 nm"."""
    return is_label(cell) and not timed(cell)[1]


def from_headings(
    sheet: Sheet, place: int, named: list[int], position: str | None = None
) -> Series:
    """For the headings in the row `place`, of which those `named` are sizes."""
    body, above = below(sheet, place), sheet.rows[:place]
    assert body.header is not None
    if chosen := sheet.keys.columns:
        named = [j - 1 for j in chosen if j - 1 in named] or [chosen[0] - 1]
    cells = body.header.cells + [""] * (max(named) + 1)
    headings = {j: size_heading(cells[j]) or SizeHeading(split(cells[j])[1]) for j in named}
    ends = {each.position: j for j, each in headings.items()}
    if {"lower edges", "upper edges"} <= ends.keys():
        named = [
            ends["lower edges"],
            ends["upper edges"],
            *(j for j in named if headings[j].position == "midpoints"),
        ]
        low, high = (headings[j]._replace(position=None) for j in named[:2])
        if low != high:
            sheet.fail(body.header.line, "the two edges differ in their unit or kind.", named[1])
        rows = [joined(row, *named[:2]) for row in body.rows]
        return _columns(sheet, body._replace(rows=rows), above, named, low)
    if len(named) > 1:
        sheet.ask(
            f"which of {len(named)} columns of sizes to use",
            "columns",
            "that and the values', like [1, 3]",
        )
    heading = headings[named[0]]
    return _columns(
        sheet, body, above, named, heading._replace(position=position or heading.position)
    )


def joined(row: Row, lower: int, upper: int) -> Row:
    """With its two edges as one range, in the column of the lower. A blank edge is open."""
    cells = row.cells + [""] * (max(lower, upper) + 1 - len(row.cells))
    low, high = cells[lower], cells[upper]
    cells[lower] = f"{low} to {high}" if low and high else f">{low}" if low else f"<{high}"
    return row._replace(cells=cells)


def _columns(
    sheet: Sheet, body: Body, above: Sequence[Row], sizes: list[int], heading: SizeHeading
) -> Series:
    header, keys = body.header, sheet.keys
    assert header is not None
    listed: list[Row] = []  # rows of the samples' times or numbers
    while (
        above
        and above[-1].cells
        and role(above[-1].cells[0])
        and len(above[-1].cells) >= len(body.rows[0].cells) > 2
    ):
        listed, above = [above[-1], *listed], above[:-1]
    totals = [row for row in body.closing if row.cells and role(row.cells[0]) == "total"][:1]
    rows = [*listed, header, *body.rows, *(totals if sizes[0] == 0 else [])]
    every = of_columns(sheet, rows)
    corner, width = len(listed), len(every.cells)
    if keys.columns and not (
        len(set(keys.columns)) == len(keys.columns) > 1 and max(keys.columns) <= width
    ):
        sheet.fail(header.line, f"it has {width} columns. Correct {keys.name('columns')}.")
    others = [
        j
        for j in ([j - 1 for j in keys.columns] if keys.columns else range(width))
        if j not in sizes
    ]
    chosen = [j for j in others if any(map(looks_like_data, every.cells[j][corner + 1 :]))]
    if given := QUANTITIES.get(keys.quantity or ""):
        stated = {j: weighting(split(timed(every.cells[j][corner])[0])[0]) for j in chosen}
        chosen = [j for j, each in stated.items() if each and each.agrees(given)] or chosen
    if not chosen:
        sheet.fail(header.line, "no column of numbers stands beside the sizes.")
    grid = _with_times(of_columns(sheet, rows, [sizes[0], *chosen]), corner)
    for i in grid.samples:
        if header.text and not listed and not grid.cells[i][corner] and i > 1:
            grid.fail(i, corner, "these numbers have no heading.")
    series = _series(grid, range(corner + 1, corner + 1 + len(body.rows)), heading, corner, above)
    unused = [every.cells[j][corner] for j in others if j not in chosen]
    skipped = body._replace(closing=[row for row in body.closing if row not in totals]).notes
    return replace(series, notes=(*skipped, *_unused(unused)))


def _with_times(grid: Grid, corner: int) -> Grid:
    """With the times in headings such as "passing (%) after 2 min" as one more column."""
    times = [timed(row[corner])[1] for row in grid.cells[1:]]
    if not any(times):
        return grid
    cells = [[*row, time] for row, time in zip(grid.cells, ["time", *times], strict=True)]
    return replace(grid, cells=cells, lines=[*grid.lines, grid.lines[corner]])


def _unused(headings: list[str]) -> list[str]:
    named = [brief(each, 30) for each in headings if each]
    return [f"not used: {', '.join(named[:8])}{', …' * (len(named) > 8)}"] * bool(named)


def _series(
    grid: Grid, sizes: Sequence[int], heading: SizeHeading, corner: int | None, above: Sequence[Row]
) -> Series:
    """What the values are stands in the column `corner`, or else in a line `above` the table."""
    sheet, found = grid.sheet, set()
    for i in grid.samples if corner is not None else ():
        assert corner is not None
        if text := timed(grid.cells[i][corner])[0]:
            found.add(_quantity(sheet, text, *grid.place(i, corner), len(grid.samples) == 1))
            if len(found) > 1:
                grid.fail(
                    i,
                    corner,
                    f"{brief(text)} differs from the values before it. Choose by "
                    f"{sheet.keys.name('quantity')} or {sheet.keys.name('columns')}.",
                )
    kind, unit = found.pop() if found else (None, Unit())
    if line := _quantity_line(above):
        own = _quantity(sheet, line.cells[-1], line.line, len(line.cells) - 1, True)
        if (kind and own[0] and kind != own[0]) or (unit.text and own[1].text and unit != own[1]):
            sheet.fail(line.line, "this contradicts the headings below it.")
        kind, unit = kind or own[0], unit if unit.text else own[1]
    if kind is None:
        choices = (
            ", ".join(map(repr, QUANTITIES)).replace("dn", "dN").replace("dw/dlogm", "dW/dlogM")
        )
        kind = QUANTITIES.get(sheet.keys.quantity or "") or sheet.ask(
            "what its values are", "quantity", f"one of {choices}"
        )
    if not unit.text and all(grid.cells[1][j].endswith("%") for j in sizes):
        unit = unit_of("%") or unit
    if (heading.kind == "molar") != (kind == QUANTITIES["dw/dlogm"]):
        if heading != SizeHeading(heading.unit):
            grid.fail(0, corner or 0, "dW/dlogM and molar masses go only with each other.")
        heading = heading._replace(kind="molar")
    return Series(FORMAT, read_axis(grid, sizes, heading, corner or 0), kind, unit)


def _quantity_line(above: Sequence[Row]) -> Row | None:
    """A line "Units,…"; or one that holds nothing but a derivative and its unit."""
    for row in above[::-1]:
        alone = len(row.cells) == 1 and re.match(r"d[NSVM]\b|d[NSVM]/?dl", row.cells[0])
        if alone or (
            len(row.cells) == 2
            and row.cells[0].lower().rstrip(":") in ("units", "unit", "quantity")
        ):
            return row
    return None


def _quantity(
    sheet: Sheet, text: str, line: int, column: int, alone: bool
) -> tuple[Weighting | None, Unit]:
    """The key `quantity` stands in for a name that is not known, if it is the only one."""
    (name, symbol), keys = split(text), sheet.keys
    kind, unit, given = weighting(name), unit_of(symbol), QUANTITIES.get(keys.quantity or "")
    if unit is None or not (kind or not name or (given and (alone or keys.columns))):
        hint = f" Or set {keys.name('quantity')}{'' if alone else ' and ' + keys.name('columns')}."
        sheet.fail(line, sheet.not_understood(text, _EXAMPLE) + hint * bool(unit), column)
    if kind and given and not kind.agrees(given):
        sheet.fail(
            line, f"{brief(text)} contradicts {keys.name('quantity')}. Remove that key.", column
        )
    return kind, unit
