"""TSI's SMPS: mobility diameters in nm. Midpoints are rounded; Channels/Decade gives the edges."""

from triwave.tables.axis import read_axis
from triwave.tables.formats import tsi
from triwave.tables.headings import SizeHeading, size_heading
from triwave.tables.series import Series
from triwave.tables.sheet import Sheet


def read(sheet: Sheet) -> Series | None:
    per_decade = tsi.setting(sheet, "channels/decade")
    if not per_decade.isdecimal() or not (grid := tsi.samples(sheet)):
        return None
    channels = tsi.channels(grid)
    grid, unit = tsi.with_unit(grid)
    own = size_heading(grid.headings[channels[0] - 1]) or SizeHeading()
    heading = SizeHeading(own.unit or "nm", "midpoints", own.kind or "mobility")
    return Series(
        "TSI SMPS",
        read_axis(grid, channels, heading, channels[0] - 1),
        tsi.stated(sheet),
        unit,
        per_decade=int(per_decade),
        densities=tsi.density_column(grid),
        of_spheres=True,
    )
