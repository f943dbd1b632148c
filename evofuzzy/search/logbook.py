"""What every search on a vector keeps of its evaluations, and when that makes it stop.

The state holds the count of `evaluations`, the `best` point with its `violation` and the evaluation
at which it `improved`, the `history` of the best feasible score, the count and first `causes` of
`failures`, and the first points that `failed`. Each evaluation also has a row: its point, its
objectives and its violation. The newest rows are the `log`, and older ones lie in the `archive`.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from evofuzzy.arrays import Floats
from evofuzzy.search.protocol import ARCHIVE, State

_CAUSES_KEPT = 5
_FAILURES_KEPT = 1000
_ARCHIVED_ROWS = 500


def blank() -> State:
    return {"history": np.empty(0), "failures": 0, "causes": []}


def best(state: State) -> tuple[Floats, float]:
    """The best point that a search has seen, and its score."""
    return state["best"], float(
        state["best_score"] if "best_score" in state else state["history"][-1]
    )


def parts(state: State) -> list[Floats]:
    """The rows of all evaluations. A run of format 1 has none from before it was resumed."""
    return [*state.get(ARCHIVE, ()), state.get("log", np.empty((0, len(state["best"]) + 2)))]


def recorded(
    state: State,
    logged: bool,
    new: Floats,
    leader: tuple[Floats, float, float],
    failed: Sequence[tuple[Floats, str]],
) -> State:
    """The state after a step with these `new` rows, of which the `leader` is the best point, with its
    score and its violation.
    """
    point, score, violation = leader
    count = state.get("evaluations", 0) + len(new)
    log = np.concatenate([state.get("log", new[:0]), new]) if logged else new[:0]
    after = state | {"evaluations": count, "log": log}
    if len(log) >= _ARCHIVED_ROWS:
        after |= {ARCHIVE: [*state.get(ARCHIVE, ()), log], "log": log[:0]}
    if "best" not in state or (violation, score) < (state.get("violation", 0.0), best(state)[1]):
        after |= {"best": point, "best_score": score, "violation": violation, "improved": count}
    feasible = np.inf if after.get("violation") else best(after)[1]
    after["history"] = np.concatenate([state["history"], [feasible]])
    if failed:
        causes, listed = [cause for _, cause in failed], state.get("failed", [])
        after["failures"] += len(failed)
        after["causes"] = list(dict.fromkeys([*state["causes"], *causes]))[:_CAUSES_KEPT]
        kept = failed[: _FAILURES_KEPT - len(listed)]
        after["failed"] = listed + [{"x": x.tolist(), "cause": cause} for x, cause in kept]
    return after


def limit_reached(state: State, limits: Any, budget: float) -> str | None:
    """The name of the setting that ends the search here, if any does."""
    count, history = state.get("evaluations", 0), state["history"]
    if not len(history):
        return None
    target, patience = getattr(limits, "target", None), getattr(limits, "patience", None)
    if target is not None and history[-1] <= target:
        return "target"
    if patience is not None and count - state.get("improved", 0) >= patience:
        return "patience"
    if count >= budget:
        return "max_evaluations"
    return (
        "generations"
        if limits.generations is not None and len(history) > limits.generations
        else None
    )
