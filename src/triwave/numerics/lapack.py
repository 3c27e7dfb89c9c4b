"""SciPy's LU routines, loaded without the rest of `scipy.linalg`, which takes ten times as long."""

import importlib.util
from importlib.machinery import PathFinder
from pathlib import Path
from typing import Any

import scipy

_NAMES = "dgetrf", "dgetrs"


def _routines() -> Any:
    folder = str(Path(scipy.__file__).parent / "linalg")
    try:
        spec = PathFinder.find_spec("scipy.linalg._flapack", [folder])
        if spec and spec.loader:
            module = importlib.util.module_from_spec(spec)
            spec.loader.exec_module(module)
            return [getattr(module, name) for name in _NAMES]
    except (ImportError, AttributeError):  # the module is private, and may change
        pass
    from scipy.linalg import lapack

    return [getattr(lapack, name) for name in _NAMES]


dgetrf, dgetrs = _routines()
