"""Between checked sections and plain keys, with clear messages. Loads no numerical library."""

import os
from collections.abc import Mapping
from typing import Any, TypeVar, get_args

from pydantic import BaseModel, ValidationError

from triwave.cases.schema import Case
from triwave.cases.sections import SHARES, UNSTATED
from triwave.errors import InputError, brief, suggest

BY_NAME = ("variables", "populations", "transfers", "collisions", "inputs", "experiments")
"""The sections whose keys stand under a name of the user's."""
_Schema = TypeVar("_Schema", bound=BaseModel)
_OF_POPULATIONS = ("model", "initial", "forcing", "nucleation", "breakage")


def to_plain(value: Any) -> Any:
    """Sections, arrays, tuples and paths as the dicts, lists and strings that TOML would give."""
    if isinstance(value, BaseModel):
        value = {key.removesuffix("_"): x for key, x in value if x is not None and x != []}
    if isinstance(value, Mapping):
        return {key: plain_item(key, item) for key, item in value.items() if item is not None}
    if isinstance(value, list | tuple | range):
        return [item if type(item) is float else to_plain(item) for item in value]
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if hasattr(value, "spec"):
        return to_plain(value.spec)
    return value.tolist() if hasattr(value, "tolist") else value


def plain_item(key: str, value: Any) -> Any:
    """Data that stands in place of a file keeps its type, which tells its layout."""
    return (
        value
        if str(key).split(".")[-1] in ("file", "data") and not isinstance(value, os.PathLike)
        else to_plain(value)
    )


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
    path = _general(path)
    if path[:-1] not in (("parameters",), ("definitions",)) and path[-1] not in _keys().get(
        path[:-1], []
    ):
        raise InputError(f"Unknown key {key}. {_nearest_key(path)}")


def _general(path: tuple[str, ...]) -> tuple[str, ...]:
    """The path without the user's name. A population's sections are those of the case."""
    if path[0] not in BY_NAME or not path[2:]:
        return path
    return (
        path[2:]
        if path[0] == "populations" and path[2] in _OF_POPULATIONS
        else (path[0], *path[2:])
    )


def _keys(
    schema: type[BaseModel] = Case, path: tuple[str, ...] = ()
) -> dict[tuple[str, ...], list[str]]:
    """The keys of every section, by the section's path."""
    found = {path: [name.removesuffix("_") for name in schema.model_fields]}
    for name, field in schema.model_fields.items():
        kinds = [field.annotation]
        for kind in kinds:
            kinds += get_args(kind)
            if isinstance(kind, type) and issubclass(kind, BaseModel):
                found |= _keys(kind, (*path, name))
    return found


def _nearest_key(path: tuple[str, ...]) -> str:
    sections, path = _keys(), _general(path)
    for section, keys in sections.items():
        if path[-1] in keys and section:
            return f"Did you mean '{'.'.join((*section, path[-1]))}'?"
    while path[:-1] not in sections:
        path = path[:-1]
    return suggest(path[-1], sections[path[:-1]])
