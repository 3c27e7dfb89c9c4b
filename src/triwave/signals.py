"""Ctrl-C and SIGTERM wait for the end of a step, so that the run can be saved first."""

import _thread
import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager

_PATIENCE = 2.0  # seconds, which a compilation outlasts


class Terminated(SystemExit):
    """SIGTERM, as an exception that lets files and workers be closed."""


def interruption(number: int) -> BaseException:
    return KeyboardInterrupt() if number == signal.SIGINT else Terminated(128 + number)


@contextmanager
def deferred() -> Iterator[list[int]]:
    """Yields a list that receives the first signal. A second one, or a long wait, interrupts."""
    received: list[int] = []
    timer = threading.Timer(_PATIENCE, lambda: _thread.interrupt_main(signal.Signals(received[0])))

    def handle(number: int, _frame: object) -> None:
        if received:
            raise interruption(number)
        received.append(number)
        timer.start()

    numbers = (signal.SIGINT, signal.SIGTERM)
    in_main = threading.current_thread() is threading.main_thread()
    before = {number: signal.signal(number, handle) for number in numbers if in_main}
    try:
        yield received
    finally:
        timer.cancel()
        for number, handler in before.items():
            signal.signal(number, signal.SIG_DFL if handler is None else handler)
    if received:
        raise interruption(received[0])
