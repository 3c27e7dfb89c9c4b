"""The table that `initial`, a source or a damping names, as the keys that hold it in a case."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from triwave.cases.distributions import Distributions, Scan
from triwave.cases.sections import Classes, Damping, Initial, Layout, Model, Source
from triwave.errors import InputError, brief
from triwave.tables.curve import Curve, read_curve
from triwave.tables.formats import read_export
from triwave.tables.headings import QUANTITIES
from triwave.tables.memory import InMemory
from triwave.tables.plain.across import read_across
from triwave.tables.plain.down import read_down
from triwave.tables.plain.quantity import FORMAT
from triwave.tables.series import Series
from triwave.tables.sheet import Sheet, open_sheet
from triwave.tables.units import Unit, unit_of

# An aerosol's own units. Any other model's are those of its user.
_OF_AEROSOLS = {
    "density": "1/cm3/um3",
    "energy": "1/cm3",
    "count": "1/cm3",
    "per-log": "1/cm3",
    "per-log10": "1/cm3",
    "rate": "1",
}


def tabulate(
    key: str, data: Initial | Source | Damping, source: Path | InMemory, model: Model
) -> dict[str, Any]:
    sheet = open_sheet(source, f"{key}.file", data.keys_of(key))
    by_diameter = sheet.keys.quantity is None or sheet.keys.quantity in QUANTITIES
    if isinstance(data, Source) and data.quantity == "dn/dlogd":
        return _of_source(sheet, model)
    if isinstance(data, Initial) and model.sizes and by_diameter:
        series = read_export(sheet) or read_across(sheet) or read_down(sheet)
        if series:
            return _of_series(series, data, model)
    for unused in ("sample", *Classes.model_fields.keys() - Layout.model_fields.keys()):
        if getattr(data, unused, None) is not None:
            raise InputError(
                f"{key}.{unused} applies only to a size distribution, and {sheet.name} is not read "
                f"as one. Remove it, or set {key}.quantity to what its values are."
            )
    curve = read_curve(sheet, "rate" if isinstance(data, Damping) else "density")
    # A table of particles is as often against diameters as against ω.
    doubtful = (
        not curve.headings.against_omega
        if model.system == "aerosol"
        else model.sizes and curve.headings.against_omega is False
    )
    if isinstance(data, Initial) and doubtful and not sheet.keys.quantity:
        sheet.ask("what its values are", "quantity", "their name, from the manual's Tables")
    note = "; ".join(curve.notes) or None
    return {
        "table": _in_units(sheet, curve, model),
        "note": note,
        "quantity": curve.headings.quantity,
    }


def _in_units(sheet: Sheet, curve: Curve, model: Model) -> list[list[float]]:
    per_time = "/s" if sheet.keys.section != "initial" else ""
    x, y = (
        factor_to(sheet, unit, own, model)
        for unit, own in zip(
            curve.headings.units,
            ("um3", _OF_AEROSOLS.get(curve.headings.quantity, "1") + per_time),
            strict=True,
        )
    )
    return [[*(x * each for each in row[:-1]), y * row[-1]] for row in curve.rows]


def factor_to(sheet: Sheet, unit: Unit, of_aerosols: str, model: Model) -> float:
    """From `unit` to the model's, which for an aerosol is `of_aerosols`.

    Other models have the units of their tables, so only a plain factor such as 10³ counts.
    """
    if model.system != "aerosol" or (unit.is_plain and not unit.percent):
        return unit.factor
    own = unit_of(of_aerosols)
    if own is None or own.dimension != unit.dimension or unit.percent:
        raise InputError(f"{sheet.name}: {brief(unit.text)} cannot be converted to {of_aerosols}.")
    return float(f"{unit.si / own.si:.12g}")


def _of_source(sheet: Sheet, model: Model) -> dict[str, Any]:
    """Points of dN/dlog d in a unit of time."""
    series = read_down(sheet)
    assert series is not None
    unit = series.unit
    if unit.dimension.time == -1:
        # An aerosol's time is in seconds; any other model's is the table's.
        amount = unit.si if model.system == "aerosol" else unit.factor / (unit.volume or 1)
        series = replace(
            series, unit=unit._replace(si=amount, dimension=unit.dimension._replace(time=0))
        )
    found = Distributions(series, model)
    if not found.has_points:
        raise InputError(f"{sheet.name} should be one column of diameters, and one of dN/dlogd.")
    return as_initial(found.points())


def _of_series(series: Series, data: Initial, model: Model) -> dict[str, Any]:
    found, sheet = Distributions(series, model, data.monomer_mass), series.grid.sheet
    if data.columns and not (series.format == FORMAT and series.grid.transposed):
        raise InputError(
            f"{sheet.name} is a series of size distributions. Remove initial.columns, and pick "
            "one of them by initial.sample."
        )
    row = series.row_of(data.sample) if data.sample is not None else 1 * (len(series.numbers) == 1)
    if not row:
        raise InputError(
            f"{sheet.name}: initial.sample must pick one of its samples, {series.span}."
        )
    scan = found.points() if found.has_points and data.sample is None else found.scan(row)
    return as_initial(scan) | {"size_unit": series.axis.unit}


def as_initial(scan: Scan) -> dict[str, Any]:
    """Empty channels at the ends take N to 0 without a jump, which no real distribution has."""
    table = scan.table
    if scan.quantity == "count":
        (low, above, _), (below, high, _) = table[0], table[-1]
        table = [[low * low / above, low, 0.0], *table, [high, high * high / below, 0.0]]
    return {"quantity": scan.quantity, "table": table, "note": scan.note or None}
