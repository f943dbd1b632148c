import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from evofuzzy.fuzzy.mamdani import MamdaniSystem
from evofuzzy.fuzzy.reducers import karnik_mendel, type_reduce
from evofuzzy.fuzzy.sets import GaussianSet


def brute_force(lower, upper, left, right):
    corners = np.array([c for c in itertools.product(*zip(lower, upper)) if sum(c) > 0])
    return (corners @ left / corners.sum(axis=1)).min(), (
        corners @ right / corners.sum(axis=1)
    ).max()


@pytest.mark.parametrize("reducer", [karnik_mendel, type_reduce])
@given(st.integers(0, 2**32), st.integers(1, 7))
def test_karnik_mendel_matches_brute_force_with_ties_and_zeros(reducer, seed, rules):
    random = np.random.default_rng(seed)
    upper = random.random((30, rules)) * (random.random((30, rules)) < 0.8)
    upper[:, 0] += 0.01
    lower = upper * random.choice([0, 0.3, 0.8, 1], upper.shape)
    left = random.normal(size=upper.shape).round(1)
    right = left + random.random(upper.shape)
    expected = [brute_force(*row) for row in zip(lower, upper, left, right)]
    assert np.transpose(reducer(lower, upper, left, right)) == pytest.approx(np.array(expected))


def test_memberships_match_section_2_2_of_the_thesis():
    sets = GaussianSet(0.8, 0.07, 0.05), GaussianSet(1.0, 0.03, 0.02), GaussianSet(1.2, 0.07, 0.05)
    found = np.array([each.membership(0.96) for each in sets])
    assert found == pytest.approx(np.array([[0.01, 0.07], [0.14, 0.41], [0, 0]]), abs=0.005)


def test_a_mamdani_interval_matches_brute_force():
    sets = [GaussianSet(centre, 1.0, 0.5) for centre in (-1, 0, 2)]
    rules = [
        ([sets[0], None], sets[2]),
        ([sets[1], sets[2]], sets[0]),
        ([sets[2], sets[0]], sets[1]),
    ]
    x = [0.3, 0.8]
    firings = [
        np.prod([s.membership(v) for s, v in zip(premise, x) if s], axis=0) for premise, _ in rules
    ]
    expected = brute_force(
        *np.transpose(firings), *np.transpose([then.centroid() for _, then in rules])
    )
    assert np.ravel(MamdaniSystem(rules).interval([x])) == pytest.approx(expected)


def test_a_centroid_matches_the_best_switch_point():
    x, term = np.linspace(-6, 6, 1201), GaussianSet(0, 1.0, 0.5)
    lower, upper = term.membership(x)
    smallest = min(np.average(x, weights=np.where(x <= switch, upper, lower)) for switch in x)
    assert term.centroid() == pytest.approx((smallest, -smallest), abs=1e-3)
