"""Builds a checked Problem from what a user states in Python or in an experiment file."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from evofuzzy.arrays import Floats
from evofuzzy.errors import InputError
from evofuzzy.search.evaluation import Guarded
from evofuzzy.search.measuring import Constraint, Measured
from evofuzzy.search.problem import Problem
from evofuzzy.search.settings import EvaluationSettings


def bounds_of(bounds: Any, choices: Mapping[int, Sequence[Any]]) -> tuple[Floats, Floats]:
    """From pairs, or from SciPy's Bounds. A variable that has `choices` needs no pair."""
    try:
        if hasattr(bounds, "lb"):
            lower, upper = np.broadcast_arrays(
                np.array(bounds.lb, float), np.array(bounds.ub, float)
            )
        else:
            pairs = [(0, 0) if place in choices else pair for place, pair in enumerate(bounds)]
            lower, upper = np.array(pairs, float).T
    except (TypeError, ValueError):
        raise InputError("bounds must be a (lower, upper) pair for each variable.") from None
    return lower, upper


def stated(
    objective: Callable[..., Any],
    lower: Any,
    upper: Any,
    settings: EvaluationSettings,
    *,
    x0: Any,
    args: tuple[Any, ...],
    constraints: tuple[Constraint, ...],
    integrality: Any,
    log: Any,
    choices: Mapping[int, Sequence[Any]],
) -> Problem:
    count = settings.objectives
    if args or constraints or choices or count > 1:
        objective = Measured(objective, args, constraints, choices, count)
    guarded, kinds = Guarded(objective, settings.timeout), (integrality, log, choices)
    problem = Problem(
        guarded, lower, upper, None, *kinds, count, bool(constraints), settings.noisy, True
    )
    return problem if x0 is None else replace(problem, initial=problem.coded(x0))
