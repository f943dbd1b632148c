import numpy as np
import pytest
from sklearn.linear_model import Ridge

from evofuzzy.fuzzy.consequents import ridge_lines
from evofuzzy.fuzzy.intuitionistic import intuitionistic_shares


@pytest.mark.parametrize("seed", range(3))
def test_shares_follow_equations_4_to_8(seed):
    random = np.random.default_rng(seed)
    X, centres, upper = random.normal(size=(9, 3)), *random.uniform(0.5, 2, (2, 4, 3))
    premises = np.array([centres, upper, 0.6 * upper])
    variance, centre, balance = np.sort(random.random(3))
    grades = (1 - centre) * np.exp(-((X[:, None] - centres) ** 2) / 2 / premises[1:, None] ** 2)
    holds, fails = (g.prod(axis=3).sum(axis=0) for g in (grades, 1 - variance - grades))
    expected = [w * f / f.sum(axis=1)[:, None] for w, f in ((balance, holds), (1 - balance, fails))]
    shares = intuitionistic_shares(X, premises, np.array([centre, variance]), balance)
    assert shares == pytest.approx(np.hstack(expected))


def test_consequents_are_scikit_learns_ridge_solution():
    random = np.random.default_rng(0)
    X, y, shares = random.normal(size=(5000, 2)), random.normal(size=5000), random.random((5000, 3))
    design = np.hstack([share[:, None] * np.c_[X, np.ones(5000)] for share in shares.T])
    ridge = Ridge(50.0, fit_intercept=False).fit(design, y)
    lines, error = ridge_lines(shares, X, y, 50.0)
    assert lines.ravel() == pytest.approx(ridge.coef_)
    assert error == pytest.approx(np.mean((ridge.predict(design) - y) ** 2))
