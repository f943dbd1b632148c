import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
from distributed import Client
from sklearn.base import clone
from sklearn.utils.estimator_checks import parametrize_with_checks

import evofuzzy
from evofuzzy import InteractionSelector, MemeticRegressor
from evofuzzy.series.generated import mackey_glass_pairs


@parametrize_with_checks([MemeticRegressor(population=4, generations=2), InteractionSelector()])
def test_scikit_learn_checks(estimator, check):
    check(estimator)


def test_a_short_search_reaches_the_published_mackey_glass_error():
    X, y = mackey_glass_pairs(2000)
    model = MemeticRegressor(generations=40, random_state=0).fit(X[:1000], y[:1000])
    assert 100 * np.mean(np.abs(model.predict(X[1000:]) / y[1000:] - 1)) <= 0.226
    assert (np.diff(model.history_) <= 0).all()


def test_threads_and_dask_give_the_same_bits_and_survive_cloning():
    X, y = mackey_glass_pairs(300)
    settings = {"population": 7, "generations": 3, "random_state": 4}
    expected = MemeticRegressor(**settings).fit(X, y).model_.to_dict()
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "threads_per_worker": 2}
    with ThreadPoolExecutor(3) as threads, Client(n_workers=1, **local) as client:
        for executor in threads, client:
            model = clone(MemeticRegressor(**settings, executor=executor)).fit(X, y)
            assert pickle.loads(pickle.dumps(model)).model_.to_dict() == expected


def test_type_1_keeps_the_widths_equal():
    X, y = mackey_glass_pairs(200)
    settings = {"population": 6, "generations": 4, "mutation": 0.9, "random_state": 0}
    system = MemeticRegressor(**settings, type1=True).fit(X, y).model_
    assert np.array_equal(system.upper_widths, system.lower_widths)


def test_every_public_name_loads_and_is_documented():
    assert all(getattr(evofuzzy, name).__doc__ for name in evofuzzy.__all__)
