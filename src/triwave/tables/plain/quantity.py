"""What the values of a plain table are: by each sample's heading, a line above, or a key."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from triwave.errors import brief
from triwave.tables.axis import read_axis
from triwave.tables.grid import Grid
from triwave.tables.headings import QUANTITIES, SizeHeading, Weighting, split, timed, weighting
from triwave.tables.series import Series
from triwave.tables.sheet import Row, Sheet
from triwave.tables.units import Unit, unit_of

FORMAT = "plain table"
_EXAMPLE = "dN/dlogDp (1/cm³)' or 'passing (%)"
_CHOICES = ", ".join(map(repr, QUANTITIES)).replace("dn", "dN").replace("dw/dlogm", "dW/dlogM")
_BY = re.compile(r"d[nsavm] ?/? ?d(?:log10|log₁₀|log|lg|ln)? ?(?:(da)|(rp?))")


class _Stated(NamedTuple):
    weighting: Weighting | None = None
    unit: Unit = Unit()


def series_of(
    grid: Grid, sizes: Sequence[int], heading: SizeHeading, corner: int | None, above: Sequence[Row]
) -> Series:
    """`heading` describes the columns `sizes`. The samples' own headings are in the `corner`."""
    sheet = grid.sheet
    kind, unit = _Stated() if corner is None else _of_samples(grid, corner, heading)
    if line := _quantity_line(above):
        own = _stated(sheet, line.cells[-1], (line.line, len(line.cells) - 1), heading, True)
        other_unit = unit.text and own.unit.text and unit != own.unit
        if other_unit or (kind and own.weighting not in (None, kind)):
            sheet.fail(line.line, "this contradicts the headings below it.")
        kind, unit = kind or own.weighting, unit if unit.text else own.unit
    if not (kind := kind or QUANTITIES.get(sheet.keys.quantity or "")):
        sheet.ask("what its values are", "quantity", f"one of {_CHOICES}")
    if not unit.text and all(grid.cells[1][j].endswith("%") for j in sizes):
        unit = unit_of("%") or unit
    if (heading.kind == "molar") != (kind == QUANTITIES["dw/dlogm"]):
        if heading != SizeHeading(heading.unit):
            grid.fail(0, corner or 0, "dW/dlogM and molar masses go only with each other.")
        heading = heading._replace(kind="molar")
    return Series(FORMAT, read_axis(grid, sizes, heading, corner or 0), kind, unit)


def _of_samples(grid: Grid, corner: int, sizes: SizeHeading) -> _Stated:
    """All must state the same, or nothing."""
    keys, found = grid.sheet.keys, set()
    for i in grid.samples:
        if text := timed(grid.cells[i][corner])[0]:
            found.add(
                _stated(grid.sheet, text, grid.place(i, corner), sizes, len(grid.samples) == 1)
            )
        if len(found) > 1:
            choose = f"Choose by {keys.name('quantity')} or {keys.name('columns')}"
            grid.fail(i, corner, f"{brief(text)} differs from the values before it. {choose}.")
    return found.pop() if found else _Stated()


def _quantity_line(above: Sequence[Row]) -> Row | None:
    """A line "Units,…"; or one that holds nothing but a derivative and its unit."""
    for row in above[::-1]:
        match row.cells:
            case [alone] if re.match(r"d[NSVM]\b|d[NSVM]/?dl", alone):
                return row
            case [name, _] if name.lower().rstrip(":") in ("units", "unit", "quantity"):
                return row
    return None


def _stated(
    sheet: Sheet, text: str, place: tuple[int, int], sizes: SizeHeading, alone: bool
) -> _Stated:
    """The key `quantity` stands in for a name that is not known, if that is `alone` or chosen."""
    (name, symbol), keys, (line, column) = split(text), sheet.keys, place
    kind, unit, given = weighting(name), unit_of(symbol), QUANTITIES.get(keys.quantity or "")
    if unit is None or not (kind or not name or (given and (alone or keys.columns))):
        hint = f" Or set {keys.name('quantity')}{'' if alone else ' and ' + keys.name('columns')}."
        sheet.fail(line, sheet.not_understood(text, _EXAMPLE) + hint * bool(unit), column)
    if kind and given and not kind.agrees(given):
        sheet.fail(
            line, f"{brief(text)} contradicts {keys.name('quantity')}. Remove that key.", column
        )
    if by := _BY.fullmatch(name.lower()):
        wanted = "aerodynamic diameter" if by[1] else "radius"
        if not (sizes.radius if by[2] else sizes.kind == "aerodynamic" or keys.diameter):
            sheet.fail(line, f"{brief(text)} needs sizes that are headed '{wanted}'.", column)
    return _Stated(kind, unit)
