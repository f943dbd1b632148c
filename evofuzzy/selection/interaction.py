"""The information-interaction feature selector (Algorithm 1 of the thesis)."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from evofuzzy.arrays import Floats, spread_rows
from evofuzzy.errors import InputError
from evofuzzy.search.protocol import Plan, Stage, State, Task
from evofuzzy.selection.information import Variable, prepare, shared, shared_given
from evofuzzy.selection.selector import Selector, informative_columns, shared_name
from evofuzzy.settings import Settings, setting

_PAIRS_PER_TASK = 12
# Scales a median absolute deviation to the standard deviation of a normal distribution.
_NORMAL_SPREAD = 1.4826


@dataclass(frozen=True)
class InteractionSettings(Settings):
    k: int = setting(3, "neighbours in each estimate", low=1, high=100)
    beta: float = setting(0.75, "weight of a candidate's redundancy with the chosen inputs", low=0)
    gamma: float = setting(0.25, "weight of that redundancy given the target", low=0)
    threshold: float = setting(3.0, "the Hampel distance that a candidate must exceed", low=0)
    min_features: int = setting(1, "inputs to choose before the Hampel test applies", low=1)
    max_features: int = setting(20, "the most inputs to choose", low=1)
    rows: int = setting(5000, "the most rows to estimate from, spread over the data", low=10)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.min_features > self.max_features:
            raise InputError(f"min_features must not exceed max_features, {self.max_features}.")


@dataclass(frozen=True)
class _Columns:
    """The candidates as (columns, rows). Each worker sorts a column once, for all its pairs."""

    values: Floats
    y: Floats
    k: int

    @cached_property
    def candidates(self) -> list[Variable]:
        return [prepare(column, 0) for column in self.values]

    @cached_property
    def target(self) -> Variable:
        return prepare(self.y, 2)


def _estimate(columns: _Columns, candidates: list[int], chosen: int | None) -> Floats:
    """(candidates, 2): relevance, or else redundancy with `chosen`, plain and given the target."""
    variables, target, k = [columns.candidates[c] for c in candidates], columns.target, columns.k
    if chosen is None:
        return np.array([[shared(variable, target, k), 0.0] for variable in variables])
    other = prepare(columns.values[chosen], 1)
    return np.array([[shared(v, other, k), shared_given(v, other, target, k)] for v in variables])


def hampel_distance(scores: Floats) -> float:
    """How many robust deviations the best score lies above the median."""
    lead = float(scores.max() - np.median(scores))
    spread = _NORMAL_SPREAD * float(np.median(np.abs(scores - np.median(scores))))
    if spread == 0:
        return np.inf if lead > 0 else 0.0
    return lead / spread


@dataclass(frozen=True)
class InteractionSearch:
    """Each step chooses one input. The state holds the `chosen`, the `remaining` candidates, and
    each column's running `utility` (3.2), so no pair is estimated twice.
    """

    context: _Columns
    settings: InteractionSettings

    @property
    def steps(self) -> int:
        return min(self.settings.max_features, len(self.context.values))

    def start(self) -> State:
        remaining = informative_columns(self.context.values.T)
        return {"chosen": [], "remaining": remaining, "utility": np.zeros(len(self.context.values))}

    def ask(self, state: State) -> Sequence[Task]:
        remaining, chosen = state["remaining"], state["chosen"]
        if len(chosen) >= self.steps:
            return []
        return [
            Task(_estimate, (remaining[at : at + _PAIRS_PER_TASK], chosen[-1] if chosen else None))
            for at in range(0, len(remaining), _PAIRS_PER_TASK)
        ]

    def tell(self, state: State, results: Sequence[Floats]) -> State:
        remaining, chosen, settings = state["remaining"], state["chosen"], self.settings
        plain, conditional = np.vstack(results).T
        utility = state["utility"].copy()
        utility[remaining] += (
            settings.gamma * conditional - settings.beta * plain if chosen else plain
        )
        scores = utility[remaining]
        if len(chosen) >= settings.min_features and hampel_distance(scores) <= settings.threshold:
            return {"chosen": chosen, "remaining": [], "utility": utility}
        best = remaining[int(scores.argmax())]
        left = [column for column in remaining if column != best]
        return {"chosen": [*chosen, best], "remaining": left, "utility": utility}


def select(X: Floats, y: Floats, settings: InteractionSettings) -> Plan[list[int]]:
    if len(y) <= settings.k:
        raise InputError(
            f"Selection needs more than k = {settings.k} rows, not {len(y)} sample(s)."
        )
    rows = spread_rows(len(y), max(settings.rows, settings.k + 1))
    X, y = X[rows], y[rows]
    search = InteractionSearch(_Columns(np.ascontiguousarray(X.T), y, settings.k), settings)
    state = yield Stage(shared_name("interaction", X, y, settings), search, shared=True)
    return list(state["chosen"])


SELECTOR = Selector(InteractionSettings, select)
