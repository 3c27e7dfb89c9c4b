"""`run` and `solve`: a case in, a result out."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from triwave.api import running
from triwave.api.result import PathLike, Result, present, public_errors
from triwave.cases.case_file import CaseLike
from triwave.cases.sections import Function
from triwave.errors import InputError, brief
from triwave.files.attachments import start_from
from triwave.files.case_reading import read_case
from triwave.model.system import System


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
    initial: Function | Result | Sequence[float],
    *,
    omega_max: float,
    end: float,
    omega_min: float = 0.0,
    boundary: str | None = None,
    source: Function | None = None,
    damping: Function | None = None,
    growth: Function | None = None,
    diameter_growth: Function | None = None,
    breakage: Mapping[str, Function] | None = None,
    nucleation: Function | Mapping[str, Function] | None = None,
    variables: Mapping[str, Mapping[str, Function]] | None = None,
    definitions: Mapping[str, Function] | None = None,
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
    """
    if not isinstance(system, System):
        raise InputError(f"solve takes a system, such as triwave.product(1), not {brief(system)}.")
    start = {
        "counts"
        if hasattr(initial, "__len__") and not isinstance(initial, str)
        else "density": initial,
        "quantity": quantity,
    }
    domain = {"omega_min": omega_min, "omega_max": omega_max, "boundary": boundary}
    held = {} if isinstance(condensate, bool) else {"condensate": condensate}
    own = {"factor": factor, "condensate": condensate is not False or None}
    case = {
        "parameters": {**dict(system.parameters), **(parameters or {})} or None,
        "definitions": definitions,
        "variables": variables,
        "model": {**dict(system.spec), **{key: x for key, x in own.items() if x is not None}},
        "domain": domain | {"breakpoints": breakpoints, "discrete": discrete},
        "initial": (start_from(initial._solution) if isinstance(initial, Result) else start) | held,
        "forcing": {
            "source": None if source is None else {"formula": source, "quantity": quantity},
            "damping": damping,
            "growth": growth,
            "diameter_growth": diameter_growth,
        },
        "nucleation": nucleation
        if isinstance(nucleation, Mapping | None)
        else {"rate": nucleation},
        "breakage": breakage,
        "time": {"end": end, "save": save, "breakpoints": time_breakpoints},
        "method": method,
    }
    with public_errors():
        return present(running.in_memory(read_case(case), None, progress))
