import numpy as np
import pytest
from sklearn.compose import TransformedTargetRegressor
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVR

from evofuzzy import PublishedRegressor

X = np.random.default_rng(0).uniform([0, 1000], [6, 3000], (200, 2))
Y = 50 + 10 * np.sin(X[:, 0]) + X[:, 1] / 200


def test_stored_support_vectors_predict_as_scikit_learn_does_with_the_validated_cost():
    ours = PublishedRegressor("svr", {"costs": [1e-4, 3], "gammas": [1], "epsilon": 0.1}).fit(X, Y)
    scaled = make_pipeline(StandardScaler(), SVR(C=3, gamma=0.5, epsilon=0.1))
    theirs = TransformedTargetRegressor(scaled, transformer=StandardScaler()).fit(X, Y)
    assert ours.predict(X) == pytest.approx(theirs.predict(X), abs=0.02)


def test_the_stored_network_has_the_size_that_can_follow_a_sine():
    settings = {"units": [1, 6], "penalties": [1e-4], "iterations": 150}
    network = PublishedRegressor("network", settings, random_state=0).fit(X, Y)
    assert network.model_.hidden.shape == (2, 6)
    assert network.score(X, Y) > 0.995


@pytest.mark.parametrize("name", ["subtractive-bfgs", "dbscan-genetic"])
def test_tuning_improves_on_the_clusters(name):
    key = "iterations" if name.endswith("bfgs") else "generations"
    before, after = (
        PublishedRegressor(name, {key: steps, "max_rules": 3}, random_state=0).fit(X, Y).score(X, Y)
        for steps in (0, 15)
    )
    assert 1 - after < (1 - before) / 2


def test_one_untuned_rule_is_linear_regression():
    model = PublishedRegressor("subtractive-bfgs", {"max_rules": 1, "iterations": 0}).fit(X, Y)
    design = np.c_[X, np.ones(200)]
    assert model.predict(X) == pytest.approx(design @ np.linalg.lstsq(design, Y)[0], rel=1e-5)
