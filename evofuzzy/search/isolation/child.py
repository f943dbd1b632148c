"""The program of an isolated process. It reads requests on standard input, and answers each.

Where processes can fork, it first splits in two. One half makes the calls. The other does nothing
but watch: it reports how the first ended, and kills their whole group if the caller goes away.
"""

import os
import pickle
import select
import signal
import sys
import threading
from contextlib import suppress
from pathlib import Path
from typing import IO, Any, NoReturn

READY, RESULT, UNLOADABLE, IDLE, DIED = "ready", "result", "unloadable", "idle", "died"
_IDLE_SECONDS = 60.0


def main() -> NoReturn:
    requests, answers = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    # What the function reads and prints must not get into the conversation.
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    if hasattr(os, "fork") and (working := os.fork()):
        _watch(working, requests, answers)
    with suppress(EOFError, BrokenPipeError):
        _serve(requests, answers)
    sys.exit()


def _answer(answers: IO[bytes], kind: str, value: Any = None) -> None:
    sys.stdout.flush()
    answers.write(pickle.dumps((kind, value)))
    answers.flush()


def _serve(requests: IO[bytes], answers: IO[bytes]) -> None:
    # When memory runs out, this process is to go first, and not the worker.
    with suppress(OSError):
        Path("/proc/self/oom_score_adj").write_text("1000")
    sys.path[:], payload = pickle.load(requests)
    try:
        function = pickle.loads(payload)
        getattr(function, "prepare", list)()
    except Exception as error:
        _answer(answers, UNLOADABLE, str(error) or repr(error))
        return
    from evofuzzy.threads import one_thread

    _answer(answers, READY)
    with one_thread():
        while not hasattr(os, "fork") or select.select([requests], [], [], _IDLE_SECONDS)[0]:
            _answer(answers, RESULT, function(pickle.load(requests)))
    _answer(answers, IDLE)


def _watch(working: int, requests: IO[bytes], answers: IO[bytes]) -> NoReturn:
    def await_hang_up() -> None:
        listening = select.poll()
        listening.register(requests, select.POLLHUP)
        listening.poll()
        os.killpg(0, signal.SIGKILL)

    threading.Thread(target=await_hang_up, daemon=True).start()
    status = os.waitstatus_to_exitcode(os.waitpid(working, 0)[1])
    with suppress(OSError):
        _answer(answers, DIED, status)
    os.killpg(0, signal.SIGKILL)
    sys.exit()
