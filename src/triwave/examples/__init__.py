"""The shipped cases. The first comment of each gives the command that it is meant for."""

import tomllib
from importlib.resources import files
from pathlib import Path

from triwave import atomic
from triwave.errors import InputError, brief, suggest


def titles() -> dict[str, str]:
    cases = {
        file.name[:-5]: file for file in files(__name__).iterdir() if file.name.endswith(".toml")
    }
    return {name: tomllib.loads(cases[name].read_text("utf-8"))["title"] for name in sorted(cases)}


def groups() -> dict[str, dict[str, str]]:
    """The titles by the kind of user."""
    found: dict[str, dict[str, str]] = {"Waves": {}, "Particles": {}}
    for name, title in titles().items():
        model = tomllib.loads(files(__name__).joinpath(f"{name}.toml").read_text("utf-8"))["model"]
        particles = model.get("system") in ("smoluchowski", "aerosol")
        found["Particles" if particles else "Waves"][name] = title
    return found


def copy(name: str, target: Path | None, overwrite: bool) -> list[Path]:
    """Write the case, and beside it the table that it reads. Returns their paths."""
    name = name.lower().removesuffix(".toml")
    if name not in titles():
        raise InputError(f"There is no example {brief(name)}. {suggest(name, titles())}")
    if target is None or target.is_dir():
        target = (target or Path()) / f"{name}.toml"
    contents = {target: files(__name__).joinpath(f"{name}.toml").read_bytes()}
    if table := tomllib.loads(contents[target].decode()).get("initial", {}).get("file"):
        contents[target.with_name(table)] = files(__name__).joinpath(table).read_bytes()
    for path in contents:
        atomic.check_writable(path, overwrite)
    for path, content in contents.items():
        atomic.write(path, content, overwrite)
    return list(contents)
