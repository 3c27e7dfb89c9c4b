"""What the exports of TSI's Aerosol Instrument Manager share."""

import re
from itertools import takewhile

from triwave.errors import InputError, brief
from triwave.tables.axis import check_beside, is_label
from triwave.tables.grid import Grid, of_columns, of_rows
from triwave.tables.headings import QUANTITIES, Weighting, split
from triwave.tables.series import ORDERS
from triwave.tables.sheet import PREAMBLE, Sheet
from triwave.tables.units import Unit, unit_of

_FIRST = {"sample #", "scan number"}
_FORMS = {"dw/dlogdp": "per log", "dw": "class", "concentration (dw)": "class"}


def setting(sheet: Sheet, name: str) -> str:
    """The value in the preamble's line of this name, in lower case."""
    rows = (row.cells for row in sheet.rows[:PREAMBLE] if len(row.cells) > 1)
    return next((cells[1].lower() for cells in rows if cells[0].lower() == name), "")


def samples(sheet: Sheet) -> Grid | None:
    """From the line "Sample #" on, where the samples are rows or columns."""
    for place, row in enumerate(sheet.rows[:PREAMBLE]):
        if _FIRST & {cell.lower() for cell in row.cells[:2]} and len(row.cells) > 1:
            rows = [each for each in sheet.rows[place:] if not each.commented]
            grid = (of_columns if row.cells[1].isdecimal() else of_rows)(sheet, rows)
            if not grid.samples:
                sheet.fail(row.line, "no sample follows these headings.")
            return grid
    return None


def channels(grid: Grid) -> list[int]:
    """The first run of columns that sizes head."""
    first = next((j for j, heading in enumerate(grid.headings) if is_label(heading)), None)
    if first is None or not grid.find("total"):
        grid.fail(0, 0, "the export lacks its sizes or its totals. It may be cut short.")
    found = list(takewhile(lambda j: is_label(grid.headings[j]), range(first, len(grid.headings))))
    check_beside(grid, found)
    return found


def stated(sheet: Sheet) -> Weighting:
    """By the lines "Units" and "Weight". Their logarithm is to the base 10."""
    units, weight = setting(sheet, "units"), setting(sheet, "weight").removesuffix(" area")
    if units not in _FORMS or weight not in ORDERS:
        raise InputError(
            f"{sheet.name}: its Units and Weight, {brief(units)} and {brief(weight)}, are not "
            "understood. Export it again, as dw/dlogDp by Number."
        )
    return checked(sheet, Weighting(_FORMS[units], weight))


def checked(sheet: Sheet, own: Weighting) -> Weighting:
    """Refused if the key `quantity` says otherwise."""
    if (given := sheet.keys.quantity) and not (
        given in QUANTITIES and own.agrees(QUANTITIES[given])
    ):
        raise InputError(
            f"{sheet.name} states another quantity. Remove {sheet.keys.name('quantity')}."
        )
    return own


def with_unit(grid: Grid) -> tuple[Grid, Unit]:
    """The values have the unit of the total. The grid gets that spelt out in the total's heading.

    The ³ of these files often falls to a change of encoding, and #/cm can only mean #/cm³.
    """
    j = grid.find("total")[0]
    text = split(grid.headings[j])[1] or split(grid.cells[1][j])[1] or "#/cm³"
    text = re.sub(r"^#/cm\W*$", "#/cm³", text)
    if (unit := unit_of(text)) is None or unit.volume is None:
        grid.fail(0, j, grid.sheet.not_understood(grid.headings[j], "Total Conc. (#/cm³)"))
    return grid.headed([j], [f"Total ({text})"]), unit


def density_column(grid: Grid) -> int | None:
    names = [split(heading)[0].lower() for heading in grid.headings]
    return next(
        (j for j, name in enumerate(names) if re.fullmatch(r"(aerosol |particle )?density", name)),
        None,
    )
