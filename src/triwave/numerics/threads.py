"""Threads: none for small work, where waking them costs more than they save."""

import os
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache
from itertools import pairwise
from typing import Any, TypeVar

_Value = TypeVar("_Value")
_ALONE = ContextVar("alone", default=False)
_LIMITING = threading.RLock()


def cores() -> int:
    """The cores that this process may run on, within its container's quota."""
    from loky import cpu_count

    return int(cpu_count())


_cores_at_first = cache(cores)  # asking reads files


def available() -> int:
    """The threads that a solve may use."""
    if _ALONE.get():
        return 1
    for name in ("TRIWAVE_THREADS", "OMP_NUM_THREADS"):
        if (value := os.environ.get(name, "")).isdecimal():
            return max(1, min(int(value), _cores_at_first()))
    return _cores_at_first()


@contextmanager
def alone() -> Iterator[None]:
    """Use one thread, because other solves have the other cores."""
    token = _ALONE.set(True)
    try:
        yield
    finally:
        _ALONE.reset(token)


@cache
def _blas() -> Any:
    from threadpoolctl import ThreadpoolController

    from triwave.numerics import lapack  # noqa: F401  (its BLAS must be loaded to be found)

    return ThreadpoolController().select(user_api="blas")


@contextmanager
def blas_threads(count: int) -> Iterator[None]:
    """BLAS has one limit for the whole process, so only one thread at a time may change it."""
    if not _LIMITING.acquire(blocking=False):
        yield
        return
    try:
        with _blas().limit(limits=count):
            yield
    finally:
        _LIMITING.release()


@cache
def _pool(_process: int) -> ThreadPoolExecutor:
    """One pool for each process, since threads do not survive a fork."""
    return ThreadPoolExecutor(cores())


def in_shares(work: Callable[[int, int], _Value], size: int, smallest: int) -> list[_Value]:
    """Call work(start, stop) on shares of range(size), none under `smallest`, side by side."""
    count = min(available(), size // smallest) if size >= 2 * smallest else 1
    if count == 1:
        return [work(0, size)]
    first, *others = pairwise(size * i // count for i in range(count + 1))
    futures = [_pool(os.getpid()).submit(work, *share) for share in others]
    return [work(*first), *(future.result() for future in futures)]
