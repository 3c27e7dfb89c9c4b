"""Read the files that a case names into the case, which then stands on its own."""

from functools import reduce
from pathlib import Path
from typing import TYPE_CHECKING, Any

from triwave.atomic import is_netcdf
from triwave.cases.checking import check, to_plain
from triwave.cases.members import Member, check_members, parts_of, spectra_of
from triwave.cases.schema import Case
from triwave.cases.sections import AIR, UNSTATED, Amount, Damping, Initial, Model, Source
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
        logs = {k: x for k, x in (case.inputs or {}).items() if x.times is None}
        if not logs and all(
            data.file is None for part in parts_of(case) for data in part.data().values()
        ):
            return case
        raw = to_plain(case)
        for name, given in logs.items():
            from triwave.files.inputs import read_input

            assert given.file is not None
            how = name, given.file, repr((given, case.time_unit))
            if how not in self._read:
                self._read[how] = read_input(name, given, self.source(given.file), case)
            raw["inputs"][name] |= self._read[how] | {
                "file": given.file if isinstance(given.file, str) else NAME
            }
        for part in spectra_of(case):
            for key, data in part.data().items():
                if data.file is None or data.table is not None or getattr(data, "spectrum", None):
                    continue
                name = part.role.name if isinstance(part, Member) else ""
                how = key, data.file, repr((data, _as_read(part.model), name))
                if how not in self._read:
                    self._read[how] = self._contents(key, data, data.file, part.model, name)
                section = to_plain(data) | self._read[how]
                *path, last = (
                    key if _as_shared(case, part, key, section) else part.names.key(key)
                ).split(".")
                reduce(lambda within, x: within.setdefault(x, {}), path, raw)[last] = section
                if (
                    (unit := section.get("size_unit"))
                    and case.model.sizes
                    and not case.model.sizes.unit
                ):
                    raw["model"]["size_unit"] = unit
        check_members(attached := check(Case, raw))
        return attached

    def source(self, file: str | InMemory) -> Path | InMemory:
        return file if isinstance(file, InMemory) else self._folder / Path(file).expanduser()

    def _contents(
        self,
        key: str,
        data: Initial | Source | Damping,
        file: str | InMemory,
        model: Model,
        name: str,
    ) -> dict[str, Any]:
        from triwave.cases.tabulating import tabulate

        source = self.source(file)
        if isinstance(data, Amount) and isinstance(source, Path) and is_netcdf(source):
            return _of_result(key, data, source, name)
        for unused in (x for x in ("time", "population") if getattr(data, x, None) is not None):
            raise InputError(
                f"{key}.{unused} applies only to a result file, and {key}.file is none."
            )
        return tabulate(key, data, source, model) | {
            "file": file if isinstance(file, str) else NAME
        }


def _as_read(model: Model) -> tuple[object, ...]:
    """What of a model the reading of a table depends on."""
    return model.system, model.sizes, *(getattr(model, key) for key in AIR)


def _as_shared(case: Case, part: Case, key: str, section: dict[str, Any]) -> bool:
    """Whether the `section` that a member has read is the case's own, and serves all alike."""
    inherits = part.data()[key] is case.data().get(key) and "spectrum" not in section
    return inherits and _as_read(part.model) == _as_read(case.model)


def _of_result(key: str, data: Amount, path: Path, name: str) -> dict[str, Any]:
    """The population `name` takes its namesake's spectrum, unless the `data` names another."""
    if data.quantity not in ("density", UNSTATED) or data.columns:
        raise InputError(
            f"{key}.file = '{path}' is a result file, which holds the density. "
            f"Remove {key}.quantity and {key}.columns."
        )
    from triwave.files.result_file import load

    result = load(path)
    if data.population or (name and result.populations):
        try:
            result = result.whole.part(data.population or name)
        except InputError as error:
            raise InputError(f"In '{path}': {error} Choose one by {key}.population.") from None
    if not isinstance(data, Initial):
        return {"spectrum": _spectrum_of(result, data.time), "quantity": "density"}
    own = {} if data.condensate is None else {"condensate": data.condensate}
    return start_from(result, data.time) | own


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
    variables = {
        name: x for name, x in frame.scalars.items() if name in (result.case.variables or ())
    }
    optional = {"of": frame.basis.name, "variables": variables}
    return spectrum | {key: value for key, value in optional.items() if value}
