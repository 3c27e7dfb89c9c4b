"""TSI's NanoScan: mobility diameters in nm, 8 to a decade. The quantity has a line of its own."""

from triwave.tables.axis import read_axis
from triwave.tables.formats import tsi
from triwave.tables.headings import SizeHeading, split, weighting
from triwave.tables.series import Series
from triwave.tables.sheet import Sheet
from triwave.tables.units import unit_of


def read(sheet: Sheet) -> Series | None:
    if not any("tsi nanoscan" in row.text.lower() for row in sheet.rows[:5]):
        return None
    if not (grid := tsi.samples(sheet)):
        return None
    preamble = [row for row in sheet.rows if row.line < grid.lines[0] and row.cells]
    line = next((row for row in preamble if weighting(split(row.cells[0])[0])), preamble[-1])
    name, symbol = split(line.cells[0])
    if not ((kind := weighting(name)) and (unit := unit_of(symbol)) and unit.volume):
        sheet.fail(line.line, sheet.not_understood(line.cells[0], "dN (#/cm3)"), 0)
    return Series(
        "TSI NanoScan",
        read_axis(grid, tsi.channels(grid), SizeHeading("nm", "midpoints", "mobility")),
        tsi.checked(sheet, kind),
        unit,
        per_decade=8,
        densities=tsi.density_column(grid),
        of_spheres=True,
    )
