"""Calls an objective that may raise, crash, hang or return nonsense, and says what became of it."""

import math
import traceback
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from evofuzzy.arrays import Floats
from evofuzzy.search.batches import on_a_worker
from evofuzzy.search.isolation.caller import Isolated, LostCallError, UnloadableError
from evofuzzy.search.measuring import Measured, Measures, WrongResultError, wrong_result
from evofuzzy.search.objective import NamedObjective

#: A score or a list of `Measures`; or an infinite score and the cause of the failure.
Attempt = tuple[Any, str | None]
# What Dask says to a function that asks for its worker or its client, where there is none.
_WANTS_DASK = ("ValueError: No worker found", "ValueError: No global client found")


@dataclass(frozen=True)
class Caught:
    """An objective whose exceptions are returned as causes."""

    objective: Callable[[Floats], Any]

    def prepare(self) -> None:
        if isinstance(self.objective, NamedObjective | Measured):
            self.objective.prepare()

    def __call__(self, point: Floats) -> Attempt | WrongResultError:
        try:
            result = self.objective(point.copy())
            if isinstance(result, Measures):
                values = [float(each) for each in result]
                sound = all(map(math.isfinite, values))
                return (
                    (values, None) if sound else (math.inf, "returned a value that is not finite")
                )
            if type(result) is not float and type(result) is not np.float64:
                if isinstance(result, dict | set) or np.size(np.asarray(result, object)) != 1:
                    return wrong_result(result)
                result = float(np.asarray(result).item() if np.ndim(result) else result)
        except UnloadableError:
            raise
        except WrongResultError as error:
            return error
        except (Exception, SystemExit) as error:
            frame = traceback.extract_tb(error.__traceback__)[-1]
            cause = f"{type(error).__name__}: {error}"
            if frame.filename != __file__:
                cause += f" ({Path(frame.filename).name}, line {frame.lineno})"
            return math.inf, cause
        return (float(result), None) if math.isfinite(result) else (math.inf, f"returned {result}")


@dataclass(frozen=True)
class Guarded:
    """A user's objective. It runs in a process of its own on workers, and wherever it has a
    `timeout` in seconds.
    """

    objective: Callable[[Floats], Any]
    timeout: float | None = None

    @cached_property
    def _isolated(self) -> Isolated:
        return Isolated(Caught(self.objective), self.timeout)

    def __call__(self, point: Floats) -> Attempt | WrongResultError:
        if self.timeout is not None or on_a_worker.get():
            try:
                outcome: Attempt | WrongResultError = self._isolated(point)
            except LostCallError as error:
                return math.inf, str(error)
            cause = "" if isinstance(outcome, Exception) else outcome[1] or ""
            if self.timeout is not None or not cause.startswith(_WANTS_DASK):
                return outcome
        return Caught(self.objective)(point)


def attempt(objective: Callable[[Floats], Any], point: Floats) -> Attempt:
    outcome = (objective if isinstance(objective, Guarded) else Caught(objective))(point)
    if isinstance(outcome, Exception):
        raise outcome
    return outcome
