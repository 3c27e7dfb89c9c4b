"""From a TOML file or a dict to a checked case, and back. Loads no numerical library."""

import os
import re
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any, TypeVar, get_args

from pydantic import BaseModel, ValidationError

from triwave import limits
from triwave.cases.schema import Case
from triwave.cases.sections import SHARES, UNSTATED, Classes, Layout
from triwave.errors import InputError, brief, suggest
from triwave.tables.text import decoded, read_bytes, tidied

CaseLike = str | os.PathLike[str] | Mapping[str, Any] | Case
_Schema = TypeVar("_Schema", bound=BaseModel)
_NAMED = ("parameters", "definitions", "variables")
_LONG_KEY = re.compile(
    rf"""(\.[ \t]*+([\w-]++|"[^"\n]{{0,99}}"|'[^'\n]{{0,99}}')[ \t]*+){{{limits.KEY_PARTS}}}"""
)
_READ = ("table", "spectrum", "note")
# Setting the key on the left removes those that it replaces.
_REPLACES = {
    "counts": ("density", "file", *_READ),
    "density": ("modes", "sample", "counts", "file", "time", *Classes.model_fields, *_READ),
    "sample": _READ,
    "formula": ("file", *Layout.model_fields, *_READ),
    "file": ("modes", "counts", "density", "formula", *_READ),
}
# The sections that each command can do without.
_OPTIONAL: dict[str, dict[str, Any]] = {
    "run": {},
    "steady": {"time": {"end": 1.0}, "initial": {"density": 0}},
    "fit": {"time": {"end": 1.0}, "initial": {"density": 0}},
    "blowup": {"time": {"end": 1.0}},
}


def read_raw(case: CaseLike) -> tuple[dict[str, Any], Path]:
    """The unchecked keys of a case, and the folder that its paths are relative to."""
    if isinstance(case, Case | Mapping):
        return to_plain(case), Path()
    if not isinstance(case, str | os.PathLike):
        raise InputError(f"A case is the path of a TOML file or a dict, not {brief(case)}.")
    path = Path(case)
    name = f"the case file '{path}'"
    data = read_bytes(path, name, limits.CASE_BYTES)
    # UTF-8, which TOML prescribes, needs no library: that would slow every start.
    text = tidied(data.decode(errors="replace"))
    if {"\0", "\ufffd"} & set(text):
        text = decoded(data, name)
    _check_length(text, f"The case file '{path}'")
    try:
        return tomllib.loads(text), path.parent
    except (ValueError, RecursionError) as error:
        raise InputError(
            f"The case file '{path}' is not valid TOML: {error}. "
            "Formulas and names go in straight quotes, and numbers take a decimal point."
        ) from None


def _check_length(text: str, name: str) -> None:
    """TOML's parser takes a time that is quadratic in the parts of a key."""
    if _LONG_KEY.search(text):
        raise InputError(f"{name} has a key of too many parts: the limit is {limits.KEY_PARTS}.")


def check_case(raw: dict[str, Any], mode: str = "run") -> Case:
    """Check a case for the command `mode`."""
    case = check(Case, _OPTIONAL[mode] | raw)
    if mode != "run" and case.method.scheme != "galerkin":
        raise InputError(
            f"{mode} needs the galerkin scheme, not method.scheme = '{case.method.scheme}'. "
            "Set method.scheme = 'galerkin'."
        )
    return case


def override(raw: dict[str, Any], values: Mapping[str, Any]) -> dict[str, Any]:
    """A copy of `raw` with dotted keys set, such as "model.theta" or "initial.modes.1.sigma"."""
    for key, value in values.items():
        _check_length(key, "An override")
        path = key.split(".")
        raw = _with(raw, "", path, _plain_item(path[-1], value), key)
    return dict(raw)


def _with(section: Any, name: str, path: list[str], value: Any, key: str) -> Any:
    if not path:
        return value
    first, *rest = path
    if isinstance(section, list) and first.isdecimal():
        if not 1 <= (place := int(first)) <= len(section):
            raise InputError(f"Cannot set {key}: '{name}' has the places 1 to {len(section)}.")
        item = _with(section[place - 1], first, rest, value, key)
        return [*section[: place - 1], item, *section[place:]]
    if not isinstance(section, dict):
        if name not in ("source", "damping", "growth", "diameter_growth", "rate"):
            raise InputError(f"Cannot set {key}: '{name}' is a value, not a section.")
        section = {"formula": section}
    if first == "sample" and section.get("quantity") in ("count", *SHARES):  # as it was read
        section = section | {"quantity": UNSTATED}
    replaced = _REPLACES.get(first, ()) if name not in ("", *_NAMED) and not rest else ()
    kept = {k: item for k, item in section.items() if k not in replaced}
    return kept | {first: _with(section.get(first, {}), first, rest, value, key)}


def parse_value(text: str) -> Any:
    """A value typed on the command line: TOML if it reads as such, else the text itself."""
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except (ValueError, RecursionError):
        try:
            return float(text)
        except ValueError:
            return text.strip()


def to_plain(value: Any) -> Any:
    """Sections, arrays, tuples and paths as the dicts, lists and strings that TOML would give."""
    if isinstance(value, BaseModel):
        value = {key: item for key, item in value if item is not None and item != []}
    if isinstance(value, Mapping):
        return {key: _plain_item(key, item) for key, item in value.items() if item is not None}
    if isinstance(value, list | tuple | range):
        return [item if type(item) is float else to_plain(item) for item in value]
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if hasattr(value, "spec"):
        return to_plain(value.spec)
    return value.tolist() if hasattr(value, "tolist") else value


def _plain_item(key: str, value: Any) -> Any:
    """Data that stands in place of a file keeps its type, which tells its layout."""
    return value if key == "file" and not isinstance(value, os.PathLike) else to_plain(value)


def check(schema: type[_Schema], raw: object, prefix: tuple[str, ...] = ()) -> _Schema:
    """Validate `raw`, turning the first complaint into one clear message."""
    try:
        return schema.model_validate(raw)
    except ValidationError as failure:
        # A misspelt key also shows as a missing one, and is the better thing to say.
        error = min(failure.errors(), key=lambda e: e["type"] != "extra_forbidden")
    cause = error.get("ctx", {}).get("error")
    if isinstance(cause, InputError):
        raise cause
    path = (*prefix, *(part for part in error["loc"] if isinstance(part, str)))
    key, value = ".".join(path), brief(error["input"])
    match error["type"]:
        case "extra_forbidden":
            message = f"Unknown key {key} = {value}. {_nearest_key(path)}"
        case "missing":
            keys = ", ".join(_keys().get(path, [])[:4])
            remedy = f"Add the section [{key}] ({keys}, ...)." if keys else "Add it to the case."
            message = f"{key} is missing. {remedy}"
        case "literal_error":
            choices = error["ctx"]["expected"].replace(" or ", ", ").replace("'", "").split(", ")
            # The nearest name of a quantity is often that of another quantity.
            word = "" if path[-1] == "quantity" else str(error["input"])
            choices = [each for each in choices if each not in (UNSTATED, *SHARES)]
            message = f"{key} = {value} is not known. {suggest(word, choices)}"
        case "model_type":
            message = f"{key} = {value} should be a section, [{key}], with keys of its own."
        case _:
            rule = error["msg"].removeprefix("Value error, ").removeprefix("Input ")
            quoted = isinstance(error["input"], str) and error["type"].endswith("_type")
            message = f"{key} = {value}: {rule}{', without quotes' if quoted else ''}."
    raise InputError(message)


def check_key(key: str) -> None:
    """Refuse a dotted key that no case can have."""
    path = tuple(part for part in key.split(".") if not part.isdecimal()) or (key,)
    path = ("variables", *path[2:]) if path[0] == "variables" and path[2:] else path
    if path[:-1] not in (("parameters",), ("definitions",)) and path[-1] not in _keys().get(
        path[:-1], []
    ):
        raise InputError(f"Unknown key {key}. {_nearest_key(path)}")


def _keys(
    schema: type[BaseModel] = Case, path: tuple[str, ...] = ()
) -> dict[tuple[str, ...], list[str]]:
    """The keys of every section, by the section's path."""
    found = {path: list(schema.model_fields)}
    for name, field in schema.model_fields.items():
        kinds = [field.annotation]
        for kind in kinds:
            kinds += get_args(kind)
            if isinstance(kind, type) and issubclass(kind, BaseModel):
                found |= _keys(kind, (*path, name))
    return found


def _nearest_key(path: tuple[str, ...]) -> str:
    sections, path = _keys(), ("variables", path[-1]) if path[0] == "variables" else path
    for section, keys in sections.items():
        if path[-1] in keys and section:
            return f"Did you mean '{'.'.join((*section, path[-1]))}'?"
    while path[:-1] not in sections:
        path = path[:-1]
    return suggest(path[-1], sections[path[:-1]])
