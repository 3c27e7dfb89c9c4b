"""Read the files that a case names into the case, which then stands on its own."""

from functools import reduce
from operator import getitem
from pathlib import Path
from typing import TYPE_CHECKING, Any

from triwave.atomic import is_netcdf
from triwave.cases.case_file import check, to_plain
from triwave.cases.schema import Case
from triwave.cases.sections import AIR, UNSTATED, Damping, Initial, Model, Source
from triwave.errors import InputError
from triwave.tables.memory import NAME, InMemory

if TYPE_CHECKING:
    from triwave.solution.solution import Solution


class Attachments:
    """The files of one folder. Each is read once, however many cases name it."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._read: dict[tuple[str, str | InMemory, str], dict[str, Any]] = {}

    def attach(self, case: Case) -> Case:
        if all(data.file is None for data in case.data().values()):
            return case
        raw = to_plain(case)
        for key, data in case.data().items():
            if data.file is None or data.table is not None or getattr(data, "spectrum", None):
                continue
            how = key, data.file, repr((data, _as_read(case.model)))
            if how not in self._read:
                self._read[how] = self._contents(key, data, data.file, case.model)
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
        self, key: str, data: Initial | Source | Damping, file: str | InMemory, model: Model
    ) -> dict[str, Any]:
        from triwave.cases.tabulating import tabulate

        source = file if isinstance(file, InMemory) else self._folder / Path(file).expanduser()
        if isinstance(data, Initial) and isinstance(source, Path) and is_netcdf(source):
            return _of_result(data, source)
        if getattr(data, "time", None) is not None:
            raise InputError(
                "initial.time applies only to a result file, and initial.file is none."
            )
        return tabulate(key, data, source, model) | {
            "file": file if isinstance(file, str) else NAME
        }


def _as_read(model: Model) -> tuple[object, ...]:
    """What of a model the reading of a table depends on."""
    return model.system, model.sizes, *(getattr(model, key) for key in AIR)


def _of_result(data: Initial, path: Path) -> dict[str, Any]:
    if data.quantity not in ("density", UNSTATED) or data.columns:
        raise InputError(
            f"initial.file = '{path}' is a result file, which holds the density. "
            "Remove initial.quantity and initial.columns."
        )
    from triwave.files.result_file import load

    own = {} if data.condensate is None else {"condensate": data.condensate}
    return start_from(load(path), data.time) | own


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
