"""Compilation, cached across processes.

Numba checks only a compiled function's own file, though the machine code also holds what it
inlined from others. So the cache is keyed on every source that compiled code can come from.
"""

import contextlib
import getpass
import hashlib
import os
import tempfile
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, NoReturn, TypeVar, cast

import numba
from numba.core import caching, runtime

from triwave.errors import InputError

_Function = TypeVar("_Function", bound=Callable[..., Any])
_OPTIONS = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
_PACKAGE = Path(__file__).parents[1]


def jit(function: _Function) -> _Function:
    """Compile a function that Python calls, on its first call.

    Numba caches beside the source, or in the user's cache folder if the install is read-only.
    If the home is read-only too, a private folder among the temporary files serves.
    """
    if numba.config.DISABLE_JIT:
        return cast(_Function, _refuse)
    compiled = numba.njit(function, **_OPTIONS)
    try:
        compiled._cache = _Cache(function)
    except RuntimeError:
        if folder := _private_folder():
            numba.config.CACHE_DIR = folder
            with contextlib.suppress(RuntimeError):
                compiled._cache = _Cache(function)
    return cast(_Function, compiled)


def helper(function: _Function) -> _Function:
    """Compile a function that only compiled code calls."""
    if numba.config.DISABLE_JIT:
        return function
    return cast(_Function, numba.njit(function, no_cpython_wrapper=True, **_OPTIONS))


def _refuse(*_: object) -> NoReturn:
    raise InputError(
        "NUMBA_DISABLE_JIT is set, but triwave's vector code runs only when compiled. Unset it."
    )


@cache
def digest(*folders: str) -> str:
    """A hash of the sources in these folders of the package."""
    paths = sorted(path for folder in folders for path in (_PACKAGE / folder).rglob("*.py"))
    return hashlib.sha256(b"".join(path.read_bytes() for path in paths)).hexdigest()[:12]


on_compile: list[Callable[[], None]] = []
"""Each is called, once, when compiling starts."""


class _Files:
    """An index for each signature. Numba numbers the entries of a shared one without a lock, so two
    processes that compile at once could swap theirs."""

    def __init__(self, folder: str, stem: str, stamp: str) -> None:
        self._folder, self._stem, self._stamp = folder, stem, stamp

    def load(self, key: Any) -> Any:
        return self._index(key).load(key)

    def save(self, key: Any, data: Any) -> None:
        self._index(key).save(key, data)

    def _index(self, key: Any) -> Any:
        name = f"{self._stem}.{hashlib.sha256(repr(key).encode()).hexdigest()[:12]}"
        return caching.IndexDataCacheFile(self._folder, name, self._stamp)


class _Cache(caching.FunctionCache):  # type: ignore[misc]
    """A cache that cannot be read or written costs time, and never the solve."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        self._stem, self._key = self._impl.filename_base, digest("numerics", "schemes", "stepping")
        self._cache_file = _Files(self._cache_path, f"{self._stem}.{self._key}", self._key)

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            # Numba's own method first imports all that it could compile, for a quarter of a second.
            runtime.rtsys.initialize(context)
            found = self._load_overload(signature, context)
        except Exception:  # unpickling a damaged file can raise anything
            self._remove(lambda name: True)
            found = None
        while found is None and on_compile:
            on_compile.pop()()
        return found

    def save_overload(self, signature: Any, compiled: Any) -> None:
        self._remove(lambda name: self._key not in name)
        try:
            super().save_overload(signature, compiled)
        except OSError:
            self._remove(lambda name: True)  # the index may name code that was never written

    def _remove(self, unwanted: Callable[[str], bool]) -> None:
        with contextlib.suppress(OSError):
            for path in Path(self._cache_path).iterdir():
                if path.name.startswith(f"{self._stem}.") and unwanted(path.name):
                    path.unlink()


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
