"""TSI's APS: aerodynamic diameters in µm, 32 to a decade. The first channel is a quarter decade."""

from triwave.tables.axis import read_axis
from triwave.tables.formats import tsi
from triwave.tables.headings import SizeHeading, weighting
from triwave.tables.series import Series
from triwave.tables.sheet import Sheet


def read(sheet: Sheet) -> Series | None:
    if not tsi.setting(sheet, "stokes correction") or not (grid := tsi.samples(sheet)):
        return None
    channels = tsi.channels(grid)
    corner = channels[0] - 1
    if grid.headings[corner].lower() != "aerodynamic diameter":
        grid.fail(0, corner, "these are not aerodynamic diameters. Export those.")
    for i in grid.samples:
        # Its surfaces, volumes and masses rest on a density and a diameter of its own choosing.
        kind = weighting(grid.cells[i][corner])
        if not kind or kind.weight != "number" or grid.cells[i][corner] != grid.cells[1][corner]:
            grid.fail(i, corner, "this is not understood. Export all samples as dN/dlogDp.")
    assert kind is not None
    grid, unit = tsi.with_unit(grid)
    axis = read_axis(grid, channels, SizeHeading("µm", "midpoints", "aerodynamic"), corner)
    return Series("TSI APS", axis, tsi.checked(sheet, kind), unit, per_decade=32, open_decades=0.25)
