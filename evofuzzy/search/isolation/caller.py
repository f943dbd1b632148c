"""Starts isolated processes, calls them, and replaces those that die."""

import hashlib
import os
import pickle
import signal
import subprocess
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

from evofuzzy.errors import InputError
from evofuzzy.search.batches import Packed
from evofuzzy.search.isolation import child

# A process may be killed from outside through no fault of its call, which is then made again.
_KILLINGS = 3
_FROM_OUTSIDE = ("SIGKILL", "SIGTERM", "SIGHUP", "SIGINT")
_ONE_THREAD = ("OMP_NUM_THREADS", "MKL_NUM_THREADS", "OPENBLAS_NUM_THREADS")
_PROGRAM = f"import sys; sys.path.append(sys.argv.pop()); import {child.__name__} as c; c.main()"
_own = threading.local()


class LostCallError(Exception):
    """The call crashed, was killed or took too long. The message says which."""


class UnloadableError(InputError):
    """The function cannot be had where it is to run. No call is at fault."""


class Isolated:
    """Calls `function` with one argument, in a process that each thread keeps for the purpose.

    If the function has a method `prepare`, that is called first, outside the `timeout`.
    """

    def __init__(self, function: Callable[[Any], Any], timeout: float | None) -> None:
        self._payload, self._timeout = Packed.of(function).data or b"", timeout
        self._name = hashlib.sha256(self._payload).hexdigest()

    def __call__(self, argument: Any) -> Any:
        killings = 0
        while True:
            kind, value = self._try(argument)
            if kind == child.RESULT:
                return value
            release()
            if kind == child.UNLOADABLE:
                raise UnloadableError(value)
            killings += kind == child.DIED
            if kind == child.DIED and (
                killings == _KILLINGS or _signal(value) not in _FROM_OUTSIDE
            ):
                raise LostCallError(_spoken(value))

    def _try(self, argument: Any) -> tuple[str, Any]:
        try:
            if getattr(_own, "name", None) != self._name:
                release()
                _own.process, _own.name = _Process(), self._name
                kind, value = _own.process.ask((sys.path, self._payload), None)
                if kind == child.DIED and _signal(value) not in _FROM_OUTSIDE:
                    return child.UNLOADABLE, f"The objective {_spoken(value)} while it was loaded."
                if kind != child.READY:
                    return kind, value
            answer: tuple[str, Any] = _own.process.ask(argument, self._timeout)
        except BaseException:
            release()
            raise
        return answer


def release() -> None:
    """End this thread's isolated process, with all that it has started."""
    if (process := getattr(_own, "process", None)) is not None:
        _own.process = _own.name = None
        process.close()


class _Process:
    def __init__(self) -> None:
        self._late = False
        self._popen = subprocess.Popen(
            [sys.executable, "-P", "-c", _PROGRAM, str(Path(__file__).parents[3])],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=os.environ | dict.fromkeys(_ONE_THREAD, "1"),
            start_new_session=True,
        )

    def ask(self, request: Any, timeout: float | None) -> tuple[str, Any]:
        assert self._popen.stdin is not None and self._popen.stdout is not None
        alarm = None if timeout is None else threading.Timer(timeout, self._expire)
        if alarm:
            alarm.start()
        try:
            # A process that has gone may have left word of why.
            with suppress(OSError):
                self._popen.stdin.write(pickle.dumps(request))
                self._popen.stdin.flush()
            answer: tuple[str, Any] = pickle.load(self._popen.stdout)
        except (EOFError, pickle.UnpicklingError):
            self._kill()
            answer = child.DIED, self._popen.wait()
        finally:
            if alarm:
                alarm.cancel()
        if self._late:
            raise LostCallError(f"took longer than the timeout of {timeout:g} s")
        return answer

    def _expire(self) -> None:
        self._late = True
        self._kill()

    def _kill(self) -> None:
        if self._popen.returncode is None:
            with suppress(OSError):
                os.killpg(self._popen.pid, signal.SIGKILL) if hasattr(
                    os, "killpg"
                ) else self._popen.kill()

    def close(self) -> None:
        self._kill()
        with suppress(OSError), self._popen:
            pass
        self._popen.wait()


def _signal(status: int) -> str | None:
    return next((each.name for each in signal.Signals if each == -status), None)


def _spoken(status: int) -> str:
    if (name := _signal(status)) is None:
        return f"ended its process with status {status}"
    if name == "SIGKILL":
        return "was killed with SIGKILL, as happens when memory runs out"
    return f"{'was killed' if name in _FROM_OUTSIDE else 'crashed'} with {name}"
