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
from llvmlite.binding import parse_assembly
from numba.core import caching, registry, runtime

from triwave.errors import InputError

_Function = TypeVar("_Function", bound=Callable[..., Any])
_OPTIONS = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
_PACKAGE = Path(__file__).parents[1]


class _FromPython(registry.CPUDispatcher):  # type: ignore[misc]
    def get_call_template(self, *_: object) -> None:
        raise TypeError(f"Compiled code calls {self.__name__}, which must then be a helper.")


class _FromCompiled(registry.CPUDispatcher):  # type: ignore[misc]
    def get_call_template(self, args: Any, keywords: Any) -> Any:
        """One version for all constants, where Numba would compile one for each."""
        return super().get_call_template([numba.types.unliteral(each) for each in args], keywords)


def jit(function: _Function) -> _Function:
    """Compile on first call. Only Python may call the function; see `helper`.

    Numba caches beside the source, or in the user's cache folder if the install is read-only.
    If the home is read-only too, a private folder among the temporary files serves.
    """
    if numba.config.DISABLE_JIT:
        return cast(_Function, _refuse)
    compiled = numba.njit(function, _nrt=_allocates(function), **_OPTIONS)
    compiled.__class__ = _FromPython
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
    compiled = numba.njit(function, no_cpython_wrapper=True, _nrt=_allocates(function), **_OPTIONS)
    compiled.__class__ = _FromCompiled
    return cast(_Function, compiled)


def _refuse(*_: object) -> NoReturn:
    raise InputError(
        "NUMBA_DISABLE_JIT is set, but triwave's vector code runs only when compiled. Unset it."
    )


def _allocates(function: Callable[..., Any]) -> bool:
    """Code that makes no array needs no counts of references, and compiles and loads faster."""
    return any(name.endswith(("empty", "zeros")) for name in function.__code__.co_names)


@cache
def digest(*folders: str) -> str:
    """Of the sources in these folders of the package."""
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
            if _allocates(self._py_func):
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
        with contextlib.suppress(AttributeError):  # Numba's internals may change
            compiled.library._shared_module = _names_only(compiled.library)
        try:
            super().save_overload(signature, compiled)
        except OSError:
            self._remove(lambda name: True)  # the index may name code that was never written

    def _remove(self, unwanted: Callable[[str], bool]) -> None:
        with contextlib.suppress(OSError):
            for path in Path(self._cache_path).iterdir():
                if path.name.startswith(f"{self._stem}.") and unwanted(path.name):
                    path.unlink()


def _names_only(library: Any) -> Any:
    """In place of the code that others could inline, which is half the time of loading."""
    names = [each.name for each in library.get_defined_functions()]
    return parse_assembly("\n".join(f'define void @"{name}"() {{ unreachable }}' for name in names))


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
