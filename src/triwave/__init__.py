"""Solver for the isotropic 3-wave kinetic equation and Smoluchowski's equation.

The names in ``__all__`` are the public interface; submodules are internal. Names load on first
use, so that importing the package costs nothing.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from triwave.errors import InputError, OutputError, SolverError, TriwaveError, TriwaveWarning

if TYPE_CHECKING:
    from triwave.analysis.blowup import blowup
    from triwave.analysis.closed_forms import closed_form
    from triwave.analysis.convergence import converge
    from triwave.analysis.kz import theory
    from triwave.analysis.steady import steady
    from triwave.api import run, solve
    from triwave.io.result_file import load
    from triwave.model.catalogue import kernels, product, smoluchowski, system, wave_system
    from triwave.results.result import Result
    from triwave.sweeps.sweep import sweep

__version__ = "0.1.0"

__all__ = [
    "InputError",
    "OutputError",
    "Result",
    "SolverError",
    "TriwaveError",
    "TriwaveWarning",
    "blowup",
    "closed_form",
    "converge",
    "kernels",
    "load",
    "product",
    "run",
    "smoluchowski",
    "solve",
    "steady",
    "sweep",
    "system",
    "theory",
    "wave_system",
]

_HOMES = {
    "analysis.blowup": ["blowup"],
    "analysis.closed_forms": ["closed_form"],
    "analysis.convergence": ["converge"],
    "analysis.kz": ["theory"],
    "analysis.steady": ["steady"],
    "api": ["run", "solve"],
    "io.result_file": ["load"],
    "model.catalogue": ["kernels", "product", "smoluchowski", "system", "wave_system"],
    "results.result": ["Result"],
    "sweeps.sweep": ["sweep"],
}


def __getattr__(name: str) -> Any:
    for module, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"triwave.{module}"), name)
    raise AttributeError(f"module 'triwave' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
