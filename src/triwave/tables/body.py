"""The headings and the rows of numbers of a table, without the text around them."""

import re
from typing import NamedTuple

from triwave.errors import InputError, brief
from triwave.tables.headings import split
from triwave.tables.numbers import looks_like_data
from triwave.tables.sheet import GAPS, SAMPLE, Row, Sheet
from triwave.tables.units import unit_of


class Body(NamedTuple):
    header: Row | None
    rows: list[Row]
    closing: list[Row]
    """The text after the numbers."""

    @property
    def notes(self) -> list[str]:
        if not self.closing:
            return []
        first, last = self.closing[0], self.closing[-1]
        which = f"line {last.line}" if first is last else f"lines {first.line} to {last.line}"
        return [f"skipped the text after the numbers, {which}: {brief(first.text.strip())}"]


def unused_note(headings: list[str]) -> list[str]:
    named = [brief(each, 30) for each in headings if each]
    return [f"not used: {', '.join(named[:8])}{', …' * (len(named) > 8)}"] if named else []


def below(sheet: Sheet, place: int) -> Body:
    """The table whose headings are the row `place`. A row of units under them joins them."""
    header = sheet.rows[place]
    rows = [x for x in sheet.rows[place + 1 :] if not x.commented and x.cells != header.cells]
    if rows and _holds_units(rows[0], header):
        units = [re.sub(r"^[(\[](.*)[)\]]$", r"\1", cell) for cell in rows.pop(0).cells]
        units += [""] * len(header.cells)
        cells = [
            f"{x} ({y})" if y not in ("", "-", split(x)[1]) else x
            for x, y in zip(header.cells, units, strict=False)
        ]
        header = header._replace(cells=cells)
    end = len(rows)
    while end and not _is_data(rows[end - 1].cells):
        end -= 1
    if not end:
        sheet.fail(header.line, "no row of numbers follows these headings.")
    return Body(header, rows[:end], rows[end:])


def find_body(sheet: Sheet) -> Body:
    """The numbers are the rows of the usual width; a row of as many words above heads them."""
    rows = [row for row in sheet.rows if not row.commented]
    numeric = [row for row in rows if sum(map(looks_like_data, row.cells)) >= 2]
    if not numeric:
        where = f", line {rows[-1].line}: no row has" if rows else " is empty: it needs rows of"
        raise InputError(f"{sheet.name}{where} two numbers, such as a frequency and a value.")
    widths = [len(row.cells) for row in numeric[-SAMPLE:]]
    usual = max(widths, key=widths.count)
    first = rows.index(next(x for x in numeric if len(x.cells) == usual or _is_data(x.cells)))
    # A faulty first row must not pass for a title. A count of the rows may stand above them.
    while first and _is_data(cells := rows[first - 1].cells) and cells != [str(len(rows) - first)]:
        first -= 1
    if first and _is_header(rows[first - 1], usual):
        twice = first > 1 and _is_header(rows[first - 2], usual)
        units = twice and _holds_units(rows[first - 1], rows[first - 2])
        return below(sheet, sheet.rows.index(rows[first - 1 - units]))
    end = max(i for i, row in enumerate(rows) if row is numeric[0] or _is_data(row.cells)) + 1
    place = sheet.rows.index(rows[first])
    above = sheet.rows[place - 1] if place else None
    return Body(above, rows[first:end], rows[end:])


def _is_header(row: Row, width: int) -> bool:
    return len(row.cells) >= width


def _holds_units(row: Row, header: Row) -> bool:
    if any(map(looks_like_data, row.cells)) or len(row.cells) > len(header.cells):
        return False
    bracketed = [x for x in row.cells if re.fullmatch(r"[(\[].*[)\]]", x)]
    known = [x for x in row.cells if x in bracketed or re.search(r"[%µμ/]|^[nmu]m$|^(s|min|h)$", x)]
    return bool(known) and any(x in bracketed or unit_of(x) for x in known)


def _is_data(cells: list[str]) -> bool:
    """Whether a row is meant as data, even if it is faulty, as against a title or a total."""
    first, numbers = next(filter(None, cells), ""), sum(map(looks_like_data, cells))
    if first.lower() in (*GAPS, "inf", "-inf", "pan") or first[0] in "#*":
        return numbers > 0 or len(cells) > 1
    if looks_like_data(first):
        worded = all(cell.isalpha() and cell.lower() not in GAPS for cell in cells[1:])
        return not (worded and first.isdigit() and (len(cells) > 2 or len(first) == 4))
    if re.fullmatch(r"total|sum|mean|average|median", first.split()[0].rstrip(":").lower()):
        return False
    year = len(cells) == 2 and re.fullmatch(r"(19|20)\d\d", cells[1])
    return numbers >= 2 or bool(numbers and re.search(r"(^|[ <>+])\d", first) and not year)
