"""Grimm's dust monitors: counts per litre between optical diameters in µm. They give no total."""

import re

from triwave.tables.axis import is_label, read_axis
from triwave.tables.body import below
from triwave.tables.formats.tsi import checked
from triwave.tables.grid import of_rows
from triwave.tables.headings import QUANTITIES, SizeHeading
from triwave.tables.series import Series
from triwave.tables.sheet import PREAMBLE, Sheet
from triwave.tables.units import Unit, unit_of

_SIGNATURE = re.compile(r"<header>|file name:.*factor c.*mode:")
_COUNTS = re.compile(r"mode: count \(particles?/lit(re|er)\)|unit: ?(1|counts?)/l\b")


def read(sheet: Sheet) -> Series | None:
    rows = sheet.rows[:PREAMBLE]
    if not any(_SIGNATURE.search(row.text[:1000].lower()) for row in rows[:5]):
        return None
    place = next((k for k, row in enumerate(rows) if sum(map(is_label, row.cells)) > 3), None)
    if place is None:
        return None
    preamble = " ".join(row.text for row in rows[:place]).lower()
    if not _COUNTS.search(preamble) or re.search(r"calculation: (?!differential)", preamble):
        sheet.fail(rows[0].line, "this is not understood. Export differential counts per litre.")
    body = below(sheet, place)
    grid = of_rows(sheet, [rows[place], *body.rows]).headed([0], ["time"])
    axis = read_axis(grid, range(1, len(grid.headings)), SizeHeading("µm", kind="optical"))
    if not (axis.has_ranges or axis.position or sheet.keys.edges):
        sheet.ask("where in their classes its sizes lie", "sizes", "'lower edges' or 'upper edges'")
    unit = unit_of("1/l") or Unit()
    return Series("Grimm", axis, checked(sheet, QUANTITIES["dn"]), unit, notes=tuple(body.notes))
