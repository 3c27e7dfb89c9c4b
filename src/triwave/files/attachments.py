"""Read the files that a case names into the case, which then stands on its own."""

from functools import reduce
from operator import getitem
from pathlib import Path
from typing import TYPE_CHECKING, Any

from triwave import limits
from triwave.atomic import is_netcdf
from triwave.cases.case_file import check, to_plain
from triwave.cases.instrument import Export, Scan, is_export
from triwave.cases.schema import Case
from triwave.cases.sections import Damping, Initial, Source
from triwave.cases.table import read_table
from triwave.cases.text import read_text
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
            if (how := (key, repr(data))) not in self._read:
                self._read[how] = _contents(key, data, self._folder / Path(data.file).expanduser())
            section = reduce(getitem, key.split("."), raw)
            section |= self._read[how]
        return check(Case, raw)


def _contents(key: str, data: Initial | Source | Damping, path: Path) -> dict[str, Any]:
    if not (isinstance(data, Initial) and is_netcdf(path)):
        if getattr(data, "time", None) is not None:
            raise InputError(f"initial.time applies only to a result file, and '{path}' is none.")
        text = read_text(path, f"{key}.file", limits.TABLE_BYTES)
        name = f"{key}.file '{path}'"
        if is_export(text):
            return _scan(text, name, data)
        if getattr(data, "sample", None) is not None:
            raise InputError(
                f"initial.sample applies only to an instrument's export, and '{path}' is none."
            )
        rows, note = read_table(text, name, key, data.quantity, data.columns, data.decimal)
        return {"table": rows, "note": note}
    if data.quantity != "density" or data.columns:
        raise InputError(
            f"initial.file = '{path}' is a result file, which holds the density. "
            "Remove initial.quantity and initial.columns."
        )
    from triwave.files.result_file import load

    return {"spectrum": spectrum_of(load(path), data.time)}


def _scan(text: str, name: str, data: Initial | Source | Damping) -> dict[str, Any]:
    if not (isinstance(data, Initial) and data.quantity == "dn/dlogd") or data.columns:
        raise InputError(
            f"{name} is an instrument's export of an aerosol. It serves as initial.file under "
            "model.system = 'aerosol', without initial.columns or initial.quantity."
        )
    return as_initial(Export(text, name).scan(data.sample))


def as_initial(scan: Scan) -> dict[str, Any]:
    return {"quantity": "count", "table": scan.bins, "note": scan.note}


def spectrum_of(result: "Solution", time: float | None = None) -> dict[str, Any]:
    """The spectrum at a saved time, in the scheme's own terms."""
    from triwave.numerics.basis import stored

    frame = result.frame(time)
    values = stored(frame.basis, frame.edges, frame.values).tolist()
    spectrum = {
        "scheme": result.case.method.scheme,
        "edges": frame.edges.tolist(),
        "values": values,
    }
    return spectrum | ({"of": frame.basis.name} if frame.basis.name else {})
