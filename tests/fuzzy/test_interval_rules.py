from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from evofuzzy.fuzzy.intervals import IntervalRules
from evofuzzy.fuzzy.reducers import type_reduce


def drawn(seed, rules=5, inputs=3):
    random = np.random.default_rng(seed)
    sets = random.normal(size=(rules, inputs)), random.uniform(0, 1, (rules, inputs))
    system = IntervalRules(*sets, random.uniform(0, 2, rules), random.normal(size=(2, rules)))
    return system, random.normal(size=(40, inputs)), random


@given(st.integers(0, 1000), st.integers(1, 8))
def test_the_reaches_are_the_karnik_mendel_interval(seed, count):
    rules, X, _ = drawn(seed, count)
    upper = np.exp(-0.5 * ((X[:, None] - rules.centres) ** 2 * rules.precisions).sum(axis=2))
    below, above = (np.tile(np.exp(ends), (len(X), 1)) for ends in rules.ends)
    left, right = type_reduce(upper ** (1 + rules.narrowing), upper, -below, above)
    assert rules.reaches(X) == pytest.approx(np.array([-left, right]))
    assert (
        rules.reaches(X) >= replace(rules, narrowing=0 * rules.narrowing).reaches(X) - 1e-12
    ).all()


@given(st.integers(0, 1000), st.sampled_from(["centres", "precisions", "narrowing", "ends"]))
def test_the_gradient_is_that_of_the_pinball_loss(seed, part):
    rules, X, random = drawn(seed)
    errors, weights, offsets = (
        random.normal(size=40),
        random.random(40),
        random.normal(size=(2, 40)),
    )
    step = 1e-7 * random.normal(size=getattr(rules, part).shape)

    def loss(sign, softness=0.3):
        moved = replace(rules, **{part: getattr(rules, part) + sign * step})
        return moved.pinball(X, errors, weights, offsets, 0.1, softness)

    slope = np.vdot(getattr(loss(0)[1], part), step)
    assert (loss(1)[0] - loss(-1)[0]) / 2 == pytest.approx(slope, rel=1e-3, abs=1e-12)
    beyond = np.array([-errors, errors]) - rules.reaches(X) * np.exp(offsets)
    assert loss(0, 1e-12)[0] == pytest.approx(
        (np.maximum(0.9 * beyond, -0.1 * beyond) @ weights).sum()
    )


def test_rows_far_from_every_rule_have_a_finite_interval():
    rules, X, _ = drawn(0)
    assert np.isfinite(rules.reaches(1e6 * X)).all()
