"""Accuracy against time on Mackey-Glass, beside other libraries' fuzzy learners, on one core."""

import time
from collections.abc import Callable
from contextlib import suppress
from functools import partial

import numpy as np
from scipy.optimize import minimize

from benchmarks.timing import Row
from evofuzzy.arrays import Floats
from evofuzzy.estimators import MemeticRegressor
from evofuzzy.forecasting.metrics import errors
from evofuzzy.series.generated import mackey_glass_pairs
from evofuzzy.threads import one_thread

_PEER_SECONDS = 30


def _ours(generations: int, X: Floats, y: Floats, new: Floats) -> Floats:
    return MemeticRegressor(generations=generations, random_state=0).fit(X, y).predict(new)


def _pyit2fls(X: Floats, y: Floats, new: Floats) -> Floats:
    """Its learner has no time limit, so its own error and Powell's method are run under one."""
    import pyit2fls

    np.random.seed(0)
    sets = pyit2fls.IT2FS_Gaussian_UncertMean
    learner = pyit2fls.IT2TSK_ML(X.shape[1], 3, sets, (-2.0, 2.0))
    best, deadline = (np.inf, learner.params), time.perf_counter() + _PEER_SECONDS

    def error(parameters: Floats) -> float:
        nonlocal best
        if time.perf_counter() > deadline:
            raise TimeoutError
        # A tenth of the rows lets it take ten times the steps.
        value = float(learner.error(parameters.copy(), X[::10], y[::10]))
        best = (value, parameters.copy()) if value < best[0] else best
        return value

    with suppress(TimeoutError):
        minimize(error, learner.params, method="Powell", bounds=learner.Bounds)
    model = pyit2fls.IT2TSK_ML_Model(best[1], X.shape[1], 3, sets)
    return np.array([model(x) for x in new])


def _ex_fuzzy(generations: int, X: Floats, y: Floats, new: Floats) -> Floats:
    from ex_fuzzy import BaseFuzzyRulesRegressor

    learner = BaseFuzzyRulesRegressor()
    learner.fit(X, y, n_gen=generations)
    return np.asarray(learner.predict(new))


def measure() -> list[Row]:
    X, y = mackey_glass_pairs(2000)
    learners: dict[str, Callable[[Floats, Floats, Floats], Floats]] = {
        **{f"evofuzzy, {n} generations": partial(_ours, n) for n in (0, 10, 100)},
        **{f"ex-fuzzy, {n} generations": partial(_ex_fuzzy, n) for n in (50, 200)},
        "PyIT2FLS, 3 rules, Powell": _pyit2fls,
    }
    rows = []
    with one_thread():
        _ours(0, X, y, X)
        for name, learner in learners.items():
            start = time.perf_counter()
            mape = errors(y[1000:], learner(X[:1000], y[:1000], X[1000:]))["mape"]
            seconds = time.perf_counter() - start
            rows.append(
                {"learner": name, "seconds": f"{seconds:.1f}", "test MAPE (%)": f"{mape:.3f}"}
            )
    return rows
