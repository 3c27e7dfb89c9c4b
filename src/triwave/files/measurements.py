"""Measurements to fit: a table with a header, a result file, or a series of size distributions."""

import math
from itertools import accumulate
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from triwave import limits
from triwave.atomic import is_netcdf
from triwave.cases import units
from triwave.cases.columns import Measured, read_columns
from triwave.cases.distributions import Distributions, Scan
from triwave.cases.schema import Case
from triwave.cases.sections import DIAMETERS, MOMENTS, Reading
from triwave.cases.sheet import Sheet
from triwave.cases.text import read_text
from triwave.errors import InputError, brief
from triwave.files.attachments import as_initial
from triwave.numerics.thinning import evenly
from triwave.sizes import NANOMETRES
from triwave.solution.measurements import DENSITY, PASSING, Measurements

_STRONG, _POINTS = 1e-2, 8  # of the peak of a result's energy per ln ω; the points taken there


class _Entry(NamedTuple):
    time: float
    quantity: str
    omega: float
    value: float
    sigma: float = math.nan
    width: float = 0.0


class Data(NamedTuple):
    measured: Measurements
    initial: dict[str, Any] | None
    """The section [initial] that the first of a series of scans gives."""
    warnings: list[str]


def read_measurements(
    path: Path, case: Case, samples: tuple[int, int] | None, has_initial: bool
) -> Data:
    name, keys = f"The data '{path}'", case.measured or Reading()
    if is_netcdf(path):
        return Data(_record(_from_result(path, case, samples), name), None, [])
    sheet = Sheet(read_text(path, "the data", limits.TABLE_BYTES), name, "measured")
    signed, particles = [DENSITY, *case.names.variables], case.model.sizes is not None
    names = [*MOMENTS, *signed, *[*DIAMETERS, PASSING] * particles]
    series = Distributions(sheet, keys, case.model)
    wide = series.in_rows and len(series.scans[0].block.labels) > len(DIAMETERS)
    table = None if wide else read_columns(sheet, names, signed, keys.decimal)
    if table is None and series.scans and (particles or series.timed):
        return _from_scans(series, case, name, samples, has_initial)
    if table is None:
        raise InputError(
            f"{name} needs a header: time and any of {', '.join(names[:4] + names[5:])}; or time, "
            "omega, density. A series of size distributions needs its sizes as headings."
        )
    _refuse(samples, path)
    listed = ", ".join(map(brief, table.unused))
    warnings = [f"{name} has columns that are not used: {listed}."] * bool(listed)
    return Data(_record(_from_table(table, case), name), None, warnings)


def _refuse(samples: tuple[int, int] | None, path: Path) -> None:
    if samples:
        raise InputError(f"Samples apply only to an instrument's export, and '{path}' is none.")


def _record(entries: list[_Entry], name: str) -> Measurements:
    if not entries:
        raise InputError(f"{name} holds no measurement.")
    time, quantity, omega, value, sigma, width = map(np.array, zip(*entries, strict=True))
    if 0 < np.isnan(sigma).sum() < len(sigma):
        raise InputError(f"{name} has uncertainties for only some values. Give all or none.")
    if len(np.unique(time)) > limits.SAVED_TIMES:
        raise InputError(
            f"{name} has {len(np.unique(time)):,} different times, and the limit for a fit is "
            f"{limits.SAVED_TIMES:,}. Average or thin them."
        )
    return Measurements(time, quantity, omega, width, value, sigma)


def _from_table(table: Measured, case: Case) -> list[_Entry]:
    """Diameters, and an aerosol's times, are converted from the units of their headings."""
    sizes, scales = case.model.sizes, dict.fromkeys(table.units, 1.0)
    for name, text in table.units.items():
        unit = units.length_unit(f"({text})")
        if unit and sizes and sizes.unit and name in (*DIAMETERS, "diameter"):
            scales[name] = NANOMETRES[unit] / NANOMETRES[sizes.unit]
    if case.model.system == "aerosol":
        scales["time"] = units.seconds(table.units["time"]) or 1.0
    shares = [each.value for each in table.values if each.name == PASSING]
    if shares and (max(shares) > 1.5 or table.units[PASSING] == "%"):
        scales[PASSING] = 0.01
    return [
        _Entry(
            time * scales["time"],
            name,
            sizes.volume(size * scales["diameter"]) if sizes and name == PASSING else size,
            value * scales[name],
            sigma * scales[name],
        )
        for time, name, size, value, sigma in table.values
    ]


def _from_scans(
    series: Distributions, case: Case, name: str, samples: tuple[int, int] | None, has_initial: bool
) -> Data:
    """The first is the initial data, unless the case has its own and the file's times are later."""
    if case.model.sizes is None:
        raise InputError(f"{name} holds size distributions, which need a system of particles.")
    first, last = map(series.place, samples) if samples else (0, len(series.scans) - 1)
    if first is None or last is None or first > last or (samples and first == last):
        raise InputError(
            f"{name} has the samples {series.span}, and those chosen are no series of them. "
            "Choose two or more of those."
        )
    places = range(first, last + 1)
    times, scans, unit = series.times(places), [series.scan(each) for each in places], 1.0
    if case.model.system == "aerosol" and not (unit := times.unit or 0.0):
        raise InputError(f"{name} does not state the unit of its times. Head them like time (s).")
    later = has_initial and times.elapsed and times.values[0] > 0 and not samples
    start = 0.0 if later else times.values[0]
    entries = [
        entry
        for time, scan in zip(times.values, scans, strict=True)
        for entry in _of_scan(unit * (time - start), scan) * (time > start)
    ]
    initial = None if later else as_initial(scans[0])
    if initial and scans[0].quantity == "mass":
        initial["mass"] = case.initial.mass
    flagged = [series.samples[i] for i, x in zip(places, scans, strict=True) if "flags" in x.note]
    warnings = [f"{name}: {times.note}."] * bool(times.note)
    warnings += [f"{name}: the instrument flags the samples {brief(flagged)}."] * bool(flagged)
    return Data(_record(entries, name), initial, warnings)


def _of_scan(time: float, scan: Scan) -> list[_Entry]:
    if scan.quantity == "mass":
        below = accumulate(share for *_, share in scan.bins[:-1])
        return [_Entry(time, PASSING, x[1], y) for x, y in zip(scan.bins, below, strict=False)]
    return [
        _Entry(time, DENSITY, (low + high) / 2, count / (high - low), width=high - low)
        for low, high, count in scan.bins
    ]


def _from_result(path: Path, case: Case, samples: tuple[int, int] | None) -> list[_Entry]:
    """The finite moments, the variables, and some points of each spectrum where it is strong."""
    from triwave.files.result_file import load

    _refuse(samples, path)
    result, entries = load(path), []
    omega = result.arrays["omega"]
    for frame, moments, density in zip(
        result.frames, result.moments, result.arrays["density"], strict=True
    ):
        own = {name: x for name, x in frame.scalars.items() if name in case.names.variables}
        numbers = dict(zip(MOMENTS, moments, strict=True)) | own
        entries += [_Entry(frame.time, k, 0.0, x) for k, x in numbers.items() if math.isfinite(x)]
        strong = np.flatnonzero((energy := omega**2 * density) > _STRONG * energy.max())
        chosen = strong[evenly(len(strong), _POINTS)]
        entries += [_Entry(frame.time, DENSITY, omega[i], density[i]) for i in chosen]
    return entries
