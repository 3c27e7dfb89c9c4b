"""TSI's OPS 3330: optical diameters in µm, whose edges stand in the lines LB and UB."""

from triwave.tables.axis import read_axis
from triwave.tables.formats import tsi
from triwave.tables.headings import SizeHeading
from triwave.tables.series import Series
from triwave.tables.sheet import PREAMBLE, Sheet


def read(sheet: Sheet) -> Series | None:
    if not tsi.setting(sheet, "instrument model").startswith("3330"):
        return None
    if not (grid := tsi.samples(sheet)):
        return None
    channels = tsi.channels(grid)
    suffix = " with ri" if tsi.setting(sheet, "refractive index applied") == "yes" else ""
    lines = {
        next(filter(None, row.cells), "").lower(): row.cells[channels[0] : channels[-1] + 1]
        for row in sheet.rows[:PREAMBLE]
    }
    lower, upper = (lines.get(name + suffix, []) for name in ("lb", "ub"))
    if not len(lower) == len(upper) == len(channels):
        grid.fail(0, channels[0], "the lines LB and UB are missing. Export the samples as rows.")
    ranges = [f"{low} to {high}" for low, high in zip(lower, upper, strict=True)]
    grid, unit = tsi.with_unit(grid.headed(channels, ranges))
    axis = read_axis(grid, channels, SizeHeading("µm", kind="optical"), channels[0] - 1)
    densities = tsi.density_column(grid)
    return Series("TSI OPS", axis, tsi.stated(sheet), unit, densities=densities, of_spheres=True)
