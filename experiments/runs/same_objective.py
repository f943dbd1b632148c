"""Makes sure that a run which began in Python goes on with the objective that it began with."""

import math
from collections.abc import Callable
from pathlib import Path
from typing import Any

from evofuzzy.errors import InputError
from evofuzzy.search.evaluation import Guarded
from evofuzzy.search.isolation.caller import release
from evofuzzy.search.logbook import best
from evofuzzy.search.loop import drive
from evofuzzy.search.objective import NamedObjective
from evofuzzy.search.pool import Pool
from evofuzzy.search.problem import Problem
from evofuzzy.search.protocol import Task, gather
from evofuzzy.search.strands.search import measure
from experiments.definition.experiment import Experiment
from experiments.kinds.minimise import problem_of
from experiments.runs import record
from storage.checkpoints import CheckpointStore
from storage.folder import RunFolder

#: Ends the name of an objective that its name alone does not rebuild, such as a partial.
UNNAMED = ".<object>"


def name_of(guarded: Guarded) -> str:
    objective: Callable[..., Any] = guarded.objective
    function = getattr(objective, "func", objective)
    name = f"{function.__module__}:{getattr(function, '__qualname__', type(function).__name__)}"
    if "<" in name:
        return name
    try:
        named = (
            function.__module__ != "__main__" and NamedObjective(name, str(Path.cwd())).function()
        )
    except InputError:
        named = False
    return name if named is objective else name + UNNAMED


def check_resumed(experiment: Experiment, folder: RunFolder) -> None:
    """An experiment file names its objective for certain, and so its code may be mended."""
    if (
        experiment.settings.kind == "minimise"
        and not experiment.is_sweep
        and not record.began_as_file(folder)
    ):
        try:
            check_best_point(problem_of(experiment.cases[0].sections["problem"]), Pool(), folder)
        finally:
            release()


def check_best_point(problem: Problem, pool: Pool, folder: RunFolder) -> None:
    """A name does not tell lambdas or partials apart, so the best point is scored again."""
    checkpoint = CheckpointStore(folder).load("search")
    if checkpoint is None or problem.noisy:
        return
    point, stored = best(checkpoint.state)

    def score() -> float:
        ((value, _),) = drive(gather("check", problem, [Task(measure, (point,))]), pool)
        return float(value[0] if isinstance(value, list) else value)

    # A noisy objective does not agree with itself either, and cannot be checked.
    now = score()
    if (
        math.isfinite(stored)
        and not math.isclose(now, stored, rel_tol=1e-6, abs_tol=1e-12)
        and score() == now
    ):
        raise InputError(
            f"{folder} holds a run of another objective: its best point scored {stored:.7g}, and "
            f"now scores {now:.7g}. Go on with the objective that began it, or start in a new folder."
        )
