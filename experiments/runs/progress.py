"""How far a run has come, as a bar on standard error and as `status.json`."""

import json
import math
import sys
import time
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

from tqdm import tqdm

from evofuzzy.search.loop import Checkpoint
from evofuzzy.search.pool import Condition
from storage.folder import RunFolder

STATUS = "status.json"
_WRITE_SECONDS = 1.0
# In a log file, a line now and then reads better than a bar that redraws itself.
_LINE_SECONDS = 10.0
_REMINDER_SECONDS = 60.0


class Progress:
    """A run goes through phases, each one stage or one set of plans side by side.

    The time left is that of the current phase, at the pace seen since this driver began it.
    """

    def __init__(self, folder: RunFolder, quiet: bool = False) -> None:
        self._folder = folder
        self._quiet = quiet
        self._status: dict[str, Any] = {}
        self._forks: dict[str, list[str]] = {}
        self._shares: dict[str, float] = {}
        self._bar: Any = None
        self._written = self._printed = self._said = 0.0
        self._begin("starting")

    def _begin(self, phase: str) -> None:
        self._began, self._gained = time.monotonic(), 0.0
        self._status.update(phase=phase, done=0, total=0, best=None, seconds_left=None)

    def fork(self, scope: str, names: Sequence[str]) -> None:
        self._forks[scope] = [f"{scope}{name}/" for name in names]
        self._shares = {
            key: share for key, share in self._shares.items() if not key.startswith(scope)
        }
        if not scope:
            self._begin("trials")
            self._status["total"] = len(names)

    def join(self, scope: str) -> None:
        self._forks.pop(scope, None)
        self._shares[scope] = 1.0
        if scope in self._forks.get("", ()):
            self._status["done"] += 1
            self._show()
            if self._status["done"] == self._status["total"]:
                del self._forks[""]

    def _share(self, scope: str) -> float:
        if scope in self._forks:
            return sum(map(self._share, self._forks[scope])) / len(self._forks[scope])
        return self._shares.get(scope, 0.0)

    def report(self, key: str, checkpoint: Checkpoint, steps: int, fresh: bool) -> None:
        """`fresh` says that the step was computed just now, not loaded."""
        scope, _, name = key.rpartition("/")
        alone = "" not in self._forks
        if alone:
            scope, phase = "", name.partition("-")[0] if scope == "shared" else name
            if phase != self._status["phase"]:
                self._begin(phase)
                self._shares[""] = 0.0
            history = checkpoint.state.get("history", ())
            best = float(history[-1]) if len(history) and math.isfinite(history[-1]) else None
            self._status.update(done=checkpoint.step, total=steps, best=best)
        elif scope == "shared" or steps < 2:
            return
        else:
            scope += "/"
            self._forks.pop(scope, None)
        before = self._share("")
        self._shares[scope] = checkpoint.step / max(steps, 1)
        self._gained += max(self._share("") - before, 0.0) * fresh
        if self._gained:
            pace = (time.monotonic() - self._began) / self._gained
            self._status["seconds_left"] = round(pace * (1 - self._share("")))
        self._show()

    def _show(self) -> None:
        now = time.monotonic()
        if now - self._written > _WRITE_SECONDS:
            self.record("running")
        if self._quiet:
            return
        if sys.stderr.isatty():
            if self._bar is None:
                self._bar = tqdm(
                    total=1000, bar_format="{percentage:3.0f}%|{bar:24}| {desc}", leave=False
                )
            self._bar.set_description_str(describe(self._status), refresh=False)
            self._bar.n = round(1000 * self._share(""))
            self._bar.refresh()
        elif (
            now - self._printed > _LINE_SECONDS or self._status["done"] == self._status["total"] > 1
        ):
            self._printed = now
            self.say(describe(self._status))

    def workers(self, condition: Condition) -> None:
        """Hear how the workers are. A wait is reported as it begins and changes, and each minute."""
        before, now = Condition(*self._status.get("workers", ())), time.monotonic()
        if condition != before:
            self._status["workers"] = condition
            self.record("running")
        waits = condition.state != "running"
        news = condition != before or now - self._said > _REMINDER_SECONDS
        if (waits and news) or condition.state != before.state:
            self._said = now
            self.say(f"{describe(self._status)}; workers {': '.join(filter(None, condition))}")

    def say(self, message: str) -> None:
        if not self._quiet:
            tqdm.write(message, file=sys.stderr)

    def record(self, state: str, **details: Any) -> None:
        """Write the status. That it fails, as on a full disk, must not hide the real fault."""
        self._status.update(state=state, **details)
        self._written = time.monotonic()
        with suppress(OSError):
            self._folder.write(STATUS, json.dumps(self._status) + "\n", durable=False)

    def close(self) -> None:
        if self._bar is not None:
            self._bar.close()


def describe(status: dict[str, Any]) -> str:
    parts = [f"{status['phase']} {status['done']}/{status['total']}".removesuffix(" 0/0")]
    if status["best"] is not None:
        parts.append(f"best score {status['best']:.5g}")
    if status["seconds_left"] and status["done"] < status["total"]:
        parts.append(f"{tqdm.format_interval(status['seconds_left'])} left")
    return ", ".join(parts)
