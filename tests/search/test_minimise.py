"""`minimise` as a user calls it, on problems whose answers are known."""

import json
import signal
import threading
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint, rosen

from benchmarks.slurm import wait_for
from evofuzzy import EvofuzzyWarning, InputError, load_population, minimise
from evofuzzy.search.problem import Problem
from tests.driving import evofuzzy, newest_step, started

BOX = [(-5, 5)] * 4
EVERY = ["auto", "cma", "de", "genetic", "gravitational", "memetic"]
TURN = np.linalg.qr(np.random.default_rng(0).normal(size=(6, 6)))[0]


def bowl(x, centre=1.0):
    return float(((x - centre) ** 2).sum())


def ellipsoid(x):
    return float(np.logspace(0, 6, 6) @ (TURN @ (x - 1)) ** 2)


def rastrigin(x):
    return float(((x - 1.3) ** 2 + 10 - 10 * np.cos(2 * np.pi * (x - 1.3))).sum())


def trade_off(x):
    g = 1 + 9 * x[1:].mean()
    return x[0], g * (1 - np.sqrt(x[0] / g))


@pytest.mark.parametrize(
    "search, objective, calls",
    [
        ("auto", rosen, 3000),
        ("auto", rastrigin, 6000),
        ("cma", ellipsoid, 3000),
        ("de", rastrigin, 12_000),
    ],
)
def test_hard_minima_are_found_closely(search, objective, calls):
    found = minimise(objective, [(-5, 5)] * 6, search=search, max_evaluations=calls, target=1e-8)
    assert found.stopped == "target" and found.score == objective(found.x)


def test_cma_needs_about_as_many_calls_as_pycma():
    import cma

    options = {"ftarget": 1e-8, "verbose": -9, "verb_log": 0}
    peer = [
        cma.fmin2(ellipsoid, np.full(6, -2), 2, options | {"seed": n})[1].countevals
        for n in (1, 2, 3)
    ]
    ours = [
        minimise(
            ellipsoid, [(-5, 5)] * 6, search="cma", x0=[-2] * 6, target=1e-8, random_state=n
        ).evaluations
        for n in (1, 2, 3)
    ]
    assert np.mean(ours) < 1.2 * np.mean(peer)


@pytest.mark.parametrize("search", EVERY)
@pytest.mark.parametrize("budget", [1, 7, 333])
def test_the_table_has_every_call_and_the_budget_holds(search, budget):
    calls = []

    def counted(x, centre):
        calls.append([*x, bowl(x, centre)])
        return calls[-1][-1]

    start = [0.1, 0.2, 5, -5]
    found = minimise(
        counted, Bounds([-5] * 4, 5), search=search, x0=start, args=(2.0,), max_evaluations=budget
    )
    table = found.table()
    assert len(calls) == found.evaluations == budget and found.stopped == "max_evaluations"
    assert table.drop(columns="violation").to_numpy().tolist() == calls and calls[0][:4] == start
    assert (np.abs(table.filter(like="x")) <= 5).all().all() and found.score == bowl(found.x, 2.0)


@pytest.mark.parametrize(
    "constraints, expected",
    [
        (LinearConstraint([[1, 1, 1, 1]], -np.inf, 2), [0.5] * 4),
        ({"type": "eq", "fun": lambda x, r: x @ x - r, "args": (1,)}, [0.5] * 4),
        (
            [
                NonlinearConstraint(lambda x: x[:2], [2, -3], [4, 0]),
                {"type": "ineq", "fun": lambda x: -x[3]},
            ],
            [2, 0, 1, 0],
        ),
    ],
)
def test_constraints_in_each_of_scipys_forms_hold_at_the_minimum(constraints, expected):
    found = minimise(bowl, BOX, constraints=constraints, max_evaluations=2000)
    assert found.feasible and found.x == pytest.approx(expected, abs=1e-4)


def test_impossible_constraints_give_the_least_violation_and_a_warning():
    with pytest.warns(EvofuzzyWarning, match="No point met the constraints"):
        found = minimise(bowl, BOX, constraints={"type": "ineq", "fun": lambda x: x[0] - 7})
    assert not found.feasible and found.violation == pytest.approx(2, abs=1e-3)


@pytest.mark.parametrize("search", ["auto", "cma", "de"])
def test_whole_categorical_and_logarithmic_variables(search):
    def cost(x):
        taps, metal, size, rest = x
        assert taps == round(taps) and -16 <= taps <= 16
        return (
            (taps - 3.3) ** 2
            + {"Cu": 1, "Al": 0, "Fe": 2}[metal]
            + (np.log10(size) + 5) ** 2
            + rest**2
        )

    found = minimise(
        cost,
        [(-16.5, 16.5), None, (1e-9, 1e3), (-1, 2)],
        search=search,
        integrality=[True, False, False, False],
        log=[False, False, True, False],
        choices={1: ["Cu", "Al", "Fe"]},
        x0=[0, "Fe", 1, 1],
    )
    assert list(found.x[:2]) == [3, "Al"] and found.x[2] == pytest.approx(1e-5, rel=0.02)
    assert found.table()["x1"][0] == "Fe" and not found.failures


@given(st.integers(0, 1000))
def test_the_cube_maps_into_the_bounds_and_back(seed):
    random = np.random.default_rng(seed)
    lower, whole, log = random.integers(1, 9, 6), *(random.random((2, 6)) < 0.5)
    problem = Problem(bowl, lower, lower + random.integers(0, 50, 6), None, whole, log)
    points = problem.placed(np.vstack([random.random((20, 6)), np.zeros(6), np.ones(6)]))
    assert points[-2:] == pytest.approx(np.array([problem.lower, problem.upper]))
    assert problem.placed(problem.in_cube(points)) == pytest.approx(points)
    assert (points[:, whole] % 1 == 0).all()


def test_a_noisy_score_is_not_the_luckiest_draw():
    noise, gaps = np.random.default_rng(0), []
    for seed in range(6):
        found = minimise(
            lambda x: bowl(x) + noise.normal(),
            BOX,
            noisy=True,
            max_evaluations=1500,
            random_state=seed,
        )
        assert (
            found.evaluations == 1500 and found.table()["score"].min() < -2 and bowl(found.x) < 0.5
        )
        gaps.append((found.score - bowl(found.x)) / found.error)
    assert abs(np.mean(gaps)) < 1.3


def test_the_front_is_the_true_one_and_respects_constraints():
    limit = {"type": "ineq", "fun": lambda x: x[0] - 0.2}
    found = minimise(trade_off, [(0, 1)] * 5, objectives=2, constraints=limit, population=40)
    front = found.front()
    assert front["score1"].to_numpy() == pytest.approx(1 - np.sqrt(front["score0"]), abs=0.05)
    assert (
        0.2 <= front["x0"].min() < 0.21
        and front["x0"].max() > 0.98
        and front["x0"].diff().max() < 0.06
    )
    assert tuple(found.score) == trade_off(found.x)


@pytest.mark.parametrize("search", ["auto", "genetic"])
def test_time_patience_and_callbacks_stop_a_search(search):
    def halt(intermediate_result):
        if intermediate_result.fun < 1:
            raise StopIteration

    def slow(x):
        time.sleep(0.002)
        return bowl(x)

    assert minimise(slow, BOX, search=search, max_time=0.05).stopped == "max_time"
    assert minimise(lambda x: 1.0, BOX, search=search, patience=200).evaluations < 320
    for callback in halt, lambda x: bowl(x) < 1:
        found = minimise(bowl, BOX, search=search, callback=callback)
        assert found.stopped == "callback" and found.history[-1] < 1 <= found.history[:-1].min(
            initial=1
        )


@pytest.mark.parametrize(
    "arguments, message",
    [
        ({"objective": trade_off, "bounds": [(0, 1)] * 2, "search": "auto"}, "give objectives=2"),
        ({"objectives": 3}, "must return 3 numbers"),
        (
            {"constraints": NonlinearConstraint(lambda x: x, [0, 0], 1)},
            "a number for each of its bounds",
        ),
        ({"constraints": bowl}, "NonlinearConstraint"),
        ({"x0": [9, 0, 0, 0]}, "variable 1 must hold x0"),
        ({"x0": [0]}, "each of the 4 variables"),
        ({"log": True}, "above 0"),
        ({"integrality": [1, 0]}, "each of the 4 variables"),
        ({"bounds": [(0.2, 0.8)], "integrality": True}, "whole number"),
        ({"choices": {7: [1]}}, "from 0 to 3"),
        ({"search": "genetic", "noisy": True}, "Use the search auto"),
        ({"search": "nsga2"}, "several objectives"),
        ({"max_evaluations": 0}, "at least 1"),
    ],
)
def test_mistakes_are_named(arguments, message):
    with pytest.raises(InputError, match=message):
        minimise(**{"objective": bowl, "bounds": BOX} | arguments)


@pytest.mark.parametrize("search", ["auto", "de"])
def test_workers_go_on_past_a_straggler_and_the_result_is_the_same(search):
    serial = minimise(rosen, BOX, search=search, max_evaluations=300)
    first_batch = minimise(rastrigin, BOX, search=search, generations=0).evaluations
    calls, passed = [], threading.Event()

    def straggling(x):
        calls.append(x)
        if len(calls) > first_batch:
            passed.set()
        assert x.tolist() != serial.table().iloc[0, :4].tolist() or passed.wait(20)
        return rosen(x)

    with ThreadPoolExecutor(8) as threads, ProcessPoolExecutor(2) as processes:
        for objective, pool in (straggling, threads), (rosen, processes):
            found = minimise(objective, BOX, search=search, max_evaluations=300, executor=pool)
            assert found.table().equals(serial.table())


def test_a_run_goes_on_with_a_larger_budget_as_if_it_had_always_had_it(tmp_path):
    call = {"search": "auto", "out": tmp_path / "run"}
    minimise(rastrigin, BOX, max_evaluations=777, **call)
    longer = minimise(rastrigin, BOX, max_evaluations=1300, **call)
    assert longer.table().equals(
        minimise(rastrigin, BOX, search="auto", max_evaluations=1300).table()
    )
    assert (
        len(pd.read_csv(tmp_path / "run/evaluations.csv"))
        == load_population(call["out"])["evaluations"]
        == 1300
    )
    with pytest.raises(InputError, match="other settings"):
        minimise(rastrigin, BOX, integrality=True, **call)


def test_a_file_states_the_whole_problem_and_a_kill_changes_no_byte(tmp_path, browser):
    (tmp_path / "cable.py").write_text(
        "def costs(x, length):\n"
        "    price, resistivity = {'=Cu': (3, 1), 'Al': (1, 4)}[x[1]]\n"
        "    return length * price * area(x), resistivity / area(x)\n"
        "def area(x):\n    return x[0] * x[2]\n"
    )
    (file := tmp_path / "cable.toml").write_text(
        'kind = "minimise"\nsearch = { max_evaluations = 1500, population = 20 }\n'
        "[problem]\n"
        'objective = "cable:costs"\nobjectives = 2\nargs = [2.5]\n'
        "lower = [1, 0, 1]\nupper = [400, 0, 3]\n"
        "log = [true, false, false]\nintegrality = [false, false, true]\n"
        'choices = [{ variable = 1, values = ["=Cu", "Al"] }]\n'
        'constraints = [{ function = "cable:area", lower = 16 }]\n'
    )
    whole, killed = tmp_path / "whole", tmp_path / "killed"
    assert evofuzzy("run", file, "--out", whole, "--workers", 0) == 0
    with started("run", file, "--out", killed, "--workers", 0) as driver:
        wait_for(lambda: newest_step(killed) > 60)
        driver.send_signal(signal.SIGKILL)
    assert evofuzzy("resume", killed, "--workers", 2) == 0
    for name in "metrics.json", "front.csv", "evaluations.csv":
        assert (killed / name).read_bytes() == (whole / name).read_bytes()
    front = pd.read_csv(whole / "front.csv")
    assert (front["x0"] * front["x2"] >= 16).all() and set(front["x1"]) == {"'=Cu", "Al"}
    assert json.loads((whole / "metrics.json").read_text())["evaluations"] == 1500
    browser.get((whole / "report.html").as_uri())
    assert browser.execute_script(
        "return [...document.querySelectorAll('.chart')].at(-1).data[0].x.length"
    ) == len(front)
