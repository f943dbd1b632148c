import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial import KDTree
from scipy.special import digamma
from sklearn.feature_selection import mutual_info_regression

from evofuzzy import InputError, conditional_mutual_information, mutual_information
from evofuzzy.selection.information import prepare

samples = st.tuples(st.integers(0, 2**32), st.integers(8, 700), st.integers(1, 6))


def columns(seed, rows):
    random = np.random.default_rng(seed)
    z = random.standard_t(3, rows)
    x = z + random.normal(size=rows)
    return x, np.sin(x) + z + 0.3 * random.normal(size=rows), z


@given(samples)
def test_mutual_information_matches_scikit_learn(sample):
    seed, rows, k = sample
    x, y, _ = columns(seed, rows + 10)
    expected = mutual_info_regression(x[:, None], y, n_neighbors=k, random_state=0)[0]
    assert mutual_information(x, y, k) == pytest.approx(expected, abs=1e-9)


@given(samples, st.booleans())
def test_conditional_information_matches_the_naive_twin(sample, tied):
    seed, rows, k = sample
    data = [column.round() if tied else column for column in columns(seed, rows)]
    scaled = [prepare(column, role).values for role, column in enumerate(data)]
    dx, dy, dz = (np.abs(values[:, None] - values) for values in scaled)
    radii = np.sort(np.max([dx, dy, dz], axis=0), axis=1)[:, [k]]
    terms = [digamma((d < radii).sum(axis=1)) for d in (np.maximum(dx, dz), np.maximum(dy, dz), dz)]
    expected = max(digamma(k) - np.mean(terms[0] + terms[1] - terms[2]), 0)
    assert conditional_mutual_information(*data, k) == pytest.approx(expected, abs=1e-10)


def test_both_match_the_gaussian_closed_form():
    z, a, b = np.random.default_rng(0).normal(size=(3, 20_000))
    x, y = z + a, z + 0.6 * a + 0.8 * b
    assert mutual_information(x, y) == pytest.approx(-0.5 * np.log(1 - 0.8**2), abs=0.02)
    assert conditional_mutual_information(x, y, z) == pytest.approx(
        -0.5 * np.log(1 - 0.6**2), abs=0.02
    )


def test_ties_give_the_discrete_entropy_and_constants_give_nothing():
    coin, other = np.random.default_rng(0).integers(2, size=(2, 5000))
    assert mutual_information(coin, coin) == pytest.approx(np.log(2), abs=0.03)
    assert mutual_information(coin, other) == pytest.approx(0, abs=0.03)
    assert mutual_information(coin, np.ones(5000)) == 0


@pytest.mark.parametrize(
    ("x", "k", "cause"),
    [([1, 2, 3], 1, "equally long"), ([1, 2, 3, 4], 4, "k must"), ([1, 2, np.nan, 4], 1, "NaN")],
)
def test_bad_columns_are_refused(x, k, cause):
    with pytest.raises(InputError, match=cause):
        mutual_information(x, [4, 1, 2, 3], k)


def test_conditional_information_of_many_rows_matches_a_tree_search():
    data = columns(0, 9000)
    scaled = np.column_stack([prepare(column, role).values for role, column in enumerate(data)])
    radii = np.nextafter(KDTree(scaled).query(scaled, 4, p=np.inf)[0][:, 3], 0)
    xz, yz, z = (
        digamma(KDTree(part).query_ball_point(part, radii, p=np.inf, return_length=True))
        for part in (scaled[:, ::2], scaled[:, 1:], scaled[:, 2:])
    )
    expected = digamma(3) - np.mean(xz + yz - z)
    assert conditional_mutual_information(*data) == pytest.approx(expected, abs=1e-10)
