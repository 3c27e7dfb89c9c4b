"""Measurements to fit: a table with a header, a result file, or an export of scans."""

import csv
import math
import re
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from triwave import limits
from triwave.atomic import is_netcdf
from triwave.cases.instrument import Export, is_export
from triwave.cases.numbers import tidy, to_number
from triwave.cases.text import read_text
from triwave.errors import InputError, brief
from triwave.files.attachments import as_initial
from triwave.numerics.thinning import evenly
from triwave.solution.measurements import DENSITY, QUANTITIES, Measurements

_STRONG, _POINTS = 1e-2, 8  # of the peak of a result's energy per ln ω; the points taken there
_HEADER = re.compile(r"(?=.*\btime\b).*\b(m[0-3]|density)\b")
_COMMENT = re.compile(r"#(?!n/a|[a-z/0]+[!?])")  # but no spreadsheet's error, such as #REF!
_QUANTITY, _SIGMA = re.compile(r"m[0-3]|density"), re.compile(r"sigma|σ|err|std|uncert|±")
_MISSING = ("", "nan", "na", "n/a", "-")


class Data(NamedTuple):
    measured: Measurements
    initial: dict[str, Any] | None = None
    """The section [initial] that the first of a series of scans gives."""


def read_measurements(path: Path, samples: tuple[int | None, int | None] = (None, None)) -> Data:
    """`samples` are the first and the last of an export."""
    text = "" if is_netcdf(path) else read_text(path, "the data", limits.TABLE_BYTES)
    if is_export(text):
        return _from_scans(Export(text, f"The data '{path}'"), path, *samples)
    if samples != (None, None):
        raise InputError(f"Samples apply only to an instrument's export, and '{path}' is none.")
    return Data(_record(_from_result(path) if is_netcdf(path) else _from_table(text, path), path))


def _record(rows: list[list[float]], path: Path) -> Measurements:
    if not rows:
        raise InputError(f"The data '{path}' holds no measurement.")
    time, quantity, omega, width, value, sigma = np.array(rows).T
    if 0 < np.isnan(sigma).sum() < len(sigma):
        raise InputError(
            f"The data '{path}' has uncertainties for only some values. Give all or none."
        )
    return Measurements(time, quantity.astype(int), omega, width, value, sigma)


def _from_scans(export: Export, path: Path, first: int | None, last: int | None) -> Data:
    every = export.samples
    first, last = every[0] if first is None else first, every[-1] if last is None else last
    if not (first in every and last in every and first < last):
        raise InputError(
            f"The samples {first} to {last} are no series of the data '{path}', which has the "
            f"samples {export.span}. Choose two or more of those."
        )
    chosen = [each for each in every if first <= each <= last]
    rows = [
        [time, DENSITY, (low + high) / 2, high - low, count / (high - low), math.nan]
        for sample, time in zip(chosen[1:], export.seconds(chosen)[1:], strict=True)
        for low, high, count in export.scan(sample).bins
    ]
    return Data(_record(rows, path), as_initial(export.scan(first)))


def _from_result(path: Path) -> list[list[float]]:
    """The finite moments, and some points of each spectrum where it is strong."""
    from triwave.files.result_file import load

    result, rows = load(path), []
    omega = result.arrays["omega"]
    for time, moments, density in zip(
        result.times, result.moments, result.arrays["density"], strict=True
    ):
        rows += [[time, q, 0, 0, x, math.nan] for q, x in enumerate(moments) if math.isfinite(x)]
        strong = np.flatnonzero((energy := omega**2 * density) > _STRONG * energy.max())
        rows += [
            [time, DENSITY, omega[i], 0, density[i], math.nan]
            for i in strong[evenly(len(strong), _POINTS)]
        ]
    return rows


def _from_table(text: str, path: Path) -> list[list[float]]:
    text = text.lower()
    every = enumerate(text.split("\n"), 1)
    lines = [(i, tidy(x)) for i, x in every if x.strip(" \t,;") and not _COMMENT.match(x)]
    headers = (i for i, (_, line) in enumerate(lines) if _HEADER.match(line))
    lines = lines[next(headers, 0) :]  # without titles
    delimiter = next((mark for mark in ";\t," if lines and mark in lines[0][1]), " ")
    cells = csv.reader(
        (line[:100_000].strip(" ") for _, line in lines), delimiter=delimiter, skipinitialspace=True
    )
    header, rows = _names(next(cells, []), path), []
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
            if math.isnan(value + time + (omega if index == DENSITY else 0)):
                continue
            if not (time >= 0 and (omega > 0 or index != DENSITY)) or sigma <= 0:
                raise InputError(f"{place}: a time, a size or an uncertainty is out of range.")
            rows.append([time, index, omega, 0, value, sigma])
    return rows


def _names(headings: list[str], path: Path) -> list[str]:
    """With the heading of each uncertainty in one spelling."""
    names = [heading.strip() for heading in headings]
    measured = [name for name in names if name in QUANTITIES]
    for i, name in enumerate(names):
        owners = _QUANTITY.findall(name) or measured
        if _SIGMA.search(name) and len(owners) == 1:
            names[i] = f"{owners[0]}_sigma"
        elif name not in QUANTITIES and (_SIGMA.search(name) or _QUANTITY.match(name)):
            raise InputError(
                f"The data '{path}' has the column {brief(name)}. Name it like M0 or M0_sigma."
            )
    if twice := [name for name in names if name and names.count(name) > 1]:
        raise InputError(f"The data '{path}' has two columns {brief(twice[0])}. Keep one.")
    return names


def _number(field: str, place: str) -> float:
    if (field := field.strip()) in _MISSING:
        return math.nan
    try:
        if math.isfinite(value := to_number(field, "," if "," in field else ".")):
            return value
    except ValueError:
        pass
    raise InputError(f"{place}: {brief(field)} is not a number. Correct it, or leave it empty.")
