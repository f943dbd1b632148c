"""Stopping a run: between tasks if that comes soon, and otherwise within one."""

import _thread
import math
import os
import select
import signal
import socket
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import Any

_NUMBERS = (signal.SIGINT, signal.SIGTERM)
_ASKING_SECONDS = 2.0
# How long a task in the driver may go on after a signal: before it is broken off, and before the
# process ends without it, as it must if the task is stuck in compiled code.
_GRACE_SECONDS, _LAST_SECONDS = 2.0, 5.0
_handlers_before: dict[int, Any] = {}
_forking = threading.local()


class Stopped(BaseException):
    """The run was told to stop. Like KeyboardInterrupt, it is no failure of any trial."""

    def __init__(self, signal_number: int | None) -> None:
        super().__init__("Stopped.")
        #: None if time ran out.
        self.signal_number = signal_number


class Stopper:
    """The first signal is only noted, so that it does not break into a write. A second Ctrl-C does.

    `cancelled` is asked now and then, for requests that cannot come as a signal.
    """

    def __init__(self, seconds: float = math.inf, cancelled: Callable[[], bool] = bool) -> None:
        self._deadline, self._cancelled = time.monotonic() + seconds, cancelled
        self._signal: int | None = None
        self._overdue = False
        self._over = threading.Event()

    def check(self) -> None:
        if self._signal is not None or time.monotonic() > self._deadline:
            self._over.set()
            raise Stopped(self._signal)

    def _note(self, number: int, _: Any) -> None:
        insisted = self._signal == number == signal.SIGINT
        self._signal = self._signal or number
        if insisted or (self._overdue and not self._over.is_set()):
            self.check()

    @contextmanager
    def listening(self) -> Iterator[None]:
        if threading.current_thread() is not threading.main_thread():
            yield
            return
        with ExitStack() as stack:
            heard, spoken = map(stack.enter_context, socket.socketpair())
            spoken.setblocking(False)
            stack.callback(signal.set_wakeup_fd, signal.set_wakeup_fd(spoken.fileno()))
            _handlers_before.update({n: signal.signal(n, self._note) for n in _NUMBERS})
            stack.callback(_restore_handlers)
            watchdog = threading.Thread(target=self._watch, args=(heard,), daemon=True)
            watchdog.start()
            stack.callback(watchdog.join, 1)
            stack.callback(spoken.send, b"\0")
            stack.callback(self._over.set)
            yield

    def _watch(self, heard: socket.socket) -> None:
        """Python runs a handler only between bytecodes, but it writes to the socket at once."""
        number = 0
        while number not in _NUMBERS:
            if self._over.is_set():
                return
            # A storage that fails is reported by the driver's own writes.
            with suppress(Exception):
                if select.select([heard], [], [], _ASKING_SECONDS)[0]:
                    number = heard.recv(1)[0]
                elif self._cancelled():
                    number = signal.SIGTERM
        self._signal = self._signal or number
        if self._over.wait(_GRACE_SECONDS):
            return
        self._overdue = True
        if hasattr(signal, "pthread_kill"):
            signal.pthread_kill(threading.main_thread().ident or 0, signal.SIGTERM)
        else:
            _thread.interrupt_main(signal.SIGTERM)
        if not self._over.wait(_LAST_SECONDS):
            print("Stopped, in the middle of a task. The work before it is saved.", file=sys.stderr)
            os._exit(128 + number)


def _restore_handlers() -> None:
    while _handlers_before:
        signal.signal(*_handlers_before.popitem())


def _before_fork() -> None:
    # A signal that comes in a child's first moment must wait for the child's own handlers.
    _forking.blocked = signal.pthread_sigmask(signal.SIG_BLOCK, list(_handlers_before))


def _after_fork() -> None:
    signal.pthread_sigmask(signal.SIG_SETMASK, _forking.blocked)


def _in_child() -> None:
    """A process that an objective starts must end when it is told to, and not stop the run."""
    if _handlers_before:
        signal.set_wakeup_fd(-1)
        _restore_handlers()
    _after_fork()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(before=_before_fork, after_in_parent=_after_fork, after_in_child=_in_child)
