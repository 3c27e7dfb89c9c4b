"""A table of frequencies and values. What could be read in two ways is refused, by its line."""

import re
from itertools import pairwise
from typing import NamedTuple

from triwave.errors import InputError, brief
from triwave.tables.body import Body, find_body
from triwave.tables.headings import role, size_heading, split, weighting
from triwave.tables.numbers import looks_numeric
from triwave.tables.sheet import SAMPLE, Row, Sheet
from triwave.tables.units import Dimension, Unit, unit_of

_AXES = {
    "omega": r"ω|omega|w|(angular )?freq(uency)?( ω| omega| w)?|volume",
    "": r"x",
    "k": r"k|wave ?number( k)?",
    "edge": r"((ω|omega|w|bin) )?(lower|upper|from|to|low|high|lo|hi|min|max|left|right)( edge)?",
}
_VALUES = {
    "energy": r"e|energy( density| spectrum)?|(ω|omega|w) ?\*? ?n",
    "count": r"counts?",
    "rate": r"(damping|dissipation|loss)( rate)?|gamma|γ|nu|ν",
    "": r"n|y|s|f|value|(spectral |action |number )?density|spectrum|action|source|forcing|rate",
}
_AXIS_UNITS = {"omega": (Dimension(time=-1), Dimension(3)), "k": (Dimension(-1),)}
_ARGUMENT = re.compile(r"\((ω|omega|w|k)\)", re.IGNORECASE)


class Curve(NamedTuple):
    rows: list[list[float]]
    """(x, value) in rising order; for counts they may be (lower, upper, count)."""
    quantity: str
    units: tuple[Unit, Unit]
    """Of x and of the value. The rows are as the file has them."""
    notes: list[str]
    named: bool | None
    """Whether its headings are known ones; None if it has none."""


def read_curve(sheet: Sheet, usual: str) -> Curve:
    """The quantity is the key's, or else the heading's, or else the `usual` one."""
    body = find_body(sheet)
    wanted, header = _columns(sheet, body), _header(sheet, body)
    quantity, units = _understood(sheet, header, wanted, usual)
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
        _swapped(sheet, rows[0][1])
    named = header and any(_named(split(cell)[0], _AXES) == "omega" for cell in header.cells)
    return Curve(_ordered(sheet, rows, quantity), quantity, units, body.notes, named)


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


def _header(sheet: Sheet, body: Body) -> Row | None:
    """A comment or a title heads the columns only if it starts with a name that is known."""
    if (row := body.header) is None:
        return None
    cells = row.cells
    if len(cells) == 1 or (sheet.delimiter is None and len(cells) > len(body.rows[0].cells)):
        cells = re.findall(r"\S+(?: [(\[][^)\]]*[)\]])?", " ".join(cells))
        spaced = re.split(r"\s\s+|\t", row.text.strip())
        two = [*cells[:1], " ".join(cells[1:])]
        cells = (
            spaced
            if len(spaced) == len(body.rows[0].cells)
            else two
            if len(body.rows[0].cells) == 2
            else cells
        )
    name = split(cells[0])[0] if cells else ""
    known = _named(name, _AXES) or role(name) in ("time", "date") or size_heading(name)
    plain = not row.commented and len(row.cells) >= len(body.rows[0].cells)
    if (known and len(cells) > 1) or (plain and (sheet.delimiter or len(row.cells) == len(cells))):
        return row._replace(cells=cells)
    return None


def _named(name: str, names: dict[str, str]) -> str | None:
    return next(
        (key or "any" for key, form in names.items() if re.fullmatch(form, name.lower())), None
    )


def _understood(
    sheet: Sheet, header: Row | None, wanted: list[int], usual: str
) -> tuple[str, tuple[Unit, Unit]]:
    """The quantity and the units. Keys stand in for names that are not known, but not for units."""
    keys = sheet.keys
    if header is None:
        return keys.quantity or usual, (Unit(), Unit())
    cells = [(header.cells + [""] * (j + 1))[j] for j in (wanted[0], wanted[-1])]
    (x, x_symbol), (y, y_symbol) = (split(_ARGUMENT.sub("", cell)) for cell in cells)
    axis, value, stated = _named(x, _AXES), _named(y, _VALUES), keys.columns or keys.quantity
    if _named(y, _AXES) in ("omega", "k") and not (axis or keys.columns):
        _swapped(sheet, header.line)
    x_unit, y_unit = unit_of(x_symbol), unit_of(y_symbol)
    other = role(x) or (size_heading(x) and not re.fullmatch("x|size|from|to|low.*", x.lower()))
    dimensions = (Dimension(), *_AXIS_UNITS.get(axis or "", _AXIS_UNITS["omega"]))
    if (
        x_unit is None
        or x_unit.dimension not in dimensions
        or "hz" in x_symbol.lower()
        or (other and not axis)
    ):
        what = "a frequency ω, a wavenumber k or a particle's volume"
        sheet.fail(
            header.line,
            f"{brief(cells[0])} is not {what}, which the table must be against.",
            wanted[0],
        )
    remedy = f"Set {keys.name('quantity')} to what the values are"
    if keys.section.startswith("forcing"):
        places = [j + 1 for j in wanted]
        remedy = f"If these are ω and the {usual}, set {keys.name('columns')} = {places}"
    for cell, known, j in (
        (cells[0], axis or not x, wanted[0]),
        (cells[1], value or not y, wanted[-1]),
    ):
        if not (known or stated):
            sheet.fail(header.line, f"{brief(cell)} is not understood. {remedy}.", j)
    if y_unit is None:
        sheet.fail(header.line, sheet.not_understood(cells[1], usual), wanted[-1])
    quantity = keys.quantity or (value if value in ("energy", "count") else usual)
    by_size = weighting(y) if not value and y.lower() not in ("number", "mass", "volume") else None
    if (
        by_size
        or value not in (None, "any", quantity.removesuffix("(k)"))
        or (usual == "rate") != quantity.startswith("rate")
    ):
        sheet.fail(
            header.line, f"{brief(cells[1])} is not the {quantity} that is asked for.", wanted[-1]
        )
    if (axis == "k") != quantity.endswith("(k)") and axis in ("k", "omega") and not keys.columns:
        sheet.fail(
            header.line,
            f"it is against {x}, and '{quantity}' is not. Set {keys.name('quantity')}; "
            f"or {keys.name('columns')} = {[j + 1 for j in wanted]}, to read it as it stands.",
            wanted[0],
        )
    return quantity, (x_unit, y_unit)


def _swapped(sheet: Sheet, line: int) -> None:
    sheet.fail(
        line,
        f"the frequency seems to be the second column. Set {sheet.keys.name('columns')} to "
        "[2, 1] if it is, or to [1, 2] if it is not.",
    )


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
