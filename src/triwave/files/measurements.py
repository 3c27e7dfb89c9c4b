"""Measurements to fit: a table with a header, a result file, or a series of size distributions."""

import math
import re
from itertools import accumulate, pairwise
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from triwave import limits
from triwave.atomic import is_netcdf
from triwave.cases.distributions import Distributions, Scan
from triwave.cases.schema import Case
from triwave.cases.sections import DIAMETERS, MOMENTS, SHARES, Reading
from triwave.cases.tabulating import as_initial, factor_to
from triwave.errors import InputError, brief
from triwave.numerics.thinning import evenly
from triwave.sizes import NANOMETRES
from triwave.solution.measurements import DENSITY, PASSING, Measurements
from triwave.tables.columns import ALONG, Column, Measured, read_columns
from triwave.tables.formats import read_export
from triwave.tables.memory import InMemory
from triwave.tables.plain.across import read_across
from triwave.tables.plain.down import read_down
from triwave.tables.series import Series
from triwave.tables.sheet import Sheet, open_sheet
from triwave.tables.times import Times, read_times
from triwave.tables.units import LENGTH, Unit, unit_of

_STRONG, _POINTS = 1e-2, 8  # of the peak of a result's energy per ln ω; the points taken there


_LENGTHS = (*DIAMETERS, "diameter")
_OF_AEROSOLS = {
    **{name: f"um^{3 * order}/cm3" if order else "1/cm3" for order, name in enumerate(MOMENTS)},
    "omega": "um3",
    DENSITY: "1/cm3/um3",
}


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
    source: Path | InMemory, case: Case, samples: tuple[int, int] | None, has_initial: bool
) -> Data:
    if isinstance(source, Path) and is_netcdf(source):
        name = f"The data '{source}'"
        _refuse(samples, name)
        return Data(_record(_from_result(source, case), name), None, [])
    keys = case.measured or Reading()
    sheet = open_sheet(source, "The data", keys.keys_of("measured"))
    signed, particles = [DENSITY, *case.names.variables], case.model.sizes is not None
    names = [*MOMENTS, *signed, *[*DIAMETERS, PASSING] * particles]
    series = read_export(sheet) or read_across(sheet)
    if not series and (table := read_columns(sheet, names, signed)):
        _refuse(samples, sheet.name)
        listed = ", ".join(map(brief, table.unused))
        warnings = [f"{sheet.name} has columns that are not used: {listed}."] * bool(listed)
        warnings += [f"{sheet.name}: {note}." for note in table.notes]
        return Data(_record(_from_table(table, case), sheet.name), None, warnings)
    if series := series or read_down(sheet):
        return _from_scans(series, case, samples, has_initial)
    raise InputError(
        f"{sheet.name} needs a header: time and any of {', '.join(names[:4] + names[5:])}; or "
        "time, omega, density. A series of size distributions needs its sizes as headings. Other "
        "headings can be translated by measured.headings."
    )


def _refuse(samples: tuple[int, int] | None, name: str) -> None:
    if samples:
        raise InputError(f"{name} is no series of size distributions, to which samples apply.")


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


def _in_case_time(sheet: Sheet, times: Times, case: Case) -> list[float]:
    """An aerosol's unit is the second. Any other case's is `time_unit`, or else the table's."""
    given = (unit := sheet.keys.time_unit and unit_of(sheet.keys.time_unit)) and unit.si
    if case.model.system == "aerosol":
        scale = times.seconds or given or 1.0
    elif times.mixed and not given:
        sheet.ask("which of its units of time is the case's", "time_unit", "'s', 'min' or 'h'")
    else:
        scale = times.seconds / given if times.seconds and given else 1.0
    return [scale * each for each in times.values]


def _from_table(table: Measured, case: Case) -> list[_Entry]:
    grid, sizes = table.grid, case.model.sizes
    if not table.times.elapsed:
        raise InputError(
            f"{grid.sheet.name} has the times of a clock, which do not tell when the run began. "
            "Give the time since then, headed like 'time (s)' or 'elapsed (hh:mm:ss)'."
        )
    times = _in_case_time(grid.sheet, table.times, case)
    scales = {name: _scale(table, name, column, case) for name, column in table.columns.items()}
    spreads = {
        name: _scale(table, name, column, case)
        if column.unit and not column.relative
        else scales[name]
        for name, column in table.sigmas.items()
    }
    lengths = [unit_of(column.unit) for name, column in table.columns.items() if name in _LENGTHS]
    if sizes and not sizes.unit and len({f"{x.si:.9g}" for x in lengths if x and x.text}) > 1:
        raise InputError(f"{grid.sheet.name} has diameters in several units. Set model.size_unit.")
    entries = []
    for row, name, size, value, sigma in table.values:
        size *= scales[ALONG[name]] if name in ALONG else 1
        omega = sizes.volume(size) if sizes and name == PASSING else size
        entries.append(
            _Entry(times[row], name, omega, value * scales[name], sigma * spreads.get(name, 1))
        )
    return entries


def _scale(table: Measured, name: str, column: Column, case: Case) -> float:
    """From the unit of a column of the quantity `name` to the case's."""
    grid, sizes, unit = table.grid, case.model.sizes, unit_of(column.unit)
    if name in case.names.variables and not re.match(r"[x×]? ?(10|1e)", column.unit):
        return 1.0  # its unit is known to the user alone
    if unit is None or not _suits(unit, name):
        grid.fail(0, column.place, grid.sheet.not_understood(grid.headings[column.place], name))
    if name == PASSING and unit == Unit():
        return 0.01 if max(each.value for each in table.values if each.name == name) > 1.5 else 1.0
    if name in _LENGTHS and sizes and sizes.unit:
        given = NANOMETRES[grid.sheet.keys.size_unit or sizes.unit]
        return (1e9 * unit.si if unit.text else given) / NANOMETRES[sizes.unit]
    if name not in _OF_AEROSOLS:
        return unit.factor
    if name != "omega" and not unit.text and (volume := grid.sheet.keys.volume_unit):
        unit = unit_of(_OF_AEROSOLS[name].replace("cm3", volume)) or unit
    return factor_to(grid.sheet, unit, _OF_AEROSOLS[name], case.model)


def _suits(unit: Unit, name: str) -> bool:
    if name in _LENGTHS:
        return unit == Unit() or unit.dimension == LENGTH
    return unit.is_plain if name == PASSING else not unit.percent


def _from_scans(
    series: Series, case: Case, samples: tuple[int, int] | None, has_initial: bool
) -> Data:
    """The first is the initial data, unless the case has its own and the file's times are later."""
    sheet, keys = series.grid.sheet, case.measured or Reading()
    if case.model.sizes is None:
        raise InputError(
            f"{sheet.name} holds size distributions, which need a system of particles."
        )
    rows, warnings = _chosen(series, samples, bool(keys.flagged))
    stamps = read_times(series.grid, rows)
    if case.model.system == "aerosol" and not (stamps.seconds or keys.time_unit):
        sheet.ask("the unit of its times", "time_unit", "'s', 'min' or 'h'")
    times = _in_case_time(sheet, stamps, case)
    for i, (before, time) in zip(rows[1:], pairwise(times), strict=True):
        if time <= before:
            series.grid.fail(
                i, 0, "the times do not rise here. Sort the samples, or add their dates."
            )
    found = Distributions(series, case.model, keys.monomer_mass)
    scans = [found.scan(i) for i in rows]
    if scans[0].quantity == "number":
        raise InputError(
            f"{sheet.name} has shares by number. A fit needs counts, or shares by mass."
        )
    later = has_initial and stamps.elapsed and times[0] > 0 and not samples
    start = 0.0 if later else times[0]
    entries = [
        entry
        for time, scan in zip(times, scans, strict=True)
        for entry in _of_scan(time - start, scan) * (time > start)
    ]
    initial = None if later else as_initial(scans[0])
    if initial and scans[0].quantity in SHARES:
        initial["mass"] = case.initial.mass
    warnings += [f"{sheet.name}: {note}." for note in series.notes]
    return Data(_record(entries, sheet.name), initial, warnings)


def _chosen(
    series: Series, samples: tuple[int, int] | None, with_flagged: bool
) -> tuple[list[int], list[str]]:
    """The rows of the samples to fit, and a warning about those that the instrument flags."""
    name = series.grid.sheet.name
    first, last = map(series.row_of, samples) if samples else (1, len(series.numbers))
    if first is None or last is None or first > last or (samples and first == last):
        raise InputError(
            f"{name} has the samples {series.span}, and those chosen are no series of them. "
            "Choose two or more of those."
        )
    rows = list(range(first, last + 1))
    if not (flagged := [i for i in rows if series.flags(i)]):
        return rows, []
    numbers = brief([series.numbers[i - 1] for i in flagged])
    example = series.flags(flagged[0])[0]
    found = f"{name}: the instrument flags the samples {numbers}, as with {example}."
    if with_flagged:
        return rows, [found]
    if len(sound := sorted({*rows} - {*flagged})) < 2:
        raise InputError(
            f"{found} Too few are left. To fit them anyway, set measured.flagged = true."
        )
    return sound, [f"{found} They are left out, unless measured.flagged = true."]


def _of_scan(time: float, scan: Scan) -> list[_Entry]:
    if scan.quantity == "mass":
        below = accumulate(share for *_, share in scan.table[:-1])
        return [_Entry(time, PASSING, x[1], y) for x, y in zip(scan.table, below, strict=False)]
    return [
        _Entry(time, DENSITY, (low + high) / 2, count / (high - low), width=high - low)
        for low, high, count in scan.table
    ]


def _from_result(path: Path, case: Case) -> list[_Entry]:
    """The finite moments, the variables, and some points of each spectrum where it is strong."""
    from triwave.files.result_file import load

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
