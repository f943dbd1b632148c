import numpy as np
import pytest
from sklearn.pipeline import make_pipeline
from sklearn.utils.estimator_checks import parametrize_with_checks

from evofuzzy import InputError, PublishedRegressor, PublishedSelector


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
