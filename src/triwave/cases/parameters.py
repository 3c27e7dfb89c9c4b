"""The numbers of a case that can be studied: its parameters, and others by their dotted keys."""

from collections.abc import Mapping, Sequence

from triwave.cases.case_file import check_case, override
from triwave.cases.checking import BY_NAME, to_plain
from triwave.cases.schema import Case
from triwave.cases.systems import default_of
from triwave.errors import InputError, brief, suggest
from triwave.model.expression import Nudge

_SECTIONS = ("model", "initial", "forcing", "breakage", "nucleation", "definitions", *BY_NAME)
_LABELS = ("dimension", "sample", "time", "columns", "table", "spectrum", "shape")


def chosen(case: Case, names: Sequence[str] | None) -> dict[str, float]:
    """The values of these parameters or dotted keys; by default all of [parameters]."""
    if case.method.scheme != "galerkin":
        raise InputError("Derivatives need the galerkin scheme. Set method.scheme = 'galerkin'.")
    known = dict(case.names.parameters)
    found = {x: _value(case, x) for x in ([names] if isinstance(names, str) else names or known)}
    if not found:
        raise InputError(
            "There is nothing to vary. Add [parameters], or name a key such as model.theta."
        )
    return found


def with_values(case: Case, values: Mapping[str, float]) -> Case:
    return check_case(override(to_plain(case), {_key(k): float(v) for k, v in values.items()}))


def nudged(case: Case, name: str, change: float) -> Case:
    """The case to first order in a `change` of a number that is 0 in it."""
    section, _, parameter = _key(name).partition(".")
    if section != "parameters":  # such a number is a whole formula, or an exponent
        return with_values(case, {name: change})
    return case.model_copy(update={section: {**(case.parameters or {}), parameter: Nudge(change)}})


def _key(name: str) -> str:
    return name if "." in name else f"parameters.{name}"


def _value(case: Case, name: str) -> float:
    path, value = _key(name).split("."), to_plain(case)
    if path[0] == "variables" and path[-1] == "initial" and path[1] in case.carried:
        raise InputError(
            f"{name} has no effect, since the variable goes on from the initial result. "
            f"Set variables.{path[1]}.reset = true."
        )
    for part in path:
        if isinstance(value, list):
            value = {str(place): item for place, item in enumerate(value, 1)}
        value = value.get(part) if isinstance(value, dict) else None
    if value is None and path[:-1] == ["model"]:
        value = default_of(case.model, path[-1])
    value = value.get("formula") if isinstance(value, dict) else value
    inner = path[2:] if path[0] == "populations" and path[3:] else path
    smooth = path[0] == "parameters" or (path[0] in _SECTIONS and inner[1] not in _LABELS)
    smooth &= path[0] != "inputs" or path[2:3] == ["values"]
    if smooth and isinstance(value, int | float):
        return float(value)
    known = dict(case.names.parameters)
    hint = suggest(name, known) if known and "." not in name else "Name it in [parameters]."
    raise InputError(
        f"{brief(name)} is no parameter, nor a number of the model, the data or a process. {hint}"
    )
