import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from evofuzzy import InputError, TSKSystem
from evofuzzy.fuzzy import genes as coding
from evofuzzy.fuzzy.genes import Rows

shapes = st.tuples(st.integers(0, 2**32), st.integers(1, 7), st.integers(1, 5), st.integers(1, 300))


def example(seed, rules, inputs, rows):
    random = np.random.default_rng(seed)
    upper = random.uniform(0.7, 2, (rules, inputs))
    centres, coefficients = random.normal(size=(2, rules, inputs))
    lower = upper * random.uniform(0.4, 0.9, upper.shape)
    parts = [centres, upper, lower, coefficients, random.normal(size=rules)]
    return parts, random.normal(size=(rows, inputs)), random.normal(size=rows)


def naive_firings(parts, X):
    centres, upper, lower = parts[:3]
    return [np.exp(-0.5 * ((X[:, None] - centres) / w) ** 2).prod(axis=2) for w in (lower, upper)]


def naive_predict(parts, X):
    weights = sum(naive_firings(parts, X))
    return (weights * (X @ parts[3].T + parts[4])).sum(axis=1) / weights.sum(axis=1)


def differences(function, parts):
    slopes = []
    for part in parts:
        for index in np.ndindex(part.shape):
            value = part[index]
            part[index] = value + 1e-6
            above = function()
            part[index] = value - 1e-6
            slopes.append((above - function()) / 2e-6)
            part[index] = value
    return np.array(slopes)


@given(shapes)
def test_predictions_and_firings_match_the_naive_twin(shape):
    parts, X, _ = example(*shape)
    lower, upper = naive_firings(parts, X)
    system, top = TSKSystem(*parts), upper.max(axis=1, keepdims=True)
    assert system.predict(X) == pytest.approx(naive_predict(parts, X), abs=1e-12)
    assert np.array(system.firings(X)) == pytest.approx(
        np.array([lower, upper]) / top, rel=1e-12, abs=1e-100
    )


@given(shapes)
def test_gradient_and_jacobian_match_finite_differences(shape):
    parts, X, y = example(*shape)
    system = TSKSystem(*parts)
    loss, gradient = system.loss_and_gradient(X, y)
    assert loss == pytest.approx(np.mean((naive_predict(parts, X) - y) ** 2))
    expected = differences(lambda: np.mean((naive_predict(parts, X) - y) ** 2), parts)
    assert gradient == pytest.approx(expected, abs=1e-6)
    assert np.allclose(
        system.jacobian(X).T, differences(lambda: naive_predict(parts, X), parts), atol=1e-6
    )


@given(shapes, st.sampled_from([0.0, 0.4]))
def test_weighted_robust_loss_and_its_gradient_by_genes(shape, softness):
    seed, rules, inputs, count = shape
    random = np.random.default_rng(seed)
    genes = random.normal(size=(rules, 4 * inputs + 4)) / 2
    coding.clauses(genes, inputs)[:, coding.PRESENT] = 1.0
    P, C, y = (
        random.normal(size=(count, inputs)),
        random.normal(size=(count, 3)),
        random.normal(size=count),
    )
    weights = random.uniform(0.1, 1, count)

    def naive():
        lines = coding.lines(genes, inputs)
        centres, widths, footprints, _ = np.moveaxis(coding.clauses(genes, inputs), 1, 0)
        sets = centres, np.exp(widths), np.exp(widths) / (1 + np.exp(-footprints))
        firings = sum(naive_firings(sets, P))
        error = (firings * (C @ lines[:, :-1].T + lines[:, -1])).sum(axis=1) / firings.sum(
            axis=1
        ) - y
        return np.average(
            np.hypot(error, softness) - softness if softness else error**2, weights=weights
        )

    loss, gradient = Rows.of(P, C, y, weights).loss_and_gradient(genes, softness)
    assert loss == pytest.approx(naive())
    assert gradient.ravel() == pytest.approx(differences(naive, [genes]), abs=1e-6)


@pytest.mark.parametrize("far", [1e3, -1e9, 1e150, -1.7e308])
def test_no_input_gives_nan_however_far(far):
    parts, X, y = example(0, 4, 3, 20)
    system, X[::2] = TSKSystem(*parts), far
    outputs = (
        system.predict(X),
        system.jacobian(X),
        *system.interval(X),
        *system.loss_and_gradient(X, y),
    )
    assert all(np.isfinite(output).all() for output in outputs)


def test_a_far_input_follows_the_nearest_rule():
    system = TSKSystem([[0], [1]], [[1], [1]], [[0.5], [0.5]], [[0], [0]], [10, 20])
    assert list(system.predict([[-1e4], [1e4]])) == [10, 20]


def test_an_infinite_width_drops_the_clause_and_survives_json():
    parts, X, _ = example(1, 3, 2, 50)
    parts[1][0, 1] = parts[2][0, 1] = np.inf
    stored = json.dumps(TSKSystem(*parts).to_dict(), allow_nan=False)
    assert TSKSystem.from_dict(json.loads(stored)).predict(X) == pytest.approx(
        naive_predict(parts, X)
    )


def test_a_type_1_system_has_an_interval_of_no_width():
    parts, X, _ = example(2, 4, 2, 30)
    parts[2] = parts[1]
    for end in TSKSystem(*parts).interval(X):
        assert end == pytest.approx(naive_predict(parts, X))


@given(st.lists(st.floats(-1e6, 1e6), min_size=2, max_size=2))
def test_any_genes_give_positive_ordered_widths(values):
    _, upper, lower = coding.widths(np.array([[0.0, *values, 1.0, 0.0]]), 1)
    assert 0 < lower[0, 0] <= upper[0, 0] < np.inf


@pytest.mark.parametrize(
    ("upper", "lower", "X", "cause"),
    [
        (1, 2, [[0]], "must not exceed"),
        (1, 0, [[0]], "positive"),
        (np.nan, 1, [[0]], "positive"),
        (1, 1, [[np.nan]], "NaN"),
        (1, 1, [[0, 1]], "shape"),
        (1, 1, [["a"]], "numbers"),
    ],
)
def test_bad_sets_and_rows_are_refused(upper, lower, X, cause):
    with pytest.raises(InputError, match=cause):
        TSKSystem([[0]], [[upper]], [[lower]], [[0]], [0]).predict(X)
