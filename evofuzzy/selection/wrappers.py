"""The thesis's rival selectors that end in cross-validation.

Each proposes sets of columns, the most useful first, and the set with the least error on held-out
blocks is chosen. The linear selectors are judged by least squares, and the forest by a forest.
"""

import warnings
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from evofuzzy.arrays import Floats, spread_rows
from evofuzzy.models.scaling import Scale
from evofuzzy.models.validation import best_candidate, require_rows
from evofuzzy.search.protocol import Plan, Task, gather
from evofuzzy.selection.selector import Selector, informative_columns, shared_name
from evofuzzy.settings import Settings, setting

# From standard scores of X and y, and the most columns in a set.
Propose = Callable[[Floats, Floats, int], list[list[int]]]

_PATH = np.geomspace(0.99, 1e-3, 60)
_FOREST_SIZES = 6


@dataclass(frozen=True)
class WrapperSettings(Settings):
    max_features: int = setting(20, "the most inputs to choose", low=1)
    rows: int = setting(5000, "the most rows to estimate from, spread over the data", low=10)


def partial_correlations(X: Floats, y: Floats) -> Floats:
    """Each column's correlation with `y`, given the columns before it.

    When the columns are the lags of `y` in order, this is its partial autocorrelation function.
    """
    left = np.column_stack([X, y])
    left = np.ascontiguousarray((left - left.mean(axis=0)).T)
    floors = 1e-16 * (left**2).sum(axis=1)
    correlations = np.zeros(X.shape[1])
    for index, column in enumerate(left[:-1]):
        own, target = column @ column, left[-1] @ left[-1]
        if own > floors[index] and target > floors[-1]:
            correlations[index] = column @ left[-1] / np.sqrt(own * target)
            left[index + 1 :] -= np.outer(left[index + 1 :] @ column / own, column)
    return correlations


def _strongest(weights: Floats, count: int) -> list[int]:
    return list(np.argsort(-np.abs(weights), kind="stable")[:count].tolist())


def _by_partial_correlation(X: Floats, y: Floats, most: int) -> list[list[int]]:
    correlations = partial_correlations(X, y)
    return [_strongest(correlations, count) for count in range(1, most + 1)]


def _along_path(X: Floats, y: Floats, most: int, l1_ratio: float) -> list[list[int]]:
    """The columns in use as the penalty falls, until there are too many."""
    from sklearn.exceptions import ConvergenceWarning
    from sklearn.linear_model import ElasticNet

    learner = ElasticNet(
        l1_ratio=l1_ratio, fit_intercept=False, precompute=X.T @ X, warm_start=True, max_iter=5000
    )
    sets, columns = [_strongest(y @ X, 1)], np.asfortranarray(X)
    for penalty in _PATH * max(np.abs(y @ X).max() / len(y) / l1_ratio, 1e-12):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", ConvergenceWarning)
            weights = learner.set_params(alpha=penalty).fit(columns, y).coef_
        used = int(np.count_nonzero(weights))
        sets.append(_strongest(weights, min(max(used, 1), most)))
        if used > most:
            break
    return sets


def _by_elimination(X: Floats, y: Floats, most: int) -> list[list[int]]:
    """Ridge regression drops its weakest columns, a fifth at a time and at last one by one."""
    from sklearn.linear_model import Ridge, RidgeCV

    learner = Ridge(RidgeCV(np.geomspace(1e-2, 1e4, 13)).fit(X, y).alpha_)
    kept, sets = list(range(X.shape[1])), []
    while kept:
        weights = learner.fit(X[:, kept], y).coef_
        kept = [kept[place] for place in _strongest(weights, len(kept))]
        sets += [kept] if len(kept) <= most else []
        kept = kept[: max(len(kept) * 4 // 5, most) if len(kept) > most else -1]
    return sets[::-1]


def _forest(trees: int) -> Any:
    from sklearn.ensemble import RandomForestRegressor

    options = {"max_features": 1 / 3, "max_samples": 0.5, "min_samples_leaf": 5}
    return RandomForestRegressor(trees, random_state=0, **options)


def _by_importance(X: Floats, y: Floats, most: int) -> list[list[int]]:
    importances = _forest(50).fit(X, y).feature_importances_
    counts = np.geomspace(1, most, _FOREST_SIZES).round().astype(int)
    return [_strongest(importances, count) for count in counts]


def _judge(X: Floats, y: Floats, columns: list[int], forest: bool = False) -> Any:
    from sklearn.linear_model import LinearRegression
    from sklearn.pipeline import make_pipeline
    from sklearn.preprocessing import FunctionTransformer

    keep = FunctionTransformer(partial(np.take, indices=columns, axis=1))
    return make_pipeline(keep, _forest(20) if forest else LinearRegression()).fit(X, y)


def _proposed(data: tuple[Floats, Floats], propose: Propose, most: int) -> list[list[int]]:
    X, y = data
    usable = informative_columns(X)
    if len(usable) == 1:
        return [usable]
    sets = propose(X[:, usable], y, min(most, len(usable)))
    return list({frozenset(one): [usable[place] for place in one] for one in sets}.values())


def _selector(name: str, propose: Propose, forest: bool = False) -> Selector:
    def select(X: Floats, y: Floats, settings: WrapperSettings) -> Plan[list[int]]:
        require_rows(y)
        rows = spread_rows(len(y), settings.rows)
        X, y = (Scale.of(part).apply(part) for part in (X[rows], y[rows]))
        stage = shared_name(name, X, y, settings)
        task = Task(_proposed, (propose, settings.max_features))
        (sets,) = yield from gather(stage, (X, y), [task], shared=True)
        judge = partial(_judge, forest=forest)
        return list((yield from best_candidate(f"{stage}-size", X, y, judge, sets, shared=True)))

    return Selector(WrapperSettings, select)


PACF = _selector("pacf", _by_partial_correlation)
LASSO = _selector("lasso", partial(_along_path, l1_ratio=1.0))
ELASTIC_NET = _selector("elastic-net", partial(_along_path, l1_ratio=0.5))
RIDGE = _selector("ridge", _by_elimination)
FOREST = _selector("forest", _by_importance, forest=True)
