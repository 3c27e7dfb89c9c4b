"""Measurements to fit: a table with a header, a result file, or a series of size distributions."""

import math
import re
from contextlib import suppress
from itertools import accumulate, pairwise
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from triwave import limits
from triwave.atomic import is_netcdf
from triwave.cases.distributions import Distributions, Scan
from triwave.cases.formula import parse
from triwave.cases.members import Member, members_of
from triwave.cases.schema import Case
from triwave.cases.sections import DIAMETERS, MOMENTS, NUMBER_MEAN, PERCENTILE, SHARES, Reading
from triwave.cases.tabulating import as_initial, factor_to
from triwave.errors import InputError, brief, suggest
from triwave.numerics.thinning import evenly
from triwave.sizes import NANOMETRES
from triwave.solution.measurements import DENSITY, PASSING, Measurements, is_diameter
from triwave.solution.solution import Solution
from triwave.tables.columns import ALONG, Column, Measured, read_columns
from triwave.tables.formats import read_export
from triwave.tables.headings import split
from triwave.tables.memory import InMemory
from triwave.tables.plain.across import read_across
from triwave.tables.plain.down import read_down
from triwave.tables.series import Series
from triwave.tables.sheet import PREAMBLE, Sheet, open_sheet
from triwave.tables.times import Times, read_times
from triwave.tables.units import LENGTH, Unit, unit_of

_STRONG, _POINTS = 1e-2, 8  # of the peak of a result's energy per ln ω; the points taken there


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
    part: str = ""


class Data(NamedTuple):
    measured: Measurements
    initial: dict[str, Any] | None
    """The section [initial] that the first of a series of scans gives."""
    warnings: list[str]


def read_measurements(
    source: Path | InMemory, case: Case, samples: tuple[int, int] | None, has_initial: bool
) -> Data:
    keys = case.measured or Reading()
    own = _member(case, keys.population or "")
    if isinstance(source, Path) and is_netcdf(source):
        name = f"The data '{source}'"
        _refuse(samples, name)
        return Data(_record(_from_result(source, case), name), None, [])
    sheet = open_sheet(source, "The data", keys.keys_of("measured"))
    signed = [DENSITY, *case.names.variables, *_fitted_definitions(case)]
    names = [*MOMENTS, *signed, *([*DIAMETERS, NUMBER_MEAN, PASSING] if own.sizes else [])]
    series = read_export(sheet) or read_across(sheet)
    if not series and (
        table := read_columns(sheet, names + _further_names(sheet, case, own), signed)
    ):
        _refuse(samples, sheet.name)
        listed = ", ".join(brief(x) for x in table.unused if split(x)[0] not in (case.inputs or ()))
        warnings = [f"{sheet.name} has columns that are not used: {listed}."] if listed else []
        warnings += [f"{sheet.name}: {note}." for note in table.notes]
        return Data(_record(_from_table(table, case), sheet.name), None, warnings)
    if series := series or read_down(sheet):
        return _from_scans(series, own, samples, has_initial)
    raise InputError(
        f"{sheet.name} needs a header: time and any of {', '.join(names[:4] + names[5:])}; or "
        "time, omega, density. A series of size distributions needs its sizes as headings. Other "
        "headings can be translated by measured.headings."
    )


def _parts(case: Case) -> dict[str, Case]:
    """The populations and the transfers."""
    return {x.role.name: x for x in members_of(case) if x.role.kind != "collisions"}


def _member(case: Case, name: str) -> Case:
    if name and name not in (parts := _parts(case)):
        hint = suggest(name, parts) if parts else "Remove it."
        raise InputError(
            f"measured.population = {brief(name)} is no population or transfer. {hint}"
        )
    return parts[name] if name else case


def _fitted_definitions(case: Case) -> list[str]:
    """Those that are one number, and depend on the solution or on a parameter."""
    found, names = [], case.names
    other = names._replace(parameters=tuple((key, 2 * abs(x) + 1) for key, x in names.parameters))
    for name, stored in case.outputs.items():
        with suppress(InputError):
            formula, changed = (parse(name, name, ("t",), each) for each in (names, other))
            found += (
                [name] if name == stored and bool(formula.quantities or formula != changed) else []
            )
    return found


def _further_names(sheet: Sheet, case: Case, own: Case) -> list[str]:
    """The headings that are percentiles, or that name a population's moment or diameter."""
    cells = {x for row in sheet.rows[:PREAMBLE] for x in row.cells if x[:1].isalpha()}
    found, parts = [], _parts(case)
    for word in sorted({split(cell)[0].replace(" ", "_") for cell in cells}):
        part, _, name = word.partition(".")
        if part in parts and (name in MOMENTS or (is_diameter(name) and parts[part].sizes)):
            found.append(word)
        elif own.sizes and PERCENTILE.fullmatch(word.replace("D", "d")):
            found.append(word.replace("D", "d"))
    return [
        each for each in dict.fromkeys(found) if each not in (*DIAMETERS, *case.names.variables)
    ]


def _refuse(samples: tuple[int, int] | None, name: str) -> None:
    if samples:
        raise InputError(f"{name} is no series of size distributions, to which samples apply.")


def _record(entries: list[_Entry], name: str) -> Measurements:
    if not entries:
        raise InputError(f"{name} holds no measurement.")
    time, quantity, omega, value, sigma, width, part = map(np.array, zip(*entries, strict=True))
    if 0 < np.isnan(sigma).sum() < len(sigma):
        raise InputError(f"{name} has uncertainties for only some values. Give all or none.")
    if len(np.unique(time)) > limits.SAVED_TIMES:
        raise InputError(
            f"{name} has {len(np.unique(time)):,} different times, and the limit for a fit is "
            f"{limits.SAVED_TIMES:,}. Average or thin them."
        )
    return Measurements(time, quantity, omega, width, value, sigma, part)


def _in_case_time(sheet: Sheet, times: Times, case: Case) -> list[float]:
    """The case's unit is time.unit, or else the table's `time_unit`, or else its heading's."""
    given, own = (
        name and (unit := unit_of(name)) and unit.si
        for name in (sheet.keys.time_unit, case.time_unit)
    )
    if own:
        scale = (times.seconds or given or own) / own
    elif times.mixed and not given:
        sheet.ask("which of its units of time is the case's", "time_unit", "'s', 'min' or 'h'")
    else:
        scale = times.seconds / given if times.seconds and given else 1.0
    return [scale * each for each in times.values]


def elapsed_times(table: Measured, case: Case) -> list[float]:
    if not table.times.elapsed:
        raise InputError(
            f"{table.grid.sheet.name} has the times of a clock, which do not tell when the run "
            "began. Give the time since then, headed like 'time (s)' or 'elapsed (hh:mm:ss)'."
        )
    return _in_case_time(table.grid.sheet, table.times, case)


def scale_of_number(table: Measured, column: Column) -> float:
    """The factor in the unit of a variable, an input or a definition. The rest of that unit is
    known to the user alone."""
    if not re.match(r"[x×]? ?(10|1e)", column.unit):
        return 1.0
    if (unit := unit_of(column.unit)) is None or unit.percent:
        grid = table.grid
        grid.fail(
            0, column.place, grid.sheet.not_understood(grid.headings[column.place], "a number")
        )
    return unit.factor


def _owner(name: str, case: Case) -> tuple[str, str]:
    """The population or stream that a column belongs to, and its quantity."""
    part, _, quantity = name.partition(".")
    if part in (*(case.populations or ()), *(case.transfers or ())):
        return part, quantity
    shared = name in (*case.names.variables, *case.outputs)
    return "" if shared or not case.measured else case.measured.population or "", name


def _from_table(table: Measured, case: Case) -> list[_Entry]:
    grid, times = table.grid, elapsed_times(table, case)
    sizes = _member(case, _owner(PASSING, case)[0]).sizes
    scales = {name: _scale(table, name, column, case) for name, column in table.columns.items()}
    spreads = {
        name: _scale(table, name, column, case)
        if column.unit and not column.relative
        else scales[name]
        for name, column in table.sigmas.items()
    }
    lengths = [
        unit_of(column.unit)
        for name, column in table.columns.items()
        if _is_length(_owner(name, case)[1])
    ]
    if sizes and not sizes.unit and len({f"{x.si:.9g}" for x in lengths if x and x.text}) > 1:
        raise InputError(f"{grid.sheet.name} has diameters in several units. Set model.size_unit.")
    entries, owners = [], {name: _owner(name, case) for name in table.columns}
    for row, name, size, value, sigma in table.values:
        size *= scales[ALONG[name]] if name in ALONG else 1
        omega = sizes.volume(size) if sizes and name == PASSING else size
        (part, quantity), spread = owners[name], sigma * spreads.get(name, 1)
        entries.append(_Entry(times[row], quantity, omega, value * scales[name], spread, part=part))
    return entries


def _scale(table: Measured, name: str, column: Column, case: Case) -> float:
    """From the unit of a column of the quantity `name` to the case's."""
    if name in (*case.names.variables, *_fitted_definitions(case)):
        return scale_of_number(table, column)
    part, name = _owner(name, case)
    grid, sizes, unit = table.grid, _member(case, part).sizes, unit_of(column.unit)
    if unit is None or not _suits(unit, name):
        grid.fail(0, column.place, grid.sheet.not_understood(grid.headings[column.place], name))
    if name == PASSING and unit == Unit():
        return 0.01 if max(each.value for each in table.values if each.name == name) > 1.5 else 1.0
    if _is_length(name) and sizes and sizes.unit:
        given = NANOMETRES[grid.sheet.keys.size_unit or sizes.unit]
        return (1e9 * unit.si if unit.text else given) / NANOMETRES[sizes.unit]
    if name not in _OF_AEROSOLS:
        return unit.factor
    if name != "omega" and not unit.text and (volume := grid.sheet.keys.volume_unit):
        unit = unit_of(_OF_AEROSOLS[name].replace("cm3", volume)) or unit
    return factor_to(grid.sheet, unit, _OF_AEROSOLS[name], case.model)


def _is_length(name: str) -> bool:
    return name == "diameter" or is_diameter(name)


def _suits(unit: Unit, name: str) -> bool:
    if _is_length(name):
        return unit == Unit() or unit.dimension == LENGTH
    return unit.is_plain if name == PASSING else not unit.percent


def _from_scans(
    series: Series, case: Case, samples: tuple[int, int] | None, has_initial: bool
) -> Data:
    """The first is the initial data, unless the case has its own and the file's times are later.

    A stream, or a sum of populations, has no initial data.
    """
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
    of_several = case.populations or (isinstance(case, Member) and case.role.kind == "transfers")
    if of_several and not (later := stamps.elapsed):
        raise InputError(f"{sheet.name} needs the times since the run began, and not a clock's.")
    start = 0.0 if later else times[0]
    entries = [
        entry._replace(part=keys.population or "")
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

    result = load(path)
    if case.populations and result.populations:
        return [x for name in case.populations for x in _of_solution(result.part(name), case, name)]
    return _of_solution(result, case, _owner(DENSITY, case)[0])


def _of_solution(result: Solution, case: Case, part: str) -> list[_Entry]:
    entries, variables = (
        [],
        case.names.variables
        * (part in ("", *[*(case.populations or ())][:1]) or not result.within),
    )
    omega = result.arrays["omega"]
    for frame, moments, density in zip(
        result.frames, result.moments, result.arrays["density"], strict=True
    ):
        entries += [
            _Entry(frame.time, k, 0.0, x) for k, x in frame.scalars.items() if k in variables
        ]
        own = [
            _Entry(frame.time, k, 0.0, x)
            for k, x in zip(MOMENTS, moments, strict=True)
            if math.isfinite(x)
        ]
        strong = np.flatnonzero((energy := omega**2 * density) > _STRONG * energy.max())
        own += [
            _Entry(frame.time, DENSITY, omega[i], density[i])
            for i in strong[evenly(len(strong), _POINTS)]
        ]
        entries += [each._replace(part=part) for each in own]
    return entries
