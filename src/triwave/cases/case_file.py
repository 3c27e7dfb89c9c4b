"""From a TOML file or a dict to a checked case, and back. Loads no numerical library."""

import os
import re
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from triwave import limits
from triwave.cases.checking import BY_NAME, check, plain_item, to_plain
from triwave.cases.members import check_members
from triwave.cases.schema import Case
from triwave.cases.sections import SHARES, UNSTATED, Classes, Forcing, Layout
from triwave.errors import InputError, brief
from triwave.tables.text import decoded, read_bytes, tidied

CaseLike = str | os.PathLike[str] | Mapping[str, Any] | Case
_NAMED = ("parameters", "definitions", *BY_NAME)
_LONG_KEY = re.compile(
    rf"""(\.[ \t]*+([\w-]++|"[^"\n]{{0,99}}"|'[^'\n]{{0,99}}')[ \t]*+){{{limits.KEY_PARTS}}}"""
)
_READ = ("table", "spectrum", "note")
# Setting the key on the left removes those that it replaces.
_REPLACES = {
    "counts": ("density", "file", *_READ),
    "density": (
        "modes",
        "sample",
        "counts",
        "file",
        "time",
        "population",
        *Classes.model_fields,
        *_READ,
    ),
    "sample": _READ,
    "modes": ("density", "formula", "counts", "file", *_READ),
    "formula": ("modes", "time", "population", "file", *Layout.model_fields, *_READ),
    "times": ("file",),
    "values": ("file",),
    "file": ("times", "values", "modes", "counts", "density", "formula", *_READ),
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
    check_members(case := check(Case, _OPTIONAL[mode] | raw))
    case = case.model_copy(update={"experiments": None})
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
        raw = _with(raw, "", path, plain_item(path[-1], value), key)
    return dict(raw)


def flattened(section: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    """Nested keys as dotted ones. Data in place of a file stays whole."""
    flat: dict[str, Any] = {}
    for key, value in section.items():
        nested = isinstance(value, dict) and value and key.split(".")[-1] != "file"
        flat |= flattened(value, f"{prefix}{key}.") if nested else {prefix + key: value}
    return flat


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
        if name not in (*Forcing.model_fields, "rate"):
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
