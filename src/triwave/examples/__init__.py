"""The shipped cases. The first comment of each gives the command that it is meant for."""

import tomllib
from importlib.resources import files
from pathlib import Path
from typing import Any

from triwave import atomic
from triwave.errors import InputError, brief, suggest


def _cases() -> dict[str, dict[str, Any]]:
    shipped = sorted(file.name for file in files(__name__).iterdir() if file.name.endswith(".toml"))
    return {name[:-5]: tomllib.loads(_read(name).decode()) for name in shipped}


def _read(name: str) -> bytes:
    return files(__name__).joinpath(name).read_bytes()


def titles() -> dict[str, str]:
    return {name: case["title"] for name, case in _cases().items()}


def groups() -> dict[str, dict[str, str]]:
    """The titles by the kind of user."""
    found: dict[str, dict[str, str]] = {"Waves": {}, "Particles": {}, "Fitting": {}}
    for name, case in _cases().items():
        particles = case["model"].get("system") in ("smoluchowski", "aerosol")
        group = (
            "Fitting"
            if _read(f"{name}.toml").startswith(b"# triwave fit")
            else "Particles"
            if particles
            else "Waves"
        )
        found[group][name] = case["title"]
    return found


def copy(name: str, target: Path | None, overwrite: bool) -> list[Path]:
    """Write the case, and beside it the tables that it reads. Returns their paths."""
    name = name.lower().removesuffix(".toml")
    if name not in titles():
        raise InputError(f"There is no example {brief(name)}. {suggest(name, titles())}")
    if target is None or target.is_dir():
        target = (target or Path()) / f"{name}.toml"
    contents = {target: _read(f"{name}.toml")}
    for table in sorted(file.name for file in files(__name__).iterdir()):
        if table.endswith(".csv") and table.startswith((f"{name}.", f"{name}-")):
            contents[target.with_name(table)] = _read(table)
    for path in contents:
        atomic.check_writable(path, overwrite)
    for path, content in contents.items():
        atomic.write(path, content, overwrite)
    return list(contents)
