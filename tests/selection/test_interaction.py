import numpy as np
import pytest

from evofuzzy import InteractionSelector, conditional_mutual_information, mutual_information
from evofuzzy.selection import interaction


@pytest.fixture
def table():
    random = np.random.default_rng(0)
    X = random.normal(size=(1500, 16))
    return X, X[:, 3] ** 2 + np.sin(2 * X[:, 7]) + 0.1 * random.normal(size=1500)


def test_it_finds_nonlinear_inputs_among_noise_duplicates_and_constants(table):
    X, y = table
    X = np.column_stack([X, X[:, 3], 2 * X[:, 7] + 1, np.ones(len(y))])
    chosen = list(InteractionSelector().fit(X, y).selected_)
    assert chosen[:2] in ([3, 7], [3, 17])
    assert not {7, 16, 17, 18} & set(chosen[2:])
    assert len(chosen) <= 4


def test_the_order_follows_equation_3_2(table):
    X, y = table[0][:, :8], table[1]
    chosen = []

    def utility(i):
        given = sum(conditional_mutual_information(X[:, i], X[:, j], y) for j in chosen)
        plain = sum(mutual_information(X[:, i], X[:, j]) for j in chosen)
        return mutual_information(X[:, i], y) - 0.75 * plain + 0.25 * given

    for _ in range(4):
        chosen.append(max((i for i in range(8) if i not in chosen), key=utility))
    assert list(InteractionSelector(min_features=4, max_features=4).fit(X, y).selected_) == chosen


def test_each_pair_is_estimated_once(table, monkeypatch):
    calls, estimate = [], interaction.shared_given
    monkeypatch.setattr(
        interaction, "shared_given", lambda *pair: calls.append(1) or estimate(*pair)
    )
    InteractionSelector(min_features=3, max_features=3).fit(*table)
    assert len(calls) == 15 + 14


@pytest.mark.parametrize(
    ("scores", "distance"), [([1, 2, 3, 4, 9], 6 / 1.4826), ([1, 1, 1, 2], np.inf), ([1, 1, 1], 0)]
)
def test_hampel_distance_also_without_spread(scores, distance):
    assert interaction.hampel_distance(np.array(scores, float)) == pytest.approx(distance)
