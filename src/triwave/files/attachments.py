"""Read the files that a case names into the case, which then stands on its own."""

from functools import reduce
from operator import getitem
from pathlib import Path
from typing import TYPE_CHECKING, Any

from triwave import limits
from triwave.atomic import is_netcdf
from triwave.cases import units
from triwave.cases.case_file import check, to_plain
from triwave.cases.distributions import Distributions, Scan
from triwave.cases.schema import Case
from triwave.cases.sections import UNSTATED, Damping, Initial, Model, Source
from triwave.cases.sheet import Sheet
from triwave.cases.table import read_table
from triwave.cases.text import read_text
from triwave.cases.weighting import QUANTITIES
from triwave.errors import InputError

if TYPE_CHECKING:
    from triwave.solution.solution import Solution


class Attachments:
    """The files of one folder. Each is read once, however many cases name it."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._read: dict[tuple[str, str], dict[str, Any]] = {}

    def attach(self, case: Case) -> Case:
        if all(data.file is None for data in case.data().values()):
            return case
        raw = to_plain(case)
        for key, data in case.data().items():
            if data.file is None or data.table is not None or getattr(data, "spectrum", None):
                continue
            if (
                how := (key, repr((data, case.model.sizes, case.model.particle_density)))
            ) not in self._read:
                path = self._folder / Path(data.file).expanduser()
                self._read[how] = _contents(key, data, path, case.model)
            section = reduce(getitem, key.split("."), raw)
            section |= self._read[how]
            if (
                (unit := section.get("size_unit"))
                and case.model.sizes
                and not case.model.sizes.unit
            ):
                raw["model"]["size_unit"] = unit
        return check(Case, raw)


def _contents(
    key: str, data: Initial | Source | Damping, path: Path, model: Model
) -> dict[str, Any]:
    if isinstance(data, Initial) and is_netcdf(path):
        return _of_result(data, path)
    if getattr(data, "time", None) is not None:
        raise InputError(f"initial.time applies only to a result file, and '{path}' is none.")
    sheet = Sheet(read_text(path, f"{key}.file", limits.TABLE_BYTES), f"{key}.file '{path}'", key)
    usual = "dn/dlogd" if model.system == "aerosol" else "density"
    quantity = usual if data.quantity == UNSTATED else data.quantity
    if isinstance(data, Initial) and model.sizes:
        series = Distributions(sheet, data, model)
        if found := _of_distribution(series, sheet, data, model, quantity):
            return found
    if getattr(data, "sample", None) is not None:
        raise InputError(
            f"initial.sample applies only to an instrument's export, and '{path}' is none."
        )
    if quantity in QUANTITIES and quantity != "dn/dlogd":
        raise InputError(
            f"{sheet.name} needs three or more sizes that rise or fall, as its first column or "
            "as its headings, and a number for each."
        )
    rows, note = read_table(sheet, quantity, data.columns, data.decimal)
    return {"table": rows, "note": note, "quantity": quantity}


def _of_distribution(
    series: Distributions, sheet: Sheet, data: Initial, model: Model, quantity: str
) -> dict[str, Any] | None:
    """None for a plain table over ω."""
    if not series.scans:
        return None
    several = series.in_rows or (series.timed and len(series.scans) > 1)
    if data.columns and several:
        raise InputError(
            f"{sheet.name} is a series of size distributions. Remove initial.columns, and pick "
            "one of them by initial.sample."
        )
    scan = series.scans[place := _place(series, sheet, data)]
    by_diameter = data.quantity == UNSTATED and (scan.stated or "sieve" in scan.block.title)
    if not (several or by_diameter or quantity in QUANTITIES):
        return None
    kind = scan.stated or QUANTITIES.get(quantity)
    in_classes = several or data.sample is not None or scan.is_mobility_export or scan.block.uppers
    if in_classes or kind != QUANTITIES["dn/dlogd"] or "sieve" in scan.block.title:
        if len(series.scans) > 1 and not (data.sample is not None or data.columns):
            raise InputError(
                f"{sheet.name}: initial.sample must pick one of its samples, {series.span}."
            )
        return as_initial(series.scan(place)) | {"size_unit": scan.sizes.unit}
    # Points of dN/dlog d are joined by a curve, in the model's units unless they state others.
    rows, note = read_table(sheet, "dn/dlogd", data.columns, data.decimal)
    assert model.sizes is not None
    unit, per = scan.size_unit or data.size_unit, scan.volume_unit or data.volume_unit
    length = model.sizes.length / scan.sizes.length if unit else 1.0
    volume = units.CUBIC_CENTIMETRES[per] if per and model.system == "aerosol" else 1.0
    table = [[size * length, value / volume] for size, value in rows]
    return {"table": table, "note": note, "quantity": "dn/dlogd", "size_unit": unit}


def _place(series: Distributions, sheet: Sheet, data: Initial) -> int:
    if data.columns:
        return next(
            (i for i, x in enumerate(series.scans) if x.record.column == data.columns[-1]), 0
        )
    if (place := 0 if data.sample is None else series.place(data.sample)) is None:
        raise InputError(
            f"{sheet.name}: initial.sample must pick one of its samples, {series.span}."
        )
    return place


def _of_result(data: Initial, path: Path) -> dict[str, Any]:
    if data.quantity not in ("density", UNSTATED) or data.columns:
        raise InputError(
            f"initial.file = '{path}' is a result file, which holds the density. "
            "Remove initial.quantity and initial.columns."
        )
    from triwave.files.result_file import load

    own = {} if data.condensate is None else {"condensate": data.condensate}
    return start_from(load(path), data.time) | own


def as_initial(scan: Scan) -> dict[str, Any]:
    """Empty channels at the ends take N to 0 without a jump, which no real distribution has."""
    (low, above, _), (below, high, _) = scan.bins[0], scan.bins[-1]
    padded = [[low * low / above, low, 0.0], *scan.bins, [high, high * high / below, 0.0]]
    table = padded if scan.quantity == "count" else scan.bins
    return {"quantity": scan.quantity, "table": table, "note": scan.note}


def start_from(result: "Solution", time: float | None = None) -> dict[str, Any]:
    """The keys of [initial] that go on from a saved time."""
    held = result.frame(time).scalars.get("condensate", 0.0)
    formed = {"condensate": held} if held > 1e-9 * result.frame(time).moments()[0] else {}
    return {"spectrum": _spectrum_of(result, time), "quantity": "density", **formed}


def _spectrum_of(result: "Solution", time: float | None = None) -> dict[str, Any]:
    """The spectrum at a saved time in the scheme's own terms, and the variables then."""
    from triwave.numerics.basis import stored

    frame = result.frame(time)
    values = stored(frame.basis, frame.edges, frame.values).tolist()
    spectrum = {
        "scheme": result.case.method.scheme,
        "edges": frame.edges.tolist(),
        "values": values,
    }
    variables = {name: frame.scalars[name] for name in result.case.variables or ()}
    optional = {"of": frame.basis.name, "variables": variables}
    return spectrum | {key: value for key, value in optional.items() if value}
