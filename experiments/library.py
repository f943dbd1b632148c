"""What the Python interface needs of run folders."""

import math
import os
from contextlib import nullcontext
from pathlib import Path
from typing import Any

from evofuzzy.errors import InputError, suggest
from evofuzzy.optimisation import Minimum, minimising
from evofuzzy.search.loop import drive
from evofuzzy.search.pool import Pool
from evofuzzy.search.protocol import Plan, Task, gather
from evofuzzy.search.vector import VectorSearch, best, evaluate
from experiments import record
from experiments.experiment import parse
from experiments.jobs.job import Outcome
from experiments.jobs.minimise import outcome_of
from experiments.runner import Runner
from experiments.stopping import Stopper
from storage.checkpoints import CheckpointStore
from storage.encoding import DamagedError
from storage.folder import RunFolder
from storage.lock import RunLock


def minimise(name: str, search: VectorSearch, pool: Pool, out: str | os.PathLike[str]) -> Minimum:
    problem, folder = search.context, RunFolder(out)
    function = getattr(problem.objective, "func", problem.objective)
    objective = (
        f"{function.__module__}:{getattr(function, '__qualname__', type(function).__name__)}"
    )
    bounds = {"lower": problem.lower.tolist(), "upper": problem.upper.tolist()}
    experiment = parse(
        {
            "kind": "minimise",
            "seed": search.seed,
            "problem": {"objective": objective, "folder": str(Path.cwd()), **bounds},
            "search": {"name": name, **search.settings.to_mapping()},
        }
    )
    found: list[Minimum] = []

    def plan() -> Plan[Outcome]:
        found.append((yield from minimising(search)))
        return outcome_of(found[0], objective)

    if not folder.exists(record.EXPERIMENT):
        record.require_empty(folder)
    with RunLock(folder) as lock:
        if folder.exists(record.EXPERIMENT):
            earlier = record.reopen(folder)
            if not record.same_settings(experiment, folder):
                raise InputError(
                    f"{folder} holds a run with other settings. Give out a new folder."
                )
            _refuse_another_objective(search, pool, folder)
            record.write_experiment(folder, record.extended(earlier, search.settings.generations))
        else:
            record.create(folder, experiment)
        runner = Runner(experiment, folder, lock, Stopper(), quiet=True)
        runner.run({"": plan()}, lambda *_: nullcontext(pool))
    return found[0]


def _refuse_another_objective(search: VectorSearch, pool: Pool, folder: RunFolder) -> None:
    """A name does not tell lambdas or partials apart, so the best point is scored again."""
    checkpoint = CheckpointStore(folder).load("search")
    if checkpoint is None:
        return
    point, stored = best(checkpoint.state)

    def score() -> float:
        ((_, value, _),) = drive(gather("check", search.context, [Task(evaluate, (point,))]), pool)
        return float(value)

    # A noisy objective does not agree with itself either, and cannot be checked.
    now = score()
    if (
        math.isfinite(now + stored)
        and not math.isclose(now, stored, rel_tol=1e-6, abs_tol=1e-12)
        and score() == now
    ):
        raise InputError(
            f"{folder} holds a run of another objective: its best point scored {stored:.7g}, and "
            f"now scores {now:.7g}. Give out a new folder."
        )


def load_population(
    run: str | os.PathLike[str], generation: int | None, stage: str | None
) -> dict[str, Any]:
    folder = RunFolder(run)
    record.require_run(folder)
    store = CheckpointStore(folder)
    stages = store.stages()
    if not stages:
        raise InputError(f"{folder} has no checkpoints yet.")
    if stage is None:
        searches = [
            key for key in stages if key.rpartition("/")[2] in ("learn", "search")
        ] or stages
        if len(searches) > 1:
            raise InputError(f"{folder} has several searches. Give stage: {', '.join(searches)}.")
        stage = searches[0]
    if stage not in stages:
        raise InputError(f"{folder} has no stage {stage!r}. {suggest(stage, stages)}")
    kept = [step - 1 for step in store.steps(stage)]
    if generation is not None and generation not in kept:
        raise InputError(
            f"Generation {generation} is not kept, only {kept}. Raise `keep` for more."
        )
    try:
        checkpoint = store.load(stage) if generation is None else store.read(stage, generation + 1)
    except DamagedError as error:
        raise InputError(f"Generation {generation} of {stage} is not whole: {error}.") from None
    if checkpoint is None:
        raise InputError(f"No checkpoint of {stage} is whole.")
    return {**checkpoint.state, "generation": checkpoint.step - 1}
