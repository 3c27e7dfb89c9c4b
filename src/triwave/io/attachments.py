"""Read the files that a case names into the case, which then stands on its own."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

from triwave.errors import InputError
from triwave.io.atomic import is_netcdf
from triwave.io.case_file import check, to_plain
from triwave.io.schema import Case, Damping, Initial, Source
from triwave.io.table import read_table

if TYPE_CHECKING:
    from triwave.results.result import Result


def attach_files(case: Case, folder: Path) -> Case:
    raw = to_plain(case)
    for key, data in case.data().items():
        if data.file is None or data.table is not None or getattr(data, "spectrum", None):
            continue
        section = raw["initial"] if key == "initial" else raw["forcing"][key.partition(".")[2]]
        section |= _contents(key, data, folder / Path(data.file).expanduser())
    return check(Case, raw)


def _contents(key: str, data: Initial | Source | Damping, path: Path) -> dict[str, Any]:
    if not (isinstance(data, Initial) and is_netcdf(path)):
        if getattr(data, "time", None) is not None:
            raise InputError(f"initial.time applies only to a result file, and '{path}' is none.")
        return {"table": read_table(path, key, data.quantity, data.columns, data.decimal)}
    if data.quantity != "density" or data.columns:
        raise InputError(
            f"initial.file = '{path}' is a result file, which holds the density. "
            "Remove initial.quantity and initial.columns."
        )
    from triwave.io.result_file import load

    return {"spectrum": spectrum_of(load(path), data.time)}


def spectrum_of(result: "Result", time: float | None = None) -> dict[str, Any]:
    """The spectrum at a saved time, in the scheme's own terms."""
    frame = result._frame(time)
    scheme = result.case.method.scheme
    return {"scheme": scheme, "edges": frame.edges.tolist(), "values": frame.values.tolist()}
