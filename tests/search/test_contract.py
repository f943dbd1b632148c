"""What every search promises. One that is added to SEARCHES is tested here without more ado."""

import copy

import numpy as np
import pytest

from evofuzzy.models.published.thesis import ThesisSettings, ThesisTrainer
from evofuzzy.search.loop import drive
from evofuzzy.search.measuring import Measured
from evofuzzy.search.memetic import RuleSearch
from evofuzzy.search.problem import Problem
from evofuzzy.search.protocol import Stage
from evofuzzy.search.registry import SEARCHES
from evofuzzy.selection.interaction import InteractionSettings, select
from tests.checkpointing import Copying, resumed

EVERY = [*SEARCHES, "rules", "interaction"]


def bowl(x):
    return float(((x - 1) ** 2).sum())


def patchy(x):
    if x[0] < -2:
        raise RuntimeError("out of range")
    return np.nan if x[1] < -2 else bowl(x)


def build(name, generations=3, objective=bowl, population=6):
    X = np.random.default_rng(0).random((80, 5))
    y = np.sin(3 * X[:, 0]) + X[:, 1] * X[:, 2]
    sizes = {"population": population, "generations": generations}
    if name == "interaction":
        return next(select(X, y, InteractionSettings(min_features=3))).search
    if name == "rules":
        return RuleSearch(ThesisTrainer(X[:, :3].copy(), y, ThesisSettings(**sizes)), 1)
    method = SEARCHES[name]
    count = 2 if name == "nsga2" else 1
    objective = (
        Measured(lambda x, f=objective: [f(x), bowl(x + 1)], objectives=2)
        if count > 1
        else objective
    )
    problem = Problem(objective, np.full(3, -5), np.full(3, 5), objectives=count, logged=True)
    return method(problem, method.SETTINGS(**sizes), 1)


def plan(search):
    return (yield Stage("search", search))


@pytest.mark.parametrize("name", EVERY)
def test_steps_are_pure_and_tasks_run_in_any_order(name):
    search = build(name)
    state, steps = search.start(), 0
    while True:
        before = copy.deepcopy(state)
        tasks = search.ask(state)
        if not tasks:
            break
        np.testing.assert_equal(
            [task.arguments for task in search.ask(state)], [task.arguments for task in tasks]
        )
        results = [task.function(search.context, *task.arguments) for task in tasks[::-1]][::-1]
        after = search.tell(state, results)
        np.testing.assert_equal(search.tell(state, results), after)
        np.testing.assert_equal(state, before)
        state, steps = after, steps + 1
    assert 2 <= steps <= search.steps
    np.testing.assert_equal(state, drive(plan(build(name))))


@pytest.mark.parametrize("name", EVERY)
def test_checkpoints_and_workers_change_nothing(name):
    expected = drive(plan(build(name)))
    np.testing.assert_equal(resumed(lambda: plan(build(name))), expected)
    np.testing.assert_equal(drive(plan(build(name)), Copying()), expected)


@pytest.mark.parametrize("name", [*SEARCHES, "rules"])
def test_a_longer_search_begins_like_a_shorter_one(name):
    short, long = (drive(plan(build(name, generations)))["history"] for generations in (2, 4))
    assert long[:3].tolist() == short.tolist()


@pytest.mark.parametrize("name", list(SEARCHES))
def test_the_minimum_is_found_past_points_that_fail(name):
    state = drive(plan(build(name, 80, patchy, population=20)))
    assert state["best"] == pytest.approx([1, 1, 1], abs=0.2)
    assert (np.diff(state["history"]) <= 0).all()
    raised, returned = sorted(state["causes"])
    assert raised.startswith("RuntimeError: out of range (test_contract.py, line ")
    assert returned in ("returned nan", "returned a value that is not finite")
