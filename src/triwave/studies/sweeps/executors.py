"""Where members run: local processes, or a Dask cluster. Both yield outcomes as they finish."""

import os
import queue
import signal
import sys
import threading
import time
from collections.abc import Generator, Iterator, Mapping
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Executor, Future, wait
from contextlib import contextmanager
from typing import Any

from triwave.cases.schema import Case
from triwave.errors import InputError, SolverError, brief
from triwave.studies.sweeps.member import Outcome, failure, solve_member

Outcomes = Generator[tuple[str, Outcome], None, None]
_CONNECT_SECONDS = 10
_IDLE_SECONDS = 30.0  # without a finished member, after which the workers are counted
_LOST = "The scheduler was lost. Run the sweep again to do what is missing."
_NO_WORKERS = (
    "The scheduler has no workers, so the sweep is waiting. Start some, or interrupt it and run it "
    "again later: with an output path, finished members are kept."
)


def on_processes(cases: Mapping[str, Case], mode: str, workers: int) -> Outcomes:
    """A dying process takes the whole pool down, so its suspects are then run one at a time."""
    waiting = list(cases)[::-1]
    while waiting:
        suspects = yield from _until_broken(cases, waiting, mode, min(workers, len(waiting)))
        for name in suspects:
            if (yield from _until_broken(cases, [name], mode, 1)):
                yield name, failure("Its process died twice. It may have run out of memory.")


def _until_broken(
    cases: Mapping[str, Case], waiting: list[str], mode: str, workers: int
) -> Generator[tuple[str, Outcome], None, list[str]]:
    """Take members off `waiting`. Returns those that were under way when a process died."""
    pool, running = _pool(workers), dict[Future[Outcome], str]()
    try:
        while waiting or running:
            while waiting and len(running) <= workers:
                future = pool.submit(solve_member, cases[waiting[-1]], mode)
                running[future] = waiting.pop()
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                if isinstance(error := future.exception(), BrokenExecutor):
                    raise error
                yield running.pop(future), failure(repr(error)) if error else future.result()
    except BrokenExecutor:
        pass
    finally:
        pool.shutdown(kill_workers=bool(running))
    return list(running.values())


@contextmanager
def processes(workers: int) -> Iterator[Executor]:
    """Local workers of one thread each, which end with the block."""
    pool = _pool(workers)
    try:
        yield pool
    except BrokenExecutor:
        raise SolverError("A worker's process died. It may have run out of memory.") from None
    finally:
        pool.shutdown(kill_workers=True)


def _pool(workers: int) -> Any:
    from loky import ProcessPoolExecutor

    single = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
    return ProcessPoolExecutor(workers, initializer=_serve, initargs=(os.getpid(),), env=single)


def _serve(parent: int) -> None:
    """A worker leaves Ctrl-C to its parent, and does not outlive it."""

    def watch() -> None:
        if sys.platform == "win32":  # where getppid never changes
            import _winapi

            handle = _winapi.OpenProcess(_winapi.SYNCHRONIZE, False, parent)
            _winapi.WaitForSingleObject(handle, _winapi.INFINITE)
        else:
            while os.getppid() == parent:
                time.sleep(1)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()


def on_cluster(cases: Mapping[str, Case], mode: str, address: str) -> Outcomes:
    """The scheduler sends the members of a lost worker to another."""
    try:
        import distributed
    except ImportError:
        raise InputError(
            "A scheduler needs Dask. Install triwave with its 'cluster' extra."
        ) from None
    try:
        client: Any = distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"Cannot reach a Dask scheduler at {brief(address)}: {error}. Check the address."
        ) from None
    with client:
        names = {
            client.submit(solve_member, case, mode, pure=False): name
            for name, case in cases.items()
        }
        for future in _as_finished(client, list(names)):
            if future.cancelled():
                raise SolverError(_LOST)
            try:
                outcome = future.result()
            except Exception as error:
                outcome = failure(f"{type(error).__name__}: {error}")
            yield names.pop(future), outcome
            future.release()


def _as_finished(client: Any, futures: list[Any]) -> Iterator[Any]:
    """Waiting is right while a job is queued, but it must not be silent."""
    finished: queue.SimpleQueue[Any] = queue.SimpleQueue()
    for future in futures:
        future.add_done_callback(finished.put)
    left, told = len(futures), False
    while left:
        try:
            future = finished.get(timeout=_IDLE_SECONDS)
        except queue.Empty:
            if client.status != "running":
                raise SolverError(_LOST) from None
            if not told and (told := not client.nthreads()):
                print(_NO_WORKERS, file=sys.stderr, flush=True)
            continue
        left, told = left - 1, False
        yield future
