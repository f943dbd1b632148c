import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import rosen, rosen_der

from evofuzzy.fuzzy import genes as coding
from evofuzzy.models.published.thesis import ThesisSettings, ThesisTrainer
from evofuzzy.search import messy
from evofuzzy.search.bfgs import bfgs
from evofuzzy.search.memetic import Individual, _compete

seeds = st.integers(0, 2**32)


def trainer(**settings):
    X = np.random.default_rng(0).normal(size=(200, 3))
    return ThesisTrainer(X, np.sin(X[:, 0]), ThesisSettings(**settings))


@given(seeds, st.integers(1, 9), st.integers(1, 9))
def test_cut_and_splice_deals_out_every_rule_once(seed, first, second):
    rules = np.arange(first + second, dtype=float)[:, None]
    children = messy.cut_and_splice(rules[:first], rules[first:], np.random.default_rng(seed))
    assert sorted(np.vstack(children).ravel()) == list(rules.ravel())
    assert min(map(len, children)) >= 1


@given(seeds)
def test_spliced_rules_inherit_whole_clauses(seed):
    mother, father, *spares = (np.full(4 * 3 + 4, value) for value in (1.0, 2.0, 3.0, 3.0))
    children = messy.splice_rules(mother, father, spares, 3, np.random.default_rng(seed))
    for child in children:
        assert not np.ptp(coding.clauses(child, 3), axis=0).any()
    # Each parent's gene goes to one child at most.
    assert ((children[0] != children[1]) | (children[0] == 3)).all()


def test_clones_are_removed_and_half_are_replaced():
    using = trainer()
    genes = using.founder(np.random.default_rng(0))[[0, 1, 0]]
    sizes = [
        len(messy.remove_redundant(using, genes, np.random.default_rng(s))) for s in range(200)
    ]
    assert set(sizes) == {2, 3}
    assert np.mean(sizes) == pytest.approx(2.5, abs=0.1)


def test_mutation_acts_on_rules_clauses_and_parameters():
    using = trainer(mutation=0.5)
    genes = using.founder(np.random.default_rng(0))
    children = [messy.mutate(using, genes, np.random.default_rng(seed)) for seed in range(60)]
    assert {len(child) - len(genes) for child in children} == {-1, 0, 1}
    alike = [child for child in children if len(child) == len(genes) and (child != genes).any()]
    assert {coding.clauses(child, 3)[:, coding.PRESENT].all() for child in alike} == {True, False}


def test_a_child_replaces_only_the_parent_that_it_resembles():
    def one(score, output):
        return Individual(np.empty(0), score, np.array([output]))

    population = [one(1.0, 0.0), one(5.0, 10.0)]
    _compete(population, [0, 1], [one(4.0, 9.0), one(2.0, 1.0)])
    assert [each.score for each in population] == [1.0, 4.0]


def test_the_score_is_the_information_criterion():
    using = trainer()
    genes, score = using.refine(using.founder(np.random.default_rng(1)))
    error = np.mean((using.outputs(genes) - using.y) ** 2)
    assert score == pytest.approx(np.log(error) + 10 * len(genes) / 200)


def test_bfgs_solves_rosenbrock():
    point, _ = bfgs(lambda x: (rosen(x), rosen_der(x)), np.full(10, -1.0), 300)
    assert point == pytest.approx(np.ones(10), abs=1e-6)


def test_bfgs_backs_away_from_where_the_objective_is_undefined():
    def objective(x):
        return (np.nan, x) if x[0] <= 0 else (x[0] - 0.01 * np.log(x[0]), 1 - 0.01 / x)

    assert bfgs(objective, np.array([0.5]), 60)[0] == pytest.approx([0.01])
