"""A progress bar that appears only when work takes a while: in terminals, notebooks and logs."""

import html
import sys
import time
from typing import Any, Self

from triwave.numerics import jit

_PATIENCE = 0.7  # seconds before the bar appears
_REFRESH = 0.1
_LOG_EVERY = 10.0


class Progress:
    def __init__(self, enabled: bool = True) -> None:
        self._due = time.monotonic() + _PATIENCE if enabled else float("inf")
        self._enabled = enabled
        self._display: _Terminal | _Notebook | _Log | None = None

    def __enter__(self) -> Self:
        if self._enabled:
            jit.on_compile[:] = [_announce]
        return self

    def __exit__(self, *_: object) -> None:
        jit.on_compile.clear()
        if self._display:
            self._display.close()

    def show(self, stage: str, share: float) -> None:
        if time.monotonic() < self._due:
            return
        self._display = self._display or _choose()
        self._display.update(stage, min(max(share, 0.0), 1.0))
        self._due = time.monotonic() + _REFRESH


def _announce() -> None:
    print("Compiling. Later runs reuse the code.", file=sys.stderr, flush=True)


def _choose() -> "_Terminal | _Notebook | _Log":
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    if hasattr(shell, "kernel"):
        return _Notebook()
    return _Terminal() if sys.stderr.isatty() else _Log()


class _Terminal:
    def __init__(self) -> None:
        from rich import console, progress

        self._bar = progress.Progress(
            progress.TextColumn("{task.description}", markup=False),
            progress.BarColumn(),
            progress.TaskProgressColumn(),
            progress.TimeElapsedColumn(),
            console=console.Console(stderr=True),
            transient=True,
            redirect_stdout=False,
        )
        self._task = self._bar.add_task("", total=1)
        self._bar.start()

    def update(self, stage: str, share: float) -> None:
        self._bar.update(self._task, description=stage, completed=min(share, 0.999))

    def close(self) -> None:
        self._bar.stop()


class _Notebook:
    """A plain HTML bar, which needs no widget extension."""

    def __init__(self) -> None:
        self._handle: Any = sys.modules["IPython.display"].display({}, raw=True, display_id=True)

    def update(self, stage: str, share: float) -> None:
        bar = f'<progress value="{share:.3f}"></progress> {html.escape(stage)}'
        self._handle.update({"text/html": bar, "text/plain": f"{stage} {share:.0%}"}, raw=True)

    def close(self) -> None:
        self._handle.update({"text/html": "", "text/plain": ""}, raw=True)


class _Log:
    def __init__(self) -> None:
        self._due = time.monotonic() + _LOG_EVERY / 2

    def update(self, stage: str, share: float) -> None:
        if time.monotonic() >= self._due:
            print(f"{stage}: {share:.0%}", file=sys.stderr, flush=True)
            self._due = time.monotonic() + _LOG_EVERY

    def close(self) -> None:
        pass
