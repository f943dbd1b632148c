"""Choosing among candidates by cross-validation on blocks of neighbouring rows."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from evofuzzy.arrays import Floats, spread_rows
from evofuzzy.errors import InputError
from evofuzzy.models.method import Predictor
from evofuzzy.search.protocol import Plan, Task, gather

FOLDS = 3
_FEWEST_ROWS = 2 * FOLDS

# From X, y and a candidate. It is defined at the top level of a module, so that it can travel.
Fit = Callable[[Floats, Floats, Any], Any]


def require_rows(y: Floats) -> None:
    if len(y) < _FEWEST_ROWS:
        raise InputError(f"This method needs {_FEWEST_ROWS} rows, not {len(y)} sample(s).")


def fold_error(data: tuple[Floats, Floats], fit: Fit, candidate: Any, fold: int) -> float:
    """The summed squared error on one of FOLDS blocks, after fitting on the others."""
    X, y = data
    inside = np.arange(len(y)) * FOLDS // len(y) == fold
    errors = fit(X[~inside], y[~inside], candidate).predict(X[inside]) - y[inside]
    return float(errors @ errors)


def best_candidate(
    name: str, X: Floats, y: Floats, fit: Fit, candidates: Sequence[Any], shared: bool = False
) -> Plan[Any]:
    """The candidate with the least error over the folds; the first of equals."""
    if len(candidates) == 1:
        return candidates[0]
    tasks = [Task(fold_error, (fit, one, fold)) for one in candidates for fold in range(FOLDS)]
    errors = np.reshape((yield from gather(name, (X, y), tasks, shared=shared)), (-1, FOLDS))
    return candidates[int(np.nan_to_num(errors.sum(axis=1), nan=np.inf).argmin())]


def validated_fit(
    X: Floats, y: Floats, fit: Fit, candidates: Sequence[Any], rows: int
) -> Plan[dict[str, Any]]:
    """Compare the candidates on at most `rows` rows, and return the best one's fit on all, stored."""
    require_rows(y)
    sample = spread_rows(len(y), rows)
    best = yield from best_candidate("validate", X[sample], y[sample], fit, candidates)
    (stored,) = yield from gather("learn", (X, y), [Task(_stored_fit, (fit, best))])
    return dict(stored)


def _stored_fit(data: tuple[Floats, Floats], fit: Fit, candidate: Any) -> dict[str, Any]:
    predictor: Predictor = fit(*data, candidate)
    return predictor.to_dict()
