import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from evofuzzy.forecasting.inputs.like_days import MEMORY_DAYS, Likeness, Trailing, usual_values


@given(seed=st.integers(0, 999), per_day=st.sampled_from([1, 4, 24]))
def test_usual_values_equal_a_plain_weighted_mean(seed, per_day):
    random, rows = np.random.default_rng(seed), 30 * per_day
    values = np.where(random.random(rows) < 0.2, np.nan, random.normal(size=rows))
    off, weekday = random.random(rows), np.arange(rows) // per_day % 7
    (found,) = usual_values(
        values[None], [5.0], Likeness(np.zeros(rows, int), off, weekday), per_day
    )
    for row in range(MEMORY_DAYS * per_day, rows):
        then = row - per_day * np.arange(1, MEMORY_DAYS + 1)
        weights = 0.5 ** (np.arange(MEMORY_DAYS) / 5) * (1.001 - abs(off[then] - off[row])) ** 2
        weights *= (1 + (weekday[then] == weekday[row])) * ~np.isnan(values[then])
        assert found[row] == pytest.approx(np.average(np.nan_to_num(values[then]), weights=weights))


@given(st.lists(st.floats(-1e3, 1e3), min_size=1, max_size=30), st.integers(1, 40))
def test_trailing_means_equal_plain_ones(values, width):
    expected = [np.mean(values[max(end - width, 0) : end]) for end in range(1, len(values) + 1)]
    found = Trailing(np.array(values)).mean(np.arange(len(values)), width)
    assert list(found) == pytest.approx(expected, abs=1e-9)
