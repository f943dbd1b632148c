"""Minimising a user's own function from Python, and looking into a run's checkpoints."""

import os
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from evofuzzy import layers
from evofuzzy.arrays import Floats
from evofuzzy.errors import EvofuzzyWarning, FruitlessError, InputError
from evofuzzy.search.evaluation import Guarded
from evofuzzy.search.isolation.caller import release
from evofuzzy.search.loop import drive
from evofuzzy.search.pool import Pool
from evofuzzy.search.protocol import Plan, Stage, seed_from
from evofuzzy.search.registry import SEARCHES
from evofuzzy.search.settings import EvaluationSettings
from evofuzzy.search.vector import Problem, VectorSearch, best


@dataclass(frozen=True)
class Minimum:
    """The best point `x`, its `score`, the best score after each generation, and how many
    evaluations failed, with the first few `causes`. `failed` lists the first 1,000 of those
    points, each with its `x` and its `cause`.
    """

    x: Floats
    score: float
    history: Floats
    failures: int
    causes: list[str]
    failed: list[dict[str, Any]] = field(default_factory=list)


def minimising(search: VectorSearch) -> Plan[Minimum]:
    state = yield Stage("search", search)
    found = Minimum(
        *best(state), state["history"], state["failures"], state["causes"], state.get("failed", [])
    )
    causes = "; ".join(found.causes)
    if not np.isfinite(found.score):
        raise FruitlessError(f"The objective failed at all {found.failures} points: {causes}")
    if found.failures:
        message = f"The objective failed at {found.failures} points, which were skipped: {causes}"
        warnings.warn(message, EvofuzzyWarning, stacklevel=2)
    return found


def minimise(
    objective: Callable[[Floats], float],
    bounds: Sequence[tuple[float, float]],
    *,
    search: str = "genetic",
    random_state: Any = 0,
    executor: Any = None,
    out: str | os.PathLike[str] | None = None,
    timeout: float | None = None,
    **settings: Any,
) -> Minimum:
    """Minimise `objective(x)` within `bounds`, a (lower, upper) pair for each variable.

    `search` is genetic, gravitational or memetic, and further keywords are its settings. `executor`
    is a `concurrent.futures` executor or a Dask client. With `out`, each generation is saved in
    that run folder, and the same call goes on from there, also with more `generations`.

    A point fails if its evaluation takes over `timeout` seconds. With a timeout, or on worker
    processes, the objective runs in a process of its own, so a crash fails only its point.
    """
    try:
        lower, upper = np.array(bounds, float).T
    except (TypeError, ValueError):
        raise InputError("bounds must be a (lower, upper) pair for each variable.") from None
    if not callable(objective):
        raise InputError(f"objective must be a function, not {objective!r}.")
    method = SEARCHES[search]
    chosen = method.SETTINGS.from_mapping(settings)
    guarded = Guarded(objective, EvaluationSettings(timeout).timeout)
    built = method(Problem(guarded, lower, upper), chosen, seed_from(random_state))
    try:
        if out is None:
            return drive(minimising(built), Pool(executor))
        found: Minimum = layers.call("minimise", search, built, Pool(executor), out)
    finally:
        release()
    return found


def load_population(
    run: str | os.PathLike[str], generation: int | None = None, *, stage: str | None = None
) -> dict[str, Any]:
    """A search's state after a kept `generation`, by default the newest whole one.

    It has the `generation`, the population's `scores` and the `history` of the best, and either
    `points` or, for rule bases, `genes` and `rules`. The columns of `genes` are the model's own
    coding, which a later release may change. `stage` picks among several searches, as in
    "trial-0003/learn".
    """
    state: dict[str, Any] = layers.call("load_population", run, generation, stage)
    return state
