"""The plan that runs a search on a vector to its end, and what it finds."""

import inspect
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from evofuzzy.arrays import Floats
from evofuzzy.errors import FruitlessError, warn
from evofuzzy.search import logbook
from evofuzzy.search.problem import Problem, presented
from evofuzzy.search.protocol import Plan, Stage, State, Task, gather
from evofuzzy.search.strands.search import StrandSearch, measure, noted

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class Minimum:
    """The best point `x`, its `score`, the best score after each generation, and how many
    evaluations failed, with the first few `causes`. `failed` lists the first 1,000 of those
    points, each with its `x` and its `cause`.

    `violation` is the sum by which `x` exceeds the constraints. `stopped` names the setting that
    ended the search. A noisy score is the mean of fresh evaluations, with its standard `error`. With
    several objectives, `x` is the point of the front that lies nearest to the best of each, and
    `score` is an array.
    """

    x: Any
    score: Any
    history: Floats
    failures: int
    causes: list[str]
    failed: list[dict[str, Any]] = field(default_factory=list)
    evaluations: int = 0
    violation: float = 0.0
    stopped: str | None = None
    error: float | None = None
    _tables: Any = field(default=None, repr=False, compare=False)

    @property
    def feasible(self) -> bool:
        return self.violation == 0

    @property
    def fun(self) -> Any:
        """SciPy's name for the `score`."""
        return self.score

    def table(self) -> "pd.DataFrame":
        """Every evaluation in order: `x0`, `x1` and so on, each `score`, and the `violation`."""
        return _table(self._tables[0], self._tables[1], np.vstack(self._tables[2]))

    def front(self) -> "pd.DataFrame":
        """The same for the points that no other beats in every objective, by the first."""
        return _table(self._tables[0], self._tables[1], self._tables[3])


def _table(variables: int, choices: Any, rows: Floats) -> "pd.DataFrame":
    import pandas as pd

    count = rows.shape[1] - variables - 1
    scores = ["score"] if count == 1 else [f"score{n}" for n in range(count)]
    table = pd.DataFrame(rows, columns=[*(f"x{n}" for n in range(variables)), *scores, "violation"])
    for place, values in choices.items():
        table[f"x{place}"] = [values[int(index)] for index in rows[:, place]]
    return table


def _found(problem: Problem, state: State, front: Floats | None = None) -> Minimum:
    (point, score), variables = logbook.best(state), len(problem.lower)
    row = np.array([*point, score, state.get("violation", 0.0)])
    if front is not None:
        front = front[np.argsort(front[:, variables], kind="stable")]
        scores = np.nan_to_num(front[:, variables:-1], posinf=0)
        scaled = (scores - scores.min(axis=0)) / (np.ptp(scores, axis=0) + 1e-300)
        row = front[np.linalg.norm(scaled, axis=1).argmin()]
    parts = logbook.parts(state)
    return Minimum(
        presented(row[:variables], problem.choices),
        score if front is None else row[variables:-1],
        state["history"],
        state["failures"],
        state["causes"],
        state.get("failed", []),
        state.get("evaluations", 0),
        float(row[-1]),
        _tables=(variables, problem.choices, parts, row[None] if front is None else front),
    )


class _Watched:
    """A search that the clock or a callback can end. Neither leaves a mark in the checkpoints."""

    def __init__(self, search: Any, callback: Callable[..., Any] | None) -> None:
        self._search, self._callback = search, callback
        self._deadline = time.monotonic() + (search.settings.max_time or np.inf)
        self.stopped: str | None = None

    def __getattr__(self, name: str) -> Any:
        return getattr(self._search, name)

    def ask(self, state: State) -> Sequence[Task]:
        return [] if self.stopped else self._search.ask(state)

    def tell(self, state: State, results: Sequence[Any]) -> State:
        after: State = self._search.tell(state, results)
        if time.monotonic() > self._deadline:
            self.stopped = "max_time"
        if self._callback is not None and _asks_to_stop(
            self._callback, _so_far(self._search, after)
        ):
            self.stopped = "callback"
        return after


def _so_far(search: Any, state: State) -> Minimum:
    return _found(
        search.context, state, search.front(state) if search.context.objectives > 1 else None
    )


def _asks_to_stop(callback: Callable[..., Any], so_far: Minimum) -> bool:
    """As in SciPy, it gets the best point, unless its argument is called `intermediate_result`."""
    try:
        names = list(inspect.signature(callback).parameters)
    except ValueError:
        names = []
    try:
        if names == ["intermediate_result"]:
            return bool(callback(intermediate_result=so_far))
        return bool(callback(so_far.x, *[0.0] * (names[1:] == ["convergence"])))
    except StopIteration:
        return True


def minimising(search: Any, callback: Callable[..., Any] | None = None) -> Plan[Minimum]:
    watched = _Watched(search, callback)
    state = yield Stage("search", watched)
    stopped = logbook.limit_reached(state, search.settings, search.budget) or watched.stopped
    found = _so_far(search, state)
    if search.context.noisy and search.reserve and np.isfinite(found.score):
        found = yield from _confirmed(search, state)
    causes = "; ".join(found.causes)
    if not np.isfinite(found.score).all():
        raise FruitlessError(f"The objective failed at all {found.failures} points: {causes}")
    if found.failures:
        message = f"The objective failed at {found.failures} points, which were skipped: {causes}"
        warn(message)
    if not found.feasible:
        message = f"No point met the constraints. The best exceeds them by {found.violation:.3g}."
        warn(message)
    return replace(found, stopped=stopped)


def _confirmed(search: StrandSearch, state: State) -> Plan[Minimum]:
    """Half of the reserve picks among the finalists. The other half scores the winner without bias."""
    problem, finalists = search.context, search.finalists(state)[: max(search.reserve // 2, 1)]

    def repeated(name: str, points: Floats, times: int) -> Plan[Floats]:
        """Each point's violations and scores, (2, points, times)."""
        nonlocal state
        every = points.repeat(times, axis=0)
        results = yield from gather(name, problem, [Task(measure, (point,)) for point in every])
        state, scores = noted(problem, state, every, results)
        return np.reshape([scores.violations, scores.values], (2, len(points), times))

    times = search.reserve // 2 // len(finalists)
    if times:
        heats = yield from repeated("finalists", finalists, times)
        finalists = finalists[np.lexsort(heats.mean(axis=2)[::-1])]
    final = (yield from repeated("winner", finalists[:1], search.reserve - times * len(finalists)))[
        :, 0
    ]
    violations, scores = (
        final[:, np.isfinite(final[1])] if np.isfinite(final[1]).any() else final[:, :1]
    )
    state |= {
        "best": finalists[0],
        "best_score": float(scores.mean()),
        "violation": float(violations.mean()),
    }
    error = float(scores.std(ddof=1) / np.sqrt(len(scores))) if len(scores) > 1 else None
    return replace(_found(problem, state), error=error)
