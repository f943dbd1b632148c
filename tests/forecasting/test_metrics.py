import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn import metrics as reference

from evofuzzy.forecasting import metrics
from evofuzzy.forecasting.inputs.filled import fill_from_past
from evofuzzy.forecasting.inputs.transform import SoftLog


@given(st.integers(0, 2**32))
def test_errors_match_scikit_learn(seed):
    actual, forecast = np.random.default_rng(seed).normal(5, 3, (2, 50))
    assert metrics.errors(actual, forecast) == pytest.approx(
        {
            "mape": 100 * reference.mean_absolute_percentage_error(actual, forecast),
            "rmse": reference.root_mean_squared_error(actual, forecast),
            "mae": reference.mean_absolute_error(actual, forecast),
        }
    )
    expected = reference.mean_pinball_loss(actual, forecast, alpha=0.05)
    assert metrics.pinball(actual, forecast, 0.05) == pytest.approx(expected)


def test_diebold_mariano_keeps_its_size_on_overlapping_errors_and_has_power():
    random = np.random.default_rng(0)
    gaps = [np.convolve(random.normal(size=2000), np.ones(24), "valid") for _ in range(300)]
    alarms = [metrics.diebold_mariano(gap, 0 * gap, 24)["p_value"] < 0.05 for gap in gaps]
    assert 0.02 < np.mean(alarms) < 0.12
    better = metrics.diebold_mariano(gaps[0] - 4, 0 * gaps[0], 24)
    assert better["statistic"] < 0
    assert better["p_value"] < 0.001


@given(st.integers(0, 2**32))
def test_filling_never_looks_ahead(seed):
    random = np.random.default_rng(seed)
    values = np.where(random.random(300) < 0.3, np.nan, random.random(300))
    values[0], cut = 1.0, random.integers(1, 300)
    filled = fill_from_past(values, 12)
    assert np.array_equal(filled[:cut], fill_from_past(values[:cut], 12))
    assert np.array_equal(filled[~np.isnan(values)], values[~np.isnan(values)])


@given(st.floats(-1e6, 1e6))
def test_the_soft_log_can_be_undone(load):
    scale = SoftLog(100.0)
    assert scale.undo(scale.apply(np.array(load))) == pytest.approx(load, abs=1e-9)
