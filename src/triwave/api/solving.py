"""`run` and `solve`: a case in, a result out."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from triwave.api import running
from triwave.api.result import PathLike, Result, present, public_errors
from triwave.cases.case_file import CaseLike
from triwave.cases.sections import Forcing, Function
from triwave.errors import InputError, brief
from triwave.files.attachments import start_from
from triwave.files.case_reading import read_case
from triwave.model.system import System

Initial = Function | Result | Sequence[float] | Mapping[str, Any]


def run(
    case: CaseLike,
    output: PathLike | None = None,
    *,
    overrides: Mapping[str, Any] | None = None,
    resume: bool = False,
    overwrite: bool = False,
    progress: bool = True,
) -> Result:
    """Solve a case: the path of a TOML file, or a dict of the same shape.

    `overrides` sets dotted keys, such as {"model.theta": 0.5}. With an `output` path, the result is
    written there and a long run leaves checkpoints; `resume` then continues an interrupted run, or
    extends a finished one. A run that fails raises SolverError, whose `result` is what it reached.
    """
    checked = read_case(case, overrides)
    if resume and output is None:
        raise InputError("resume=True needs the output path of the run to continue.")
    with public_errors():
        if output is None:
            return present(running.in_memory(checked, None, progress))
        return present(running.to_file(checked, Path(output), resume, overwrite, progress))


def solve(
    system: System,
    initial: Initial | None = None,
    *,
    omega_max: float,
    end: float,
    omega_min: float = 0.0,
    boundary: str | None = None,
    source: Function | Result | Mapping[str, Any] | None = None,
    damping: Function | None = None,
    growth: Function | None = None,
    diameter_growth: Function | None = None,
    diffusion: Function | None = None,
    diameter_diffusion: Function | None = None,
    breakage: Mapping[str, Function] | None = None,
    nucleation: Function | Mapping[str, Function] | None = None,
    variables: Mapping[str, Mapping[str, Function]] | None = None,
    definitions: Mapping[str, Function] | None = None,
    populations: Mapping[str, Mapping[str, Any]] | None = None,
    transfers: Mapping[str, Mapping[str, Any]] | None = None,
    collisions: Mapping[str, Mapping[str, Any]] | None = None,
    factor: Function | None = None,
    condensate: bool | float = False,
    save: int | Sequence[float] = 11,
    quantity: str = "density",
    breakpoints: Sequence[float] = (),
    time_breakpoints: Sequence[float] = (),
    discrete: bool | None = None,
    parameters: Mapping[str, float] | None = None,
    progress: bool = True,
    **method: Any,
) -> Result:
    """Solve from t = 0 to `end`.

    `initial` is a function of ω, a formula, or a result whose last spectrum starts this run;
    `source`, `damping` and `growth` are functions of ω, or of ω and t; `breakage` has the keys of
    a case's [breakage]. `quantity` says what `initial` and
    `source` give, such as "n(k)". Other keywords are those of a case's [method], such as
    `tolerance`, `scheme`, `cells` or `edges`. The `boundary` is open by default, and closed for
    a 4-wave system. With `discrete`, sizes are whole, and `initial` may list their counts.

    `variables` has an `initial` and a `rate` for each name. A callable gets variables, definitions,
    M0 to M3 and `uptake` by naming them as arguments, after the size if it takes one. `factor`
    multiplies the kernels. For four waves, `condensate` is True, or its action at t = 0.

    `populations`, `transfers` and `collisions` have the keys of a case's sections, by name. A
    population may also use the keywords `system`, `initial`, `source`, `growth` and so on.
    """
    if not isinstance(system, System):
        raise InputError(f"solve takes a system, such as triwave.product(1), not {brief(system)}.")
    domain = {"omega_min": omega_min, "omega_max": omega_max, "boundary": boundary}
    held = {} if isinstance(condensate, bool) else {"condensate": condensate}
    own = {"factor": factor, "condensate": condensate is not False or None}
    spectrum = {
        "initial": initial,
        "source": source,
        "damping": damping,
        "growth": growth,
        "diameter_growth": diameter_growth,
        "diffusion": diffusion,
        "diameter_diffusion": diameter_diffusion,
        "nucleation": nucleation,
        "breakage": breakage,
    }
    case: dict[str, Any] = {
        "parameters": {**dict(system.parameters), **(parameters or {})} or None,
        "definitions": definitions,
        "variables": variables,
        "model": {**dict(system.spec), **{key: x for key, x in own.items() if x is not None}},
        "domain": domain | {"breakpoints": breakpoints, "discrete": discrete},
        **_sections(spectrum, quantity),
        "populations": None
        if populations is None
        else {
            name: _population(name, keys, initial, quantity) for name, keys in populations.items()
        },
        "transfers": transfers,
        "collisions": collisions,
        "time": {"end": end, "save": save, "breakpoints": time_breakpoints},
        "method": method,
    }
    case["initial"] = case["initial"] | held if "initial" in case else None
    with public_errors():
        return present(running.in_memory(read_case(case), None, progress))


def _population(name: str, keys: Any, shared: Initial | None, quantity: str) -> Any:
    """A result with populations starts each of its namesakes."""
    if not isinstance(keys, Mapping):
        return keys
    if isinstance(shared, Result) and shared.populations and "initial" not in keys:
        keys = {**keys, "initial": shared.population(name)}
    return _sections(keys, quantity)


def _sections(keywords: Mapping[str, Any], quantity: str) -> dict[str, Any]:
    """The sections of a case, from the keywords that state one spectrum. Sections pass as given."""
    found = {"model" if key == "system" else key: x for key, x in keywords.items() if x is not None}
    forcing = {key: found.pop(key) for key in Forcing.model_fields if key in found}
    forcing |= found.get("forcing", {})
    if isinstance(found.get("model"), System):
        found["model"] = dict(found["model"].spec)
    if "initial" in found:
        found["initial"] = _amount(found["initial"], "density", quantity)
    if "source" in forcing:
        forcing["source"] = _amount(forcing["source"], "formula", quantity)
    if not isinstance(found.get("nucleation", {}), Mapping):
        found["nucleation"] = {"rate": found["nucleation"]}
    return found | ({"forcing": forcing} if forcing else {})


def _amount(given: Any, key: str, quantity: str) -> dict[str, Any]:
    """Initial data or a source, whose formula stands under this `key`."""
    if isinstance(given, Result):
        return start_from(given._solution)
    if isinstance(given, Mapping):
        return dict(given)
    listed = hasattr(given, "__len__") and not isinstance(given, str)
    return {"counts" if listed else key: given, "quantity": quantity}
