"""Measurements to fit: a table with a header, or a result file."""

import csv
import math
import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from triwave import limits
from triwave.atomic import is_netcdf
from triwave.cases.numbers import tidy, to_number
from triwave.cases.text import read_text
from triwave.errors import InputError, brief
from triwave.numerics.types import Array, Indices

QUANTITIES = ("m0", "m1", "m2", "m3", "density")
DENSITY = QUANTITIES.index("density")
_HEADER = re.compile(r"(?=.*\btime\b).*\b(m[0-3]|density)\b")
_MISSING = ("", "nan", "na", "n/a", "-")


@dataclass(frozen=True)
class Measurements:
    """One entry for each measured number."""

    time: Array
    quantity: Indices
    omega: Array
    value: Array
    sigma: Array
    """NaN if no uncertainty was given."""


def read_measurements(path: Path) -> Measurements:
    rows = _from_result(path) if is_netcdf(path) else _from_table(path)
    if not rows:
        raise InputError(f"The data '{path}' holds no measurement.")
    time, quantity, omega, value, sigma = np.array(rows).T
    if 0 < np.isnan(sigma).sum() < len(sigma):
        raise InputError(
            f"The data '{path}' has uncertainties for only some values. Give all or none."
        )
    return Measurements(time, quantity.astype(int), omega, value, sigma)


def _from_result(path: Path) -> list[list[float]]:
    from triwave.files.result_file import load

    result = load(path)
    return [
        [time, order, math.nan, value, math.nan]
        for time, moments in zip(result.times, result.moments, strict=True)
        for order, value in enumerate(moments)
        if math.isfinite(value)
    ]


def _from_table(path: Path) -> list[list[float]]:
    text = read_text(path, "the data", limits.TABLE_BYTES).lower()
    lines = [
        (i, tidy(x)) for i, x in enumerate(text.split("\n"), 1) if x.strip(" \t,;") and x[0] != "#"
    ]
    headers = (i for i, (_, line) in enumerate(lines) if _HEADER.match(line))
    lines = lines[next(headers, 0) :]  # without titles
    delimiter = next((mark for mark in ";\t," if lines and mark in lines[0][1]), " ")
    cells = csv.reader(
        (line[:100_000].strip(" ") for _, line in lines), delimiter=delimiter, skipinitialspace=True
    )
    header, rows = [name.strip() for name in next(cells, [])], []
    if (
        "time" not in header
        or not set(header) & set(QUANTITIES)
        or ("density" in header and "omega" not in header)
    ):
        raise InputError(
            f"The data '{path}' needs a header: time and any of M0 to M3, or time, omega, density."
        )
    for (line, _), fields in zip(lines[1:], cells, strict=False):
        place, given = f"The data '{path}', line {line}", dict(zip(header, fields, strict=False))
        if any(field.strip() for field in fields[len(header) :]):
            raise InputError(f"{place} has more columns than the header.")
        for index, name in enumerate(QUANTITIES):
            keys = "time", "omega", name, f"{name}_sigma"
            time, omega, value, sigma = (_number(given.get(key, ""), place) for key in keys)
            if math.isnan(value):
                continue
            if not (time >= 0 and (omega > 0 or index != DENSITY)) or sigma <= 0:
                raise InputError(
                    f"{place}: a time, a size or an uncertainty is missing or out of range."
                )
            rows.append([time, index, omega, value, sigma])
    return rows


def _number(field: str, place: str) -> float:
    if (field := field.strip()) in _MISSING:
        return math.nan
    try:
        if math.isfinite(value := to_number(field, "," if "," in field else ".")):
            return value
    except ValueError:
        pass
    raise InputError(f"{place}: {brief(field)} is not a number. Correct it, or leave it empty.")
