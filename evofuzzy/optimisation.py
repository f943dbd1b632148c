"""Minimising a user's own function from Python, and looking into a run's checkpoints."""

import os
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from evofuzzy import layers
from evofuzzy.errors import InputError
from evofuzzy.search.isolation.caller import release
from evofuzzy.search.loop import drive
from evofuzzy.search.measuring import constraints_of
from evofuzzy.search.minimum import Minimum, minimising
from evofuzzy.search.pool import Pool
from evofuzzy.search.protocol import seed_from
from evofuzzy.search.registry import SEARCHES
from evofuzzy.search.settings import EvaluationSettings
from evofuzzy.search.stating import bounds_of, stated


def minimise(
    objective: Callable[..., Any],
    bounds: Any,
    *,
    search: str | None = None,
    x0: Any = None,
    args: Any = (),
    constraints: Any = (),
    integrality: Any = None,
    log: Any = None,
    choices: Mapping[int, Sequence[Any]] | None = None,
    objectives: int = 1,
    noisy: bool = False,
    callback: Callable[..., Any] | None = None,
    random_state: Any = 0,
    executor: Any = None,
    out: str | os.PathLike[str] | None = None,
    timeout: float | None = None,
    **settings: Any,
) -> Minimum:
    """Minimise `objective(x, *args)` within `bounds`: a (lower, upper) pair for each variable.

    `search` is auto, cma, de, nsga2, genetic, gravitational or memetic. Without one it is genetic, or
    auto for a problem that genetic cannot handle. Further keywords are its settings, among them the
    limits `max_evaluations`, `max_time`, `target` and `patience`.

    `bounds`, `x0`, `constraints`, `integrality` and `callback` take SciPy's forms. `log` marks the
    variables to search on a logarithmic scale, and `choices` gives the values of categorical ones by
    their place in `x`. `objectives` counts the numbers that the objective returns.

    `executor` is a `concurrent.futures` executor or a Dask client. With `out`, each generation is
    saved in that run folder, and the same call goes on from there, also with wider limits.

    A point fails if its evaluation takes over `timeout` seconds. With a timeout, or on worker
    processes, the objective runs in a process of its own, so a crash fails only its point.
    """
    if not isinstance(choices := {} if choices is None else choices, Mapping):
        raise InputError("choices must be a dict from a variable's place to a list of its values.")
    lower, upper = bounds_of(bounds, choices)
    for name, function in (
        ("objective", objective),
        ("callback", bool if callback is None else callback),
    ):
        if not callable(function):
            raise InputError(f"{name} must be a function, not {function!r}.")
    problem = stated(
        objective,
        lower,
        upper,
        EvaluationSettings(timeout, objectives, noisy),
        x0=x0,
        args=tuple(args) if isinstance(args, tuple | list) else (args,),
        constraints=constraints_of(() if constraints is None else constraints),
        integrality=integrality,
        log=log,
        choices=choices,
    )
    search = search or ("auto" if problem.demands else "genetic")
    method = SEARCHES[search]
    built = method(problem, method.SETTINGS.from_mapping(settings), seed_from(random_state))
    try:
        if out is None:
            return drive(minimising(built, callback), Pool(executor))
        found: Minimum = layers.call("minimise", search, built, callback, Pool(executor), out)
    finally:
        release()
    return found


def load_population(
    run: str | os.PathLike[str], generation: int | None = None, *, stage: str | None = None
) -> dict[str, Any]:
    """A search's state after a kept `generation`, by default the newest whole one.

    It has the `generation`, the population's `scores` and the `history` of the best, and either
    `points` or, for rule bases, `genes` and `rules`. The columns of `genes` are the model's own
    coding, which a later release may change. `stage` picks among several searches, as in
    "trial-0003/learn".
    """
    state: dict[str, Any] = layers.call("load_population", run, generation, stage)
    return state
