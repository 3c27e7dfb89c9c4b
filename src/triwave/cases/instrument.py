"""Exports of TSI's Aerosol Instrument Manager, with samples in rows or in columns."""

import csv
import math
import re
from typing import NoReturn

from triwave.cases.numbers import looks_numeric, tidy
from triwave.errors import InputError, brief

_MARK = re.compile(r'^\W*channels/decade"?\s*([,;\t])', re.IGNORECASE | re.MULTILINE)
_ORDERS = {"number": 0, "diameter": 1, "surface": 2, "volume": 3, "mass": 3}
_SHAPES = (1, 1, math.pi, math.pi / 6)
_NANOMETRES = {"n": 1.0, "µ": 1e3, "μ": 1e3, "u": 1e3, "m": 1e6, "c": 1e7}
_AGREES = 0.02  # the sum of the channels and the file's total; rounding gives a tenth of this


def is_export(text: str) -> bool:
    return _MARK.search(text[:20_000]) is not None


def read_scan(text: str, name: str, sample: int | None) -> list[list[float]]:
    """Rows of the lower and the upper diameter in nm, and the number per cm³ between them."""

    def fail(cause: str) -> NoReturn:
        raise InputError(f"{name} is an instrument's export, but {cause}.")

    def number(field: str, what: str) -> float:
        try:
            value = float(field.replace(",", "."))
        except ValueError:
            value = math.nan
        return value if 0 <= value < math.inf else fail(f"{what} is {brief(field)}, not a number")

    settings, samples = _records(text)
    if not samples:
        fail("it holds no sample")
    if sample not in samples and (sample is not None or len(samples) > 1):
        fail(f"initial.sample must pick one of its samples, {min(samples)} to {max(samples)}")
    fields = samples[min(samples) if sample is None else sample]
    weight, units = settings.get("weight", ""), settings.get("units", "")
    if weight not in _ORDERS or units not in ("dw/dlogdp", "dw"):
        fail(f"Weight {brief(weight)} with Units {brief(units)} is not known")
    per_decade = number(settings["channels/decade"], "Channels/Decade") or fail(
        "it has no channels"
    )
    channels = [(key, value) for key, value in fields if looks_numeric(key) and value]
    heading, total = next(((k, v) for k, v in fields if k.startswith("total conc")), ("", ""))
    if len(channels) < 2 or not total:
        fail("the sample lacks its channels or its total. It may be cut short")
    amounts = [
        number(v, f"channel {k}") / (per_decade if units != "dw" else 1) for k, v in channels
    ]
    if abs(sum(amounts) - number(total, "its total")) > _AGREES * sum(amounts):
        fail(f"the channels add up to {sum(amounts):.6g}, and its total is {total}")
    order, unit = _ORDERS[weight], re.search(r"\(\s*(\S)", heading)
    if weight == "mass":  # µg/m³ over g/cm³ is µm³/cm³
        density = next((v for k, v in fields if k.startswith("density")), "")
        scale = 1e9 / (number(density, "its density") or fail("its density is 0"))
        scale *= {"m": 1e3, "n": 1e-3}.get(unit[1], 1) if unit else 1
    elif order and not unit:
        fail("the heading of its total names no unit")
    else:
        scale = _NANOMETRES.get(unit[1], 1e3) ** order if unit else 1  # a garbled prefix is µ
    bins = []
    for (midpoint, _), amount in zip(channels, amounts, strict=True):
        index = math.floor(per_decade * math.log10(number(midpoint, "a midpoint") or 1e-9))
        lower, middle, upper = (10 ** ((index + x) / per_decade) for x in (0, 0.5, 1))
        bins.append([lower, upper, amount * scale / (_SHAPES[order] * middle**order)])
    return bins


def _records(text: str) -> tuple[dict[str, str], dict[int, list[tuple[str, str]]]]:
    """The settings, and each sample's headings and values, all in lower case."""
    mark = _MARK.search(text)
    lines = csv.reader(
        (tidy(line[:130_000]) for line in text.lower().split("\n")),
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
