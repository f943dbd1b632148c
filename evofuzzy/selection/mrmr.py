"""Minimum redundancy, maximum relevance, on the same estimates as the interaction selector."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from evofuzzy.arrays import Floats, spread_rows
from evofuzzy.errors import InputError
from evofuzzy.search.protocol import Plan, Stage, State, Task
from evofuzzy.selection.information import prepare, shared
from evofuzzy.selection.selector import Selector, informative_columns, shared_name
from evofuzzy.selection.wrappers import WrapperSettings
from evofuzzy.settings import setting

_COLUMNS_PER_TASK = 24


@dataclass(frozen=True)
class RedundancySettings(WrapperSettings):
    k: int = setting(3, "neighbours in each estimate", low=1, high=100)


def _shared_with(columns: Floats, candidates: list[int], other: int, k: int) -> list[float]:
    variable = prepare(columns[other], 1)
    return [shared(prepare(columns[candidate], 0), variable, k) for candidate in candidates]


@dataclass(frozen=True)
class RedundancySearch:
    """Each step takes the column whose relevance most exceeds its mean redundancy with the chosen.

    `context` is (columns, rows), with the target last.
    """

    context: Floats
    steps: int
    k: int

    def start(self) -> State:
        sums = np.zeros((2, len(self.context)))
        return {"chosen": [], "remaining": informative_columns(self.context[:-1].T), "sums": sums}

    def ask(self, state: State) -> Sequence[Task]:
        left = state["remaining"] if len(state["chosen"]) < self.steps else []
        other = [-1, *state["chosen"]][-1]
        return [
            Task(_shared_with, (left[at : at + _COLUMNS_PER_TASK], other, self.k))
            for at in range(0, len(left), _COLUMNS_PER_TASK)
        ]

    def tell(self, state: State, results: Sequence[list[float]]) -> State:
        chosen, left, sums = state["chosen"], list(state["remaining"]), state["sums"].copy()
        relevance, redundancy = sums
        (redundancy if chosen else relevance)[left] += np.concatenate(results)
        best = left.pop(int((relevance - redundancy / max(len(chosen), 1))[left].argmax()))
        return {"chosen": [*chosen, best], "remaining": left, "sums": sums}


def select(X: Floats, y: Floats, settings: RedundancySettings) -> Plan[list[int]]:
    rows = spread_rows(len(y), settings.rows)
    if len(rows) <= settings.k:
        raise InputError(f"mRMR needs more than k = {settings.k} rows, not {len(rows)} sample(s).")
    columns = np.ascontiguousarray(np.vstack([X[rows].T, y[rows]]))
    search = RedundancySearch(columns, min(settings.max_features, X.shape[1]), settings.k)
    state = yield Stage(shared_name("mrmr", X[rows], y[rows], settings), search, shared=True)
    return list(state["chosen"])


SELECTOR = Selector(RedundancySettings, select)
