from pathlib import Path

import numpy as np
import pytest
from sklearn.pipeline import make_pipeline
from sklearn.utils.estimator_checks import parametrize_with_checks

from evofuzzy import InputError, LoadForecaster, PublishedRegressor, PublishedSelector


@parametrize_with_checks(
    [
        PublishedRegressor("intuitionistic", {"population": 2, "generations": 1, "rules": 2}),
        PublishedSelector("mrmr", {"max_features": 2}),
    ]
)
def test_scikit_learn_accepts_them(estimator, check):
    check(estimator)


def test_a_pipeline_of_a_selector_and_a_model_fits_a_curve():
    X = np.random.default_rng(0).uniform(-2, 2, (300, 6))
    y = X[:, 4] + np.tanh(3 * X[:, 1])
    pipeline = make_pipeline(
        PublishedSelector("ridge", {"max_features": 2}),
        PublishedRegressor("subtractive-bfgs", random_state=0),
    ).fit(X[:200], y[:200])
    assert pipeline[0].selected_.tolist() == [4, 1]
    assert pipeline.score(X[200:], y[200:]) > 0.99


@pytest.mark.parametrize(
    ("arguments", "cure"),
    [(("mamdami",), "'mamdani'"), (("svr", {"cost": 1}), "'costs'"), (("svr", [1]), "a dict")],
)
def test_a_wrong_name_or_setting_is_told_its_cure(arguments, cure):
    with pytest.raises(InputError, match=cure):
        PublishedRegressor(*arguments).fit(np.eye(9), np.arange(9))


def test_a_saved_regressor_predicts_the_same_and_is_no_forecaster(tmp_path):
    X = np.random.default_rng(0).normal(size=(60, 2))
    fitted = PublishedRegressor("svr").fit(X, X[:, 0] ** 2)
    fitted.save(tmp_path / "svr.json")
    assert np.array_equal(
        PublishedRegressor.load(tmp_path / "svr.json").predict(X), fitted.predict(X)
    )
    with pytest.raises(InputError, match="plain regression"):
        LoadForecaster.load(tmp_path / "svr.json")


def test_a_regression_of_format_1_still_opens():
    # One rule, which says y = 2 x + 1.
    stored = Path(__file__).parent / "fixtures" / "regression-format-1.json"
    assert PublishedRegressor.load(stored).predict([[3.0]]) == pytest.approx([7])
