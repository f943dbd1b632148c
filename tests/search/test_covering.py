import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from evofuzzy import TSKSystem
from evofuzzy.fuzzy import singletons
from evofuzzy.search import covering

PAPER = covering.CoveringSettings(complexity=0.1, accurate=0.8, similar=0.001)
X = np.random.default_rng(0).normal(size=(80, 2))
seeds = given(st.integers(0, 10**6))


def rules_at(*centres):
    """On one input. Each covers about 3 each way, and its consequent is its centre."""
    return np.array([[centre, 1.0, 0.5, centre] for centre in centres])


def test_size_counts_only_once_the_error_is_small():
    assert covering.fitness(0.2, 4, PAPER) == pytest.approx(0.9 / 1.2)
    assert covering.fitness(0.1, 4, PAPER) == pytest.approx(0.9 / 1.1 + 0.1 / 5)


@pytest.mark.parametrize(
    ("fitnesses", "smaller_wins"),
    [((0.9, 0.9005), True), ((0.9, 0.902), False), ((0.7, 0.7005), False)],
)
def test_the_smaller_wins_only_between_accurate_near_equals(fitnesses, smaller_wins):
    assert covering.prefers_first(np.array(fitnesses), [3, 5], PAPER) is smaller_wins
    assert covering.prefers_first(np.array(fitnesses[::-1]), [5, 3], PAPER) is not smaller_wins


@seeds
def test_founders_and_their_splices_cover_every_example(seed):
    random = np.random.default_rng(seed)
    mother, father = (covering.cover(X, PAPER, random) for _ in range(2))
    for rules in mother, covering.splice_bases(mother, father, X, 128, random):
        assert singletons.firings(rules, X).max(axis=0).min() >= 0.01


def test_completion_takes_the_rule_that_covers_most_first():
    rows = np.array([[0.0], [10], [20], [21], [22]])
    completed = covering.complete(rules_at(0), rules_at(1, 10, 21, 24), rows, 9)
    assert completed[:, 0].tolist() == [0, 21, 10]


def test_jaccard_is_the_sum_of_minima_over_the_sum_of_maxima():
    rows = X[:, :1]
    a, b = (np.exp(-0.5 * ((rows - centre) / [1.0, 0.5]) ** 2) for centre in (0, 1))
    expected = np.minimum(a, b).sum() / np.maximum(a, b).sum()
    assert singletons.jaccard(rules_at(0), rules_at(1, 0), rows)[0] == pytest.approx([expected, 1])


@seeds
def test_a_spliced_rule_has_whole_clauses_of_its_parents_and_ignores_a_twin(seed):
    rule, other = np.array([[-1, -1, 0.9, 0.8, 0.5, 0.4, 7], [1, 1, 0.7, 0.6, 0.3, 0.2, 9]])
    random = np.random.default_rng(seed)
    child = covering.splice_rule(rule, np.array([other]), X, random)
    for part in [0, 2, 4], [1, 3, 5], [6]:
        assert child[part].tolist() in (rule[part].tolist(), other[part].tolist())
    assert covering.splice_rule(rule, np.array([rule + 0.01]), X, random).tolist() == rule.tolist()


@seeds
def test_children_are_valid_rule_bases_and_parents_stay_as_they_were(seed):
    settings = covering.CoveringSettings(mutation=1, rule_crossover=1, max_rules=1 + seed % 6)
    random = np.random.default_rng(seed)
    parents = [covering.cover(X, settings, random) for _ in range(2)]
    for parent in parents:
        parent.flags.writeable = False
    child = covering.child_of(*parents, X, settings, random)
    _, upper, lower = singletons.premises_of(child).transpose(1, 0, 2)
    assert 1 <= len(child) <= settings.max_rules
    assert np.all((lower > 0) & (lower <= upper))


def test_a_step_of_descent_follows_the_gradient_of_the_shared_kernel():
    rules = covering.cover(X, covering.CoveringSettings(width=0.6), np.random.default_rng(1))
    centres, upper, lower = singletons.premises_of(rules).transpose(1, 0, 2)
    system = TSKSystem(centres, upper, lower, 0 * centres, rules[:, -1])
    gradient = system.loss_and_gradient(X[:1], [0.3])[1] / 2
    moved = rules.copy()
    singletons.descend(moved, X, np.full(80, 0.3), np.array([0]), 1e-4, 1e-3)
    by_sets = singletons.premises_of(rules - moved).transpose(1, 0, 2).ravel() / 1e-4
    assert by_sets == pytest.approx(gradient[: by_sets.size], abs=1e-5)
    assert (rules - moved)[:, -1] / 1e-3 == pytest.approx(gradient[-len(rules) :], abs=1e-5)
