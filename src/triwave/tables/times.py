"""The times of samples: numbers, clocks, or dates."""

import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import datetime
from itertools import pairwise
from typing import NamedTuple, cast

from triwave.errors import InputError, brief
from triwave.tables.grid import Grid
from triwave.tables.headings import role, split
from triwave.tables.numbers import UNSIGNED
from triwave.tables.units import TIME, unit_of

_DURATION = re.compile(rf"({UNSIGNED}) ?([^\W\d]*)")
_CLOCK = re.compile(r"(\d+):([0-5]\d(?:[.,]\d+)?)(?::([0-5]\d(?:[.,]\d+)?))?")
_FIRST_FIELD = {r"h+r?:m+(in)?(:s+(ec)?)?": 3600.0, r"m+(in)?:s+(ec)?": 60.0}
_DATE = re.compile(r"(\d\d?)([./-])(\d\d?)\2(\d{4}|\d\d?)(?![\d:])")
_DATE_PATTERN = re.compile(r"([dmy])+[./-]([dmy])+[./-]([dmy])+")
_ZONE = re.compile(r"(?<![A-Za-z])(?!UTC$|GMT$|[AP]M|Z$)[A-Z]{2,5}(?:$|[-+]\d)")
_OF_ZONES = re.compile(r"\b(time ?)?zone\b|\|[-+]\d\d:\d\d$")  # in heading|cell
_OF_DAYS = re.compile(r"\b(day|doy|month|year)\b.*\||\|(\d+([-/.])\w+\3\d+|(19|20)\d{6})$")


class Times(NamedTuple):
    values: list[float]
    seconds: float | None
    """In one unit of the values, if the table states it."""
    elapsed: bool
    """Whether they count from the start of the run, as against a clock's or a calendar's."""
    mixed: bool = False
    """Whether the table has several units."""


def read_times(grid: Grid, samples: Sequence[int]) -> Times:
    """Of these rows of the grid."""
    dates, clocks = grid.find("date")[:1], grid.find("time")[:1]
    if not (dates or clocks):
        raise InputError(
            f"{grid.sheet.name} gives no times. Head them like 'time (s)', or the samples like "
            f"'2 min', in the file or by {grid.sheet.keys.name('headings')}."
        )
    j = (clocks or dates)[0]
    cells, (name, unit) = [grid.cells[i][j] for i in samples], split(grid.headings[j])
    numeric = any(map(_DURATION.fullmatch, cells)) and not name.lower().startswith("date")
    if clocks and (numeric or ((stated := unit_of(unit)) and stated.dimension == TIME)):
        return _durations(grid, samples, j, unit)
    _check_unused(grid, bool(dates))
    if not dates and all(map(_CLOCK.fullmatch, cells)):
        return _clocks(grid, samples, j, unit.lower(), "elapsed" in name.lower())
    return _moments(grid, samples, dates + clocks)


def _check_unused(grid: Grid, dated: bool) -> None:
    """Beside a clock, a column of zones or of dates must not be left out for its heading."""
    for j, (heading, cell) in enumerate(zip(*grid.cells[:2], strict=True)):
        text = f"{heading}|{cell}".lower()
        if not role(heading) and (_OF_ZONES.search(text) or (not dated and _OF_DAYS.search(text))):
            grid.fail(0, j, f"{brief(heading)} bears on the times. Give each as one date and time.")


def _durations(grid: Grid, samples: Sequence[int], j: int, unit: str) -> Times:
    parts = [re.split(r" ?(?=[^\W\d]+$)", grid.cells[i][j], maxsplit=1) for i in samples]
    decimal = (
        grid.sheet.decimal(
            (grid.place(i, j)[0], [x[0]]) for i, x in zip(samples, parts, strict=True)
        )
        if any(len(x) > 1 for x in parts)
        else _decimal(grid, j)
    )
    values, seconds = [], []
    for i, (number, *own) in zip(samples, parts, strict=True):
        text = own[0] if own else unit
        if not (found := unit_of(text)) or (text and found.dimension != TIME):
            cell = grid.cells[i if own else 0][j]
            grid.fail(
                i if own else 0,
                j,
                grid.sheet.not_understood(cell, "2 min" if own else "time (min)"),
            )
        values.append(grid.number(i, j, decimal, number))
        seconds.append(found.si if text else None)
    if None not in seconds and len(set(seconds)) > 1:
        return Times([x * (y or 1) for x, y in zip(values, seconds, strict=True)], 1.0, True, True)
    if len(set(seconds)) > 1:
        grid.fail(samples[seconds.index(None)], j, "this time has no unit, and others have.")
    return Times(values, seconds[0], True)


def _decimal(grid: Grid, j: int) -> str:
    """That of the whole table, if a comma. A point must also suit the times: not 600 and 1.200."""
    whole = grid.decimal([j, *(k for k, x in enumerate(grid.headings) if k != j and x)])
    return whole if whole == "," else grid.decimal([j])


def _clocks(grid: Grid, samples: Sequence[int], j: int, unit: str, elapsed: bool) -> Times:
    """h:m:s; or two fields, which the heading must name."""
    first = next((x for form, x in _FIRST_FIELD.items() if re.fullmatch(form, unit)), None)
    values = []
    for i in samples:
        fields = [float(x.replace(",", ".")) for x in grid.cells[i][j].split(":")]
        if (first is None and (unit or len(fields) == 2)) or (first == 60 and len(fields) == 3):
            grid.fail(
                0, j, grid.sheet.not_understood(grid.headings[j], "time (hh:mm)' or 'time (mm:ss)")
            )
        values.append(sum(x * (first or 3600) / 60**k for k, x in enumerate(fields)))
    return Times(values, 1.0, elapsed or first == 60)


def _moments(grid: Grid, samples: Sequence[int], columns: list[int]) -> Times:
    """Seconds from the first. Orders of day and month that the dates allow must agree on them."""
    readings: dict[tuple[float, ...], str] = {}
    for order in _orders(grid, columns):
        moments = [_moment(grid, i, columns, order) for i in samples]
        for i, (before, moment) in zip(samples[1:], pairwise(moments), strict=True):
            if (before.tzinfo is None) != (moment.tzinfo is None):
                grid.fail(i, columns[-1], "only some of the times have a zone.")
        readings[tuple((each - moments[0]).total_seconds() for each in moments)] = order
    if len(readings) > 1:
        choices = " or ".join(map(repr, sorted(readings.values())))
        grid.sheet.ask("the order of day, month and year in its dates", "dates", choices)
    return Times(list(next(iter(readings))), 1.0, False)


def _orders(grid: Grid, columns: list[int]) -> list[str]:
    """The orders of day, month and year under which all the table's dates exist."""
    j, stated = columns[0], grid.sheet.keys.dates
    for column in columns:
        unit = split(grid.headings[column])[1].lower()
        if found := _DATE_PATTERN.match(unit):
            stated, unit = stated or "".join(found.groups()), unit[found.end() :].strip()
        if not re.fullmatch(r"(h+:m+(:s+)?)? ?(utc|gmt|local)?", unit):
            grid.fail(0, column, grid.sheet.not_understood(grid.headings[column], "time"))
    orders = [stated] if stated else ["dmy", "mdy", "ymd"]
    for i in grid.samples:
        orders = [each for each in orders if _in_iso_order(grid.cells[i][j], each) is not None]
        if not orders:
            grid.fail(i, j, f"{brief(grid.cells[i][j])} is no date, in the order of the others.")
    return orders if any(_DATE.match(row[j]) for row in grid.cells) else orders[:1]


def _in_iso_order(text: str, order: str) -> str | None:
    """With a date of three numbers written year first; None if there is no such day."""
    if not (found := _DATE.match(text)):
        return text
    year, month, day = (found[(1, 3, 4)[order.index(field)]] for field in "ymd")
    with suppress(ValueError):
        date = datetime(int(year) + 2000 * (len(year) == 2), int(month), int(day))
        if len(year) > 1 and (found[2] != "." or order != "ymd"):
            return date.strftime("%Y-%m-%d") + text[found.end() :]
    return None


def _moment(grid: Grid, i: int, columns: list[int], order: str) -> datetime:
    from dateutil.parser import parse

    cells = [grid.cells[i][j] for j in columns]
    text = _in_iso_order(" ".join(cells), order) or ""
    with suppress(ValueError, OverflowError):
        if all(cells) and not (_ZONE.search(text) or re.fullmatch(r"\d{1,7}([.,]\d*)?", cells[0])):
            # What the text leaves out comes from the default, so two defaults reveal it.
            one, other = (parse(text, default=datetime(2000 + n, n, n)) for n in (1, 3))
            clock_only = re.fullmatch(r"[\d:]+ ?[AP]M", text, re.IGNORECASE)
            if one == other or clock_only:
                return cast(datetime, one)
    return grid.fail(
        i,
        columns[0],
        f"{brief(' '.join(cells))} is not a time. Write it like 2024-03-01 10:00:00+01:00.",
    )
