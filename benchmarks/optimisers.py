"""Our searches beside pycma, pymoo and SciPy.

`python -m benchmarks.optimisers PART ...` runs only some of: bbob, fronts, constrained, overhead, busy.
"""

import sys
import time
import warnings
from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import suppress
from functools import partial
from itertools import product
from typing import Any

import numpy as np

from benchmarks.timing import Row, markdown, quickest, row
from evofuzzy import minimise
from evofuzzy.arrays import Floats
from evofuzzy.threads import one_thread

_TARGETS = np.logspace(2, -8, 51)
_BUDGETS = (2000, 20_000)
# No setting was chosen on these instances and seeds.
_INSTANCES = {10: range(1, 6), 5: range(1, 4), 20: range(1, 4)}
_SEEDS = range(10, 15)


class _Spent(BaseException):
    """The calls are used up, or the last target is reached."""


def _pycma(objective: Callable[[Floats], float], variables: int, seed: int, **more: Any) -> None:
    """As in its own bbob benchmarks: restarts from random points with twice the population."""
    import cma

    random = np.random.default_rng(seed)
    options = {"verbose": -9, "verb_log": 0, "seed": seed + 1}
    cma.fmin2(objective, lambda: random.uniform(-4, 4, variables), 2.0, options, restarts=9, **more)


def _ours(search: str, objective: Callable[[Floats], float], variables: int, seed: int) -> None:
    minimise(
        objective,
        [(-5, 5)] * variables,
        search=search,
        max_evaluations=max(_BUDGETS),
        random_state=seed,
    )


SOLVERS: dict[str, Callable[..., None]] = {"auto": partial(_ours, "auto"), "pycma": _pycma}


def shares(
    solver: str, variables: int, function: int, instance: int, budgets: Sequence[int] = _BUDGETS
) -> list[float]:
    """Of the targets, at each budget. No search of ours looks at a budget of this size but to stop."""
    import cocoex

    problem, seen = cocoex.BareProblem("bbob", function, variables, instance), list[float]()
    optimum = problem.best_value()

    def objective(x: Floats) -> float:
        seen.append(value := float(problem(x)))
        if len(seen) >= max(budgets) or value - optimum <= _TARGETS[-1]:
            raise _Spent
        return value

    with suppress(_Spent), one_thread():
        SOLVERS[solver](objective, variables, 100 * function + instance)
    return [float(np.mean(min(seen[:budget]) - optimum <= _TARGETS)) for budget in budgets]


def bbob() -> list[Row]:
    rows = []
    for variables, instances in _INSTANCES.items():
        cases = product(SOLVERS, [variables], range(1, 25), instances)
        with ProcessPoolExecutor() as pool:
            found = np.reshape(
                list(pool.map(shares, *zip(*cases))), (len(SOLVERS), -1, len(_BUDGETS))
            )
        measured = "; ".join(
            f"{ours:.1f} % against {peer:.1f} % at {budget:,} calls"
            for budget, (ours, peer) in zip(_BUDGETS, 100 * found.mean(axis=1).T)
        )
        rows.append(
            row(f"bbob targets reached, {variables} variables", "pycma with restarts", measured)
        )
    return rows


def _hypervolumes(name: str, seed: int, calls: int = 10_000) -> list[float]:
    from pymoo.algorithms.moo.nsga2 import NSGA2
    from pymoo.indicators.hv import HV
    from pymoo.optimize import minimize
    from pymoo.problems import get_problem

    problem = get_problem(name)
    calls *= 3 if name in ("dtlz1", "zdt4") else 1
    nadir = {"dtlz1": 0.5, "dtlz7": [1, 1, 6], "dtlz5": [0.71, 0.71, 1]}.get(name, 1.0)

    def objective(x: Floats) -> Any:
        problem._evaluate(x[None], out := dict[str, Any]())
        return np.ravel(out["F"])

    bounds = list(zip(problem.xl, problem.xu))
    ours = minimise(
        objective, bounds, objectives=problem.n_obj, max_evaluations=calls, random_state=seed
    )
    peer = minimize(problem, NSGA2(100), ("n_eval", calls), seed=seed).F
    volume = HV(ref_point=np.full(problem.n_obj, 1.1))
    return [
        float(volume(each / nadir)) for each in (ours.front().filter(like="score").to_numpy(), peer)
    ]


def fronts() -> list[Row]:
    names = ["zdt1", "zdt2", "zdt3", "zdt4", "zdt6", "dtlz1", "dtlz2", "dtlz4", "dtlz5", "dtlz7"]
    with ProcessPoolExecutor() as pool:
        found = np.reshape(
            list(pool.map(_hypervolumes, *zip(*product(names, _SEEDS[:3])))), (len(names), -1, 2)
        )
    measured = ", ".join(
        f"{n.upper()} {ours / peer:.3f}" for n, (ours, peer) in zip(names, found.mean(axis=1))
    )
    return [row("hypervolume of 100 points, as a ratio", "pymoo's NSGA-II", measured)]


def _gaps(name: str, seed: int, calls: int = 10_000) -> list[float]:
    """Ours and SciPy's, relative to the optimum, and infinite for a point that is not feasible.

    SciPy's calls of the constraints alone are not counted, and it polishes its result for free.
    """
    from pymoo.problems import get_problem
    from scipy.optimize import NonlinearConstraint, differential_evolution

    warnings.simplefilter("ignore")
    problem = get_problem(name)

    def part(key: str, x: Floats) -> Any:
        problem._evaluate(np.atleast_2d(x), out := dict[str, Any]())
        return np.ravel(out[key])

    def objective(x: Floats) -> float:
        return float(part("F", x)[0])

    bounds, optimum = list(zip(problem.xl, problem.xu)), float(problem.pareto_front().min())
    limits = NonlinearConstraint(partial(part, "G"), -np.inf, 0)
    ours = minimise(objective, bounds, constraints=limits, max_evaluations=calls, random_state=seed)
    rounds = calls // (15 * len(bounds))
    peer = differential_evolution(
        objective, bounds, constraints=limits, maxiter=rounds, tol=1e-12, seed=seed
    )
    return [
        (objective(x) - optimum) / abs(optimum) if part("G", x).max() <= 0 else np.inf
        for x in (ours.x, peer.x)
    ]


def constrained() -> list[Row]:
    names = ["g1", "g4", "g6", "g7", "g9"]
    with ProcessPoolExecutor() as pool:
        found = np.reshape(
            list(pool.map(_gaps, *zip(*product(names, _SEEDS)))), (len(names), -1, 2)
        )
    feasible = np.isfinite(found).sum(axis=(0, 1))
    measured = (
        f"feasible {feasible[0]} against {feasible[1]} times in {found[..., 0].size}; "
        + ", ".join(
            f"{name} {max(ours, 0):.0e} against {max(peer, 0):.0e}"
            for name, (ours, peer) in zip(names, np.median(found, axis=1))
        )
    )
    return [
        row(
            "median gap to the optimum under constraints",
            "SciPy's differential evolution",
            measured,
        )
    ]


def overhead() -> list[Row]:
    def run(solver: str) -> None:
        calls = iter(range(5000))

        def objective(x: Floats) -> float:
            if next(calls, None) is None:
                raise _Spent
            return float(x @ x)

        with suppress(_Spent):
            SOLVERS[solver](objective, 10, 0)

    ours, peer = quickest(partial(run, "auto"), partial(run, "pycma"), rounds=3)
    return [row("time for each call of a trivial objective", "pycma", f"{ours / peer:.2f} times")]


def busy(workers: int = 8) -> list[Row]:
    """Each call sleeps for 20 to 200 ms, evenly on a logarithmic scale."""
    slept, found = list[float](), []

    def objective(x: Floats) -> float:
        slept.append(seconds := 0.02 * 10 ** (hash(x.tobytes()) % 1000 / 1000))
        time.sleep(seconds)
        return float((x**2 - np.cos(3 * x) + 0.1 * x * x[::-1]).sum())

    cases: list[tuple[str, Any]] = [
        ("auto", {}),
        ("auto", {"parallel": 48}),
        ("de", {}),
        ("genetic", {}),
    ]
    for search, settings in cases:
        slept.clear()
        with ThreadPoolExecutor(workers) as pool:
            start = time.perf_counter()
            minimise(
                objective,
                [(-5, 5)] * 10,
                search=search,
                max_evaluations=600,
                executor=pool,
                **settings,
            )
            share = sum(slept) / workers / (time.perf_counter() - start)
        found.append(
            f"`{search}`{''.join(f' with `{k}={v}`' for k, v in settings.items())} {100 * share:.0f} %"
        )
    return [row(f"{workers} workers busy, when times vary tenfold", "", ", ".join(found))]


PARTS: dict[str, Callable[[], list[Row]]] = {
    p.__name__: p for p in (bbob, fronts, constrained, overhead, busy)
}


def measure(names: Sequence[str] = tuple(PARTS)) -> list[Row]:
    return [each for name in names for each in PARTS[name]()]


if __name__ == "__main__":
    print(markdown(measure(sys.argv[1:] or tuple(PARTS))))
