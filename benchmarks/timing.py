"""Timing, and the rows that every benchmark returns."""

import os
import resource
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

Row = dict[str, str]
COMMAND = [sys.executable, "-P", "-m", "evofuzzy"]


def row(work: str, peer: str, measured: str) -> Row:
    return {"work": work, "peer": peer, "measured": measured}


def markdown(rows: list[Row]) -> str:
    lines = [list(rows[0]), ["---"] * len(rows[0]), *(list(row.values()) for row in rows)]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def quickest(*rivals: Callable[[], Any], rounds: int = 5, streak: int = 1) -> list[float]:
    """Each one's shortest time in seconds. They take turns, so a busy spell hits them alike.

    A turn is a `streak` of calls, for work that is called in a loop and so finds the caches warm.
    """
    times = [float("inf")] * len(rivals)
    for _ in range(rounds):
        for index, rival in enumerate(rivals):
            for _ in range(streak):
                start = time.perf_counter()
                rival()
                times[index] = min(times[index], time.perf_counter() - start)
    return times


def output_of(command: list[Any], **environment: str) -> str:
    words = [str(word) for word in command]
    done = subprocess.run(words, env=os.environ | environment, capture_output=True, text=True)
    if done.returncode:
        raise RuntimeError(f"{' '.join(words)} failed:\n{done.stderr}")
    return done.stdout


def peak_bytes() -> int:
    status = Path("/proc/self/status")
    if status.exists():
        # On Linux getrusage would report the peak of the process that started this one.
        return 1024 * int(status.read_text().split("VmHWM:")[1].split()[0])
    unit = 1 if sys.platform == "darwin" else 1024
    return unit * resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
