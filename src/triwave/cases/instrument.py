"""Exports of TSI's Aerosol Instrument Manager, with samples in rows or in columns."""

import csv
import math
import re
from collections.abc import Sequence
from datetime import datetime, timedelta
from itertools import pairwise
from typing import NamedTuple, NoReturn

from triwave.cases.numbers import looks_numeric, tidy
from triwave.errors import InputError, brief
from triwave.sphere import volume

_MARK = re.compile(r'^\W*channels/decade"?\s*([,;\t])', re.IGNORECASE | re.MULTILINE)
_ORDERS = {"number": 0, "diameter": 1, "surface": 2, "volume": 3, "mass": 3}
_SHAPES = (1, 1, math.pi, math.pi / 6)
_NANOMETRES = {"n": 1.0, "µ": 1e3, "μ": 1e3, "u": 1e3, "m": 1e6, "c": 1e7}
_AGREES = 0.02  # the sum of the channels and the file's total; rounding gives a tenth of this
_DATES = ("mdy", "dmy", "ymd")
_STAMP = re.compile(
    r"(\d+)[/.-](\d+)[/.-](\d+) (\d+)[:.](\d+)(?:[:.](\d\d?(?:[.,]\d+)?))? ?(?:([ap])\.?m\.?)?"
)

Fields = list[tuple[str, str]]


def is_export(text: str) -> bool:
    return _MARK.search(text[:20_000]) is not None


class Scan(NamedTuple):
    bins: list[list[float]]
    """Rows of the lower and the upper volume in µm³, and the number per cm³ between them."""
    note: str


class Export:
    def __init__(self, text: str, name: str) -> None:
        self._name = name
        self._settings, self._samples = _records(text)
        if not self._samples:
            self._fail("it holds no sample")
        self.samples = sorted(self._samples)

    def scan(self, sample: int | None) -> Scan:
        """Only a file of one sample needs no number."""
        if sample not in self._samples and (sample is not None or len(self.samples) > 1):
            self._fail(f"initial.sample must pick one of its samples, {self.span}")
        sample = self.samples[0] if sample is None else sample
        fields, settings = self._samples[sample], self._settings
        weight, units = settings.get("weight", ""), settings.get("units", "")
        if weight not in _ORDERS or units not in ("dw/dlogdp", "dw"):
            self._fail(f"Weight {brief(weight)} with Units {brief(units)} is not known")
        if not (per_decade := self._number(settings["channels/decade"], "Channels/Decade")):
            self._fail("it has no channels")
        channels = [(key, value) for key, value in fields if looks_numeric(key) and value]
        heading, stated = _field(fields, "total conc")
        if len(channels) < 2 or not stated:
            self._fail(f"sample {sample} lacks its channels or its total. It may be cut short")
        width = 1 if units == "dw" else 1 / per_decade
        amounts = [width * self._number(v, f"channel {k} of sample {sample}") for k, v in channels]
        read, total = sum(amounts), self._number(stated, f"the total of sample {sample}")
        if abs(read - total) > _AGREES * read:
            self._fail(f"the channels of sample {sample} add up to {read:.6g}, not to {total:.6g}")
        order, bins = _ORDERS[weight], []
        scale = self._scale(weight, heading, fields) / _SHAPES[order]
        for (midpoint, _), amount in zip(channels, amounts, strict=True):
            rounded = self._number(midpoint, "a midpoint") or 1e-9
            index = math.floor(per_decade * math.log10(rounded))
            lower, middle, upper = (10 ** ((index + x) / per_decade) for x in (0, 0.5, 1))
            bins.append([volume(lower), volume(upper), amount * scale / middle**order])
        note = f"sample {sample}: its {weight} adds up to {read:.6g}; the file states {total:.6g}"
        return Scan(bins, note)

    def seconds(self, samples: Sequence[int]) -> list[float]:
        """From the start of the first of these samples to that of each."""
        stamps = [
            " ".join(_field(self._samples[each], key)[1] for key in ("date", "start time"))
            for each in samples
        ]
        found = {tuple(times) for order in _DATES if (times := _elapsed(stamps, order))}
        if not found:
            self._fail(f"its dates and start times, from {brief(stamps[0])} on, do not rise")
        return list(min(found, key=lambda times: times[-1]))  # a change of day, not one of month

    @property
    def span(self) -> str:
        return f"{self.samples[0]} to {self.samples[-1]}"

    def _scale(self, weight: str, heading: str, fields: Fields) -> float:
        """From the unit in the `heading` of the total to powers of nm."""
        unit = re.search(r"\(\s*(\S)", heading)
        if weight == "mass":  # µg/m³ over g/cm³ is µm³/cm³
            if not (density := self._number(_field(fields, "density")[1], "its density")):
                self._fail("its density is 0")
            return 1e9 / density * ({"m": 1e3, "n": 1e-3}.get(unit[1], 1) if unit else 1)
        if _ORDERS[weight] and not unit:
            self._fail("the heading of its total names no unit")
        return _NANOMETRES.get(unit[1], 1e3) ** _ORDERS[weight] if unit else 1  # garbled means µ

    def _number(self, field: str, what: str) -> float:
        try:
            value = float(field.replace(",", "."))
        except ValueError:
            value = math.nan
        if not 0 <= value < math.inf:
            self._fail(f"{what} is {brief(field)}, not a number")
        return value

    def _fail(self, cause: str) -> NoReturn:
        raise InputError(f"{self._name} is an instrument's export, but {cause}.")


def _field(fields: Fields, start: str) -> tuple[str, str]:
    return next(((key, value) for key, value in fields if key.startswith(start)), ("", ""))


def _elapsed(stamps: list[str], order: str) -> list[float] | None:
    """With the date's parts in this `order`; None unless the times then rise."""
    moments = []
    for stamp in stamps:
        if not (found := _STAMP.fullmatch(stamp)):
            return None
        year, month, day = (int(found[1 + order.index(part)]) for part in "ymd")
        hour = int(found[4]) % 12 + 12 * (found[7] == "p") if found[7] else int(found[4])
        try:
            start = datetime(year + 2000 * (year < 100), month, day, hour, int(found[5]))
        except (ValueError, OverflowError):
            return None
        moments.append(start + timedelta(seconds=float((found[6] or "0").replace(",", "."))))
    times = [(each - moments[0]).total_seconds() for each in moments]
    return times if all(a < b for a, b in pairwise(times)) else None


def _records(text: str) -> tuple[dict[str, str], dict[int, Fields]]:
    """The settings, and each sample's headings and values, all in lower case."""
    mark = _MARK.search(text)
    lines = csv.reader(
        (tidy(line[:130_000]) for line in text.lower().replace("\u00a0", " ").split("\n")),
        delimiter=mark[1] if mark else ",",
    )
    rows = [[field.strip() for field in row] for row in lines if any(row)]
    start = next((i for i, row in enumerate(rows) if row[0].startswith("sample #")), len(rows))
    settings = {row[0]: row[1] for row in rows[:start] if len(row) > 1}
    settings.setdefault("channels/decade", "")
    table = rows[start:]
    if table and len(table[0]) > 1 and table[0][1].isdigit():  # samples in columns
        table = [[row[i] if i < len(row) else "" for row in table] for i in range(len(table[0]))]
    return settings, {
        int(row[0]): list(zip(table[0], row, strict=False))
        for row in table[1:]
        if row[0].isdecimal()
    }
