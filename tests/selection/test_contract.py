"""What every registered selector promises, and what the thesis's rivals compute."""

import json
from functools import cache

import numpy as np
import pytest
from sklearn.linear_model import lars_path

from evofuzzy import mutual_information
from evofuzzy.search.loop import drive
from evofuzzy.selection.registry import SELECTORS
from evofuzzy.selection.wrappers import partial_correlations
from tests.checkpointing import Copying, resumed

every_selector = pytest.mark.parametrize("name", [name for name in SELECTORS if name != "none"])


def examples():
    """The target is made of columns 7 and 2. Column 4 is constant, and 9 is a copy of 7."""
    random = np.random.default_rng(0)
    X = random.normal(size=(400, 14))
    X[:, 4], X[:, 9] = 1.0, X[:, 7]
    return X, 3 * X[:, 7] + 2 * X[:, 2] + 0.1 * random.normal(size=400)


def plan(name, X=None, y=None, most=3):
    if X is None:
        X, y = examples()
    return SELECTORS[name].select(X, y, SELECTORS[name].settings(max_features=most))


@cache
def chosen(name):
    return drive(plan(name))


@every_selector
def test_it_finds_the_true_inputs_and_no_constant_or_copy(name):
    assert set(chosen(name)[:2]) == {7, 2}
    assert len(set(chosen(name))) == len(chosen(name)) <= 3
    assert not {4, 9} & set(chosen(name))
    assert json.loads(json.dumps(chosen(name))) == chosen(name)


@every_selector
def test_it_chooses_the_same_on_workers_and_after_any_resume(name):
    assert drive(plan(name), Copying()) == chosen(name)
    assert resumed(lambda: plan(name)) == chosen(name)


@every_selector
def test_it_chooses_something_when_nothing_varies(name):
    X, y = (part[:30] for part in examples())
    assert drive(plan(name, np.ones_like(X), y)) == [0]
    assert drive(plan(name, X, np.ones_like(y)))


def test_partial_correlations_of_lags_are_the_partial_autocorrelations():
    series = np.random.default_rng(1).normal(size=20_000)
    for step in range(2, len(series)):
        series[step] += 0.6 * series[step - 1] - 0.3 * series[step - 2]
    lags = np.column_stack([series[4 - lag : -lag] for lag in range(1, 5)])
    # For this autoregression they are a1 / (1 - a2), a2, and then zero.
    expected = [0.6 / 1.3, -0.3, 0, 0]
    assert partial_correlations(lags, series[4:]) == pytest.approx(expected, abs=0.02)


def test_lasso_takes_the_columns_that_enter_the_lars_path_first():
    random = np.random.default_rng(2)
    X = random.normal(size=(500, 12))
    X = (X - X.mean(axis=0)) / X.std(axis=0)
    y = X @ random.permutation(0.7 ** np.arange(12))
    entered = lars_path(X, y - y.mean(), method="lasso")[1]
    assert set(drive(plan("lasso", X, y, most=4))) == set(entered[:4])


def test_mrmr_follows_its_definition():
    random = np.random.default_rng(3)
    X = random.normal(size=(300, 6)) @ random.normal(size=(6, 6))
    y, expected = X[:, 0] + np.sin(X[:, 3]), []

    def merit(column):
        redundancy = [mutual_information(X[:, column], X[:, other]) for other in expected]
        return mutual_information(X[:, column], y) - np.mean(redundancy or [0])

    for _ in range(4):
        expected.append(max(set(range(6)) - set(expected), key=merit))
    assert drive(plan("mrmr", X, y, most=4)) == expected
