"""A table of frequencies and values. What could be read in two ways is refused, by its line."""

from itertools import pairwise
from typing import NamedTuple

from triwave.errors import InputError
from triwave.tables.body import Body, find_body
from triwave.tables.curve_headings import Understood, find_header, refuse_swapped, understand
from triwave.tables.numbers import looks_numeric
from triwave.tables.sheet import SAMPLE, Row, Sheet


class Curve(NamedTuple):
    rows: list[list[float]]
    """(x, value) in rising order; for counts they may be (lower, upper, count)."""
    headings: Understood
    """The rows are still in their units."""
    notes: list[str]


def read_curve(sheet: Sheet, usual: str) -> Curve:
    """The quantity is the key's, or else the heading's, or else the `usual` one."""
    body = find_body(sheet)
    wanted, header = _columns(sheet, body), find_header(sheet, body)
    unheaded = Understood(sheet.keys.quantity or usual)
    quantity, *_ = headings = understand(sheet, header, wanted, usual) if header else unheaded
    if len(wanted) == 3 and quantity != "count":
        sheet.fail(
            body.rows[0].line,
            "it has 3 columns of numbers. Name the frequency's and the value's, such as "
            f"{sheet.keys.name('columns')} = [1, 2].",
        )
    _check_widths(sheet, body.rows, wanted)
    decimal = sheet.decimal((row.line, [row.cells[j] for j in wanted]) for row in body.rows)
    rows = [(_numbers(sheet, row, wanted, decimal, quantity), row.line) for row in body.rows]
    first, second = (_monotonic([row[j] for row, _ in rows]) for j in range(2))
    if second and not (first or header or sheet.keys.columns):
        refuse_swapped(sheet, rows[0][1])
    return Curve(_ordered(sheet, rows, quantity), headings, body.notes)


def _columns(sheet: Sheet, body: Body) -> list[int]:
    """Those that the key names, or else those that hold numbers."""
    keys, some = sheet.keys, [row.cells for row in body.rows[:SAMPLE]]
    if keys.columns:
        if len(set(keys.columns)) != len(keys.columns) or len(keys.columns) not in (2, 3):
            raise InputError(
                f"{keys.name('columns')} = {keys.columns} should name two different columns, such "
                "as [1, 3]; for counts, the two edges and the count will do too."
            )
        return [j - 1 for j in keys.columns]
    wanted = [
        j
        for j in range(max(map(len, some)))
        if 2 * sum(j < len(row) and looks_numeric(row[j]) for row in some) >= len(some)
    ]
    if len(wanted) > 3:
        sheet.fail(
            body.rows[0].line,
            f"it has {len(wanted)} columns of numbers. Name the frequency's and the value's, such "
            f"as {keys.name('columns')} = [1, 2]. A series of size distributions needs its sizes "
            "as headings, and a system of particles.",
        )
    return wanted if len(wanted) >= 2 else [0, 1]


def _check_widths(sheet: Sheet, rows: list[Row], wanted: list[int]) -> None:
    widths = [len(row.cells) for row in rows]
    usual = max(set(widths), key=widths.count)
    for line, cells, *_ in rows:
        if len(cells) <= max(wanted):
            sheet.fail(line, f"column {max(wanted) + 1} is missing. Complete or remove the row.")
        if len(cells) < usual and sheet.delimiter is None and sheet.keys.columns:
            sheet.fail(line, "a cell is blank, and it is not clear which. Write nan in it.")
        if len(cells) > usual and looks_numeric(cells[usual]):
            sheet.fail(line, f"it has {len(cells)} columns, and other rows have {usual}.")


def _numbers(sheet: Sheet, row: Row, wanted: list[int], decimal: str, quantity: str) -> list[float]:
    values = [sheet.number(row.cells[j], decimal, row.line, j) for j in wanted]
    if (lowest := min(values[:-1] if quantity.startswith("rate") else values)) < 0:
        sheet.fail(row.line, f"{lowest:g} is negative. Correct it, or set it to 0.")
    if len(values) == 3 and values[0] >= values[1]:
        sheet.fail(row.line, "the bin's upper edge is not above its lower edge.")
    return values


def _ordered(sheet: Sheet, rows: list[tuple[list[float], int]], quantity: str) -> list[list[float]]:
    rows.sort(key=lambda row: (row[0][0], row[1]))
    table = [rows[0][0]]
    for (before, earlier), (row, line) in pairwise(rows):
        if row == before and quantity != "count":
            continue
        if row[0] == before[0] or row[0] < before[-2] * (1 - 1e-5):
            sheet.fail(line, f"{row[0]:g} is covered by line {earlier} already. Keep one of them.")
        table.append(row)
    if len(table) + len(table[0]) < 4:
        sheet.fail(rows[0][1], "this is the only row, and a table needs at least two.")
    return table


def _monotonic(values: list[float]) -> bool:
    return values in (sorted(values), sorted(values, reverse=True)) and values[0] != values[-1]
