"""Stopping between tasks, on a signal or at a deadline."""

import math
import signal
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any


class Stopped(BaseException):
    """The run was told to stop. Like KeyboardInterrupt, it is no failure of any trial."""

    def __init__(self, signal_number: int | None) -> None:
        super().__init__("Stopped.")
        #: None if time ran out.
        self.signal_number = signal_number


class Stopper:
    """The first signal is only noted, so that it never breaks into a write. A second Ctrl-C does."""

    def __init__(self, seconds: float = math.inf) -> None:
        self._deadline = time.monotonic() + seconds
        self._signal: int | None = None

    def check(self) -> None:
        if self._signal is not None:
            raise Stopped(self._signal)
        if time.monotonic() > self._deadline:
            raise Stopped(None)

    def _note(self, number: int, _: Any) -> None:
        if self._signal == number == signal.SIGINT:
            raise Stopped(number)
        self._signal = number

    @contextmanager
    def listening(self) -> Iterator[None]:
        numbers = [signal.SIGINT, signal.SIGTERM]
        if threading.current_thread() is not threading.main_thread():
            numbers = []
        before = {number: signal.signal(number, self._note) for number in numbers}
        try:
            yield
        finally:
            for number, handler in before.items():
                signal.signal(number, handler)
