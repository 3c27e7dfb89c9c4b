"""Compilation, cached across processes."""

import getpass
import os
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

_Function = TypeVar("_Function", bound=Callable[..., Any])
_OPTIONS = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}


def jit(function: _Function) -> _Function:
    """Compile on first call.

    Numba caches beside the source, or in the user's cache folder if the install is read-only.
    If the home is read-only too, a private folder among the temporary files serves.
    """
    try:
        return cast(_Function, numba.njit(function, cache=True, **_OPTIONS))
    except RuntimeError:
        folder = _private_folder()
    if folder:
        numba.config.CACHE_DIR = folder
    return cast(_Function, numba.njit(function, cache=bool(folder), **_OPTIONS))


def helper(function: _Function) -> _Function:
    """Compile a function that only compiled code calls."""
    return cast(_Function, numba.njit(function, no_cpython_wrapper=True, **_OPTIONS))


def _private_folder() -> str | None:
    """A folder that only this user can write to: cached code is executed."""
    try:
        user = os.getuid() if hasattr(os, "getuid") else getpass.getuser()
        folder = Path(tempfile.gettempdir()) / f"triwave-cache-{user}"
        folder.mkdir(mode=0o700, exist_ok=True)
        status = folder.lstat()
    except OSError:
        return None
    private = isinstance(user, str) or (status.st_uid == user and not status.st_mode & 0o077)
    return str(folder) if private else None
