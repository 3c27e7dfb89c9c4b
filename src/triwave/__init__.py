"""Solver for isotropic wave kinetic equations and Smoluchowski's equation.

The names in ``__all__`` are the public interface; submodules are internal. Names load on first
use, so that importing the package costs nothing.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from triwave.errors import InputError, OutputError, SolverError, TriwaveError, TriwaveWarning
from triwave.version import __version__ as __version__

if TYPE_CHECKING:
    from triwave.api.blowup import blowup
    from triwave.api.branch import branch
    from triwave.api.convergence import converge
    from triwave.api.fitting import fit, sensitivity
    from triwave.api.result import Result, load
    from triwave.api.solving import run, solve
    from triwave.api.steady import steady
    from triwave.cases.systems import kernels, product, smoluchowski, system, wave_system
    from triwave.studies.sweeps.sweep import sweep
    from triwave.theories.closed_forms import closed_form
    from triwave.theories.kz import theory

__all__ = [
    "InputError",
    "OutputError",
    "Result",
    "SolverError",
    "TriwaveError",
    "TriwaveWarning",
    "blowup",
    "branch",
    "closed_form",
    "converge",
    "fit",
    "kernels",
    "load",
    "product",
    "run",
    "sensitivity",
    "smoluchowski",
    "solve",
    "steady",
    "sweep",
    "system",
    "theory",
    "wave_system",
]

_HOMES = {
    "api.blowup": ["blowup"],
    "api.branch": ["branch"],
    "api.convergence": ["converge"],
    "api.fitting": ["fit", "sensitivity"],
    "api.result": ["Result", "load"],
    "api.solving": ["run", "solve"],
    "api.steady": ["steady"],
    "cases.systems": ["kernels", "product", "smoluchowski", "system", "wave_system"],
    "studies.sweeps.sweep": ["sweep"],
    "theories.closed_forms": ["closed_form"],
    "theories.kz": ["theory"],
}


def __getattr__(name: str) -> Any:
    for module, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"triwave.{module}"), name)
    raise AttributeError(f"module 'triwave' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
