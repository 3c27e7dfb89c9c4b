"""How a file is understood, as rows of a label and a text."""

from collections.abc import Collection

from triwave.errors import InputError
from triwave.tables.columns import ALONG, Measured, read_columns
from triwave.tables.curve import Curve, read_curve
from triwave.tables.formats import read_export
from triwave.tables.headings import QUANTITIES
from triwave.tables.plain.across import read_across
from triwave.tables.plain.down import read_down
from triwave.tables.series import Series
from triwave.tables.sheet import Sheet
from triwave.tables.times import Times, read_times

Rows = list[tuple[str, str]]
_SHOWN = 3  # samples at each end of a series


def describe(sheet: Sheet, measurable: Collection[str]) -> Rows:
    """`measurable` names the quantities that a table against time may hold."""
    names = [*measurable, *ALONG]
    if sheet.keys.quantity is None or sheet.keys.quantity in QUANTITIES:
        series = read_export(sheet) or read_across(sheet)
        if not series and (table := read_columns(sheet, names, names)):
            return _of_measurements(table)
        if series := series or read_down(sheet):
            return _of_series(series)
    return _of_curve(read_curve(sheet, "density"))


def _of_series(series: Series) -> Rows:
    axis, samples = series.axis, series.grid.samples
    unit = (
        "g/mol"
        if axis.kind == "molar"
        else axis.unit or (f"times {axis.metres:g} m" if axis.metres else "(no unit is stated)")
    )
    what = "molar masses" if axis.kind == "molar" else f"{axis.kind or ''} diameters".strip()
    position = "ranges" if axis.has_ranges else axis.position
    span = f"from {axis.labels[0].low:g} to {axis.labels[-1].high:g} {unit}"
    rows = [
        ("Format", series.format),
        ("Sizes", f"{len(axis.labels)} {what}{f', as {position},' if position else ''} {span}"),
        ("Quantity", series.described + ", as shares of the whole" * series.is_relative),
        ("Unit", series.unit.text or "none is stated"),
        ("Samples", f"{len(samples)}, numbered {series.span}" if len(samples) > 1 else "1"),
    ]
    if len(samples) > 1:
        try:
            rows.append(("Times", _of_times(read_times(series.grid, samples))))
        except InputError as error:  # one sample can be used without them
            rows.append(("Times", f"not known. {error}"))
    notes = {i: series.read(i).notes for i in samples}
    if flagged := [series.numbers[i - 1] for i in samples if series.flags(i)]:
        rows.append(("Flagged", ", ".join(map(str, flagged))))
    shown = sorted({*samples[:_SHOWN], *samples[-_SHOWN:]})
    return rows + [(f"Sample {series.numbers[i - 1]}", "; ".join(notes[i])) for i in shown]


def _of_times(times: Times) -> str:
    scale, unit = (times.seconds, " s") if times.seconds else (1.0, " (no unit is stated)")
    start = 0.0 if times.elapsed else times.values[0]
    first, last = (scale * (times.values[i] - start) for i in (0, -1))
    return f"{len(times.values)}, from {first:g} to {last:g}{unit}"


def _of_measurements(table: Measured) -> Rows:
    rows = [("Format", "plain table, against time"), ("Times", _of_times(table.times))]
    for name, column in table.columns.items():
        if values := [each.value for each in table.values if each.name == name]:
            spread = ", with uncertainties" if name in table.sigmas else ""
            unit = column.unit or "(no unit is stated)"
            rows.append(
                (name, f"{len(values)} values, {min(values):g} to {max(values):g} {unit}{spread}")
            )
    unused = [
        ("Other columns", ", ".join(table.unused) + " (used if they name a case's variables)")
    ]
    return rows + unused * bool(table.unused) + [("Note", note) for note in table.notes]


def _of_curve(curve: Curve) -> Rows:
    (x, y), values = (unit.text for unit in curve.headings.units), [row[-1] for row in curve.rows]
    axis = "k" if curve.headings.quantity.endswith("(k)") else "ω"
    return [
        ("Format", f"plain table, against {axis}"),
        ("Points", f"{len(values)}, from {curve.rows[0][0]:g} to {curve.rows[-1][-2]:g} {x}"),
        ("Quantity", f"{curve.headings.quantity}, from {min(values):g} to {max(values):g} {y}"),
        *(("Note", note) for note in curve.notes),
    ]
