"""Instruments' exports, one file each. Its `read` returns None unless it finds its signature."""

from triwave.tables.formats import aps, camsizer, grimm, malvern, nanoscan, ops, smps
from triwave.tables.series import Series
from triwave.tables.sheet import Sheet


def read_export(sheet: Sheet) -> Series | None:
    formats = (aps, ops, nanoscan, smps, grimm, malvern, camsizer)
    return next(filter(None, (each.read(sheet) for each in formats)), None)
