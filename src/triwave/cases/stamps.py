"""The times of a series of scans: from dates and clocks, or from the time that has elapsed."""

import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import date
from itertools import accumulate, pairwise
from typing import NamedTuple

from triwave.cases import units
from triwave.cases.numbers import looks_numeric, to_number

Fields = Sequence[tuple[str, str]]
"""A scan's headings and cells, in lower case."""

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_NAME = rf"(?:{'|'.join(_MONTHS)})[a-z]*"
_DATE = re.compile(
    rf"(?<![\d:.])(?:\d+([/.-])\d+\1\d+|\d+\W{{0,2}}{_NAME}\W{{0,2}}\d+|{_NAME}\W+\d+\W+\d+)(?![\d:])"
)
_CLOCK = re.compile(r"(\d+)(?::|\.(?=\d\d\.))(\d\d)(?:[:.](\d\d?(?:[.,]\d+)?))? ?(?:([ap])\.?m\b)?")
_STAMPED = re.compile("dat|time|start|zeit|utc")
_ELAPSED = re.compile(
    r"((elapsed|relative|run|mill\w*|grind\w*)[ _]?)?(time|t)(?![a-z]| [a-z]{4})|elapsed"
)
_LABEL = re.compile(
    r"(?:\bt ?= ?|after |^|[ (_])(\d[\d.,]*) ?(s|sec|min|h|hr|hour)s?\b|\bt ?= ?([\d.,]+)"
)
_DAY = 86400


class Times(NamedTuple):
    values: list[float]
    unit: float | None
    """In seconds, if the file names it."""
    elapsed: bool
    """Whether they count from the start of the experiment, and not from the first of them."""
    note: str = ""


def is_timed(fields: Fields) -> bool:
    return any(_CLOCK.search(x) or _LABEL.search(x) or _ELAPSED.match(k) for k, x in fields)


def times_of(scans: Sequence[Fields], decimal: str) -> Times:
    """Raises ValueError with the cause."""
    stamps = [_stamp(fields) for fields in scans]
    if all(clock is not None or day for day, clock in stamps):
        return _from_stamps([day for day, _ in stamps], [clock or 0.0 for _, clock in stamps])
    found = [each for fields in scans if (each := _elapsed(fields, decimal))]
    if len(found) < len(scans):
        raise ValueError(
            "not every scan has a time. Give a date and a clock time, or a heading like time (s)"
        )
    unit = min((each for _, each in found if each), default=None)
    values = [value * (own / unit if own and unit else 1) for value, own in found]
    if not _rise(values):
        raise ValueError("its times do not rise")
    return Times(values, unit, True)


def _stamp(fields: Fields) -> tuple[str, float | None]:
    """The date, and the seconds since midnight."""
    cells = [cell for key, cell in fields if _STAMPED.search(key)] or [cell for _, cell in fields]
    day = _DATE.search(text := " | ".join(cells))
    if not (clock := _CLOCK.search(text.replace(day[0], " ", 1) if day else text)):
        return day[0] if day else "", None
    hour = int(clock[1]) % 12 + 12 * (clock[4] == "p") if clock[4] else int(clock[1])
    second = float((clock[3] or "0").replace(",", "."))
    if not day and _STAMPED.search("".join(k for k, x in fields if "dat" in k and "-" in x)):
        raise ValueError(f"the date in '{text[:30]}' is not understood. Write it like 2017-07-27")
    return day[0] if day else "", 3600 * hour + 60 * int(clock[2]) + second


def _from_stamps(days: list[str], clocks: list[float]) -> Times:
    if any(days):
        counts = [each for order in ("mdy", "dmy", "ymd") if (each := _ordinals(days, order))]
    else:
        counts = [list(accumulate((a - b > _DAY / 2 for a, b in pairwise(clocks)), initial=0))]
    if not counts:
        raise ValueError(f"its dates, from '{days[0]}' on, are not understood")
    readings = {
        tuple(_DAY * (n - each[0]) + x - clocks[0] for n, x in zip(each, clocks, strict=True))
        for each in counts
    }
    if not (rising := sorted(filter(_rise, readings), key=lambda times: times[-1])):
        raise ValueError("its dates and start times do not rise")
    note = "the dates can be read in several orders, and the shortest series is taken"
    return Times(list(rising[0]), 1.0, False, note * (len(rising) > 1))


def _ordinals(days: list[str], order: str) -> list[int] | None:
    """With the dates' parts in this `order`, if that fits them all."""
    found = []
    with suppress(ValueError, OverflowError):
        for text in days:
            parts = dict(zip(order, re.findall(r"\d+|[a-z]+", text), strict=True))
            month = int(x) if (x := parts["m"]).isdigit() else _MONTHS.index(x[:3]) + 1
            year = int(parts["y"])
            found.append(date(year + 2000 * (year < 100), month, int(parts["d"])).toordinal())
        return found
    return None


def _elapsed(fields: Fields, decimal: str) -> tuple[float, float | None] | None:
    for key, cell in fields:
        if (_ELAPSED.match(key) or not key) and looks_numeric(cell):
            return to_number(cell, decimal), units.seconds(key)
    for _, cell in fields:
        if found := _LABEL.search(cell):
            return float((found[1] or found[3]).replace(",", ".")), units.seconds(found[2] or "")
    return (0.0, None) if any(cell.startswith("feed") for _, cell in fields) else None


def _rise(times: Sequence[float]) -> bool:
    return all(a < b for a, b in pairwise(times))
