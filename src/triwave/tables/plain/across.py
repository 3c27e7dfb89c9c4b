"""Sizes across the top, and one row for each sample, with its time, total and status."""

import re
from dataclasses import replace

from triwave.tables.axis import check_beside, is_size
from triwave.tables.body import below, unused_note
from triwave.tables.grid import of_rows
from triwave.tables.headings import SizeHeading, role, size_heading
from triwave.tables.numbers import looks_like_data, looks_numeric
from triwave.tables.plain.quantity import series_of
from triwave.tables.series import Series
from triwave.tables.sheet import PREAMBLE, Sheet

_FEWEST = 3  # sizes


def read_across(sheet: Sheet) -> Series | None:
    """None unless a row of headings holds sizes."""
    if (place := _find_headings(sheet)) is None:
        return None
    header, rows, _ = body = below(sheet, place)
    assert header is not None
    grid = of_rows(sheet, [header._replace(cells=_numbered_bins(sheet, header.cells)), *rows])
    found = [
        j for j, cell in enumerate(_numbered_bins(sheet, sheet.rows[place].cells)) if is_size(cell)
    ]
    sizes = range(found[0], found[-1] + 1)
    check_beside(grid, sizes)
    corner = next((j for j in range(sizes[0]) if size_heading(grid.headings[j])), None)
    heading = None if corner is None else size_heading(grid.headings[corner])
    series = series_of(grid, sizes, heading or SizeHeading(), corner, sheet.rows[:place])
    unused = [x for j, x in enumerate(grid.headings) if not (j in sizes or j == corner or role(x))]
    return replace(series, notes=(*body.notes, *unused_note(unused)))


def _find_headings(sheet: Sheet) -> int | None:
    """Bare numbers are headings only after a heading of sizes, times or samples."""
    for place, row in enumerate(sheet.rows[:PREAMBLE]):
        cells = _numbered_bins(sheet, row.cells)
        sizes = [j for j, cell in enumerate(cells) if is_size(cell)]
        if len(sizes) >= _FEWEST:
            named = any(
                size_heading(x) or role(x) in ("time", "date", "sample") for x in cells[: sizes[0]]
            )
            if named or not any(map(looks_numeric, row.cells)):
                return None if _heads_columns(sheet, place) else place
        if len(cells) > 1 and not row.commented and all(map(looks_like_data, cells[:2])):
            break
    return None


def _numbered_bins(sheet: Sheet, cells: list[str]) -> list[str]:
    """With bin0, bin1, … replaced by their lower edges, which the key `edges` must give."""
    bins = [j for j, cell in enumerate(cells) if re.fullmatch(r"bin[ _]?\d+", cell, re.IGNORECASE)]
    if len(bins) < _FEWEST:
        return cells
    if len(edges := sheet.keys.edges or ()) != len(bins) + 1:
        sheet.ask(f"the sizes of its {len(bins)} bins", "edges", f"their {len(bins) + 1} edges")
    lows = dict(zip(bins, edges, strict=False))
    return [repr(lows[j]) if j in lows else cell for j, cell in enumerate(cells)]


def _heads_columns(sheet: Sheet, place: int) -> bool:
    """Whether this row lists the times or the numbers of samples, with the sizes further down."""
    firsts = [row.cells[0] for row in sheet.rows[place : place + 4] if row.cells]
    return role(firsts[0]) is not None and any(map(size_heading, firsts[1:]))
