"""What the Python interface needs of run folders."""

import os
import re
from collections.abc import Callable
from contextlib import nullcontext
from pathlib import Path
from typing import Any

from evofuzzy.errors import InputError, suggest
from evofuzzy.search.evaluation import Guarded
from evofuzzy.search.minimum import Minimum, minimising
from evofuzzy.search.pool import Pool
from evofuzzy.search.problem import presented
from evofuzzy.search.protocol import Plan
from experiments.definition.experiment import Experiment, parse
from experiments.reports.minimum import outcome_of
from experiments.reports.outcome import Outcome
from experiments.runs import record
from experiments.runs.driver import Driver
from experiments.runs.same_objective import UNNAMED, check_best_point, name_of
from experiments.runs.stopping import Stopper
from storage.checkpoints import CheckpointStore
from storage.encoding import DamagedError
from storage.folder import RunFolder
from storage.lock import RunLock


def minimise(
    name: str,
    search: Any,
    callback: Callable[..., Any] | None,
    pool: Pool,
    out: str | os.PathLike[str],
) -> Minimum:
    problem, folder = search.context, RunFolder(out)
    guarded = problem.objective
    assert isinstance(guarded, Guarded)
    objective = name_of(guarded)

    def called(objective: str) -> Experiment:
        given: dict[str, Any] = {
            "objective": objective,
            "folder": str(Path.cwd()),
            "timeout": guarded.timeout,
        }
        given |= {"lower": problem.lower.tolist(), "upper": problem.upper.tolist()}
        given |= {"objectives": problem.objectives, "noisy": problem.noisy}
        flags = {"integrality": problem.whole, "log": problem.logarithmic}
        given |= {key: each.tolist() for key, each in flags.items() if each.any()}
        given["choices"] = [
            {"variable": int(k), "values": _plain(v)} for k, v in problem.choices.items()
        ]
        if problem.initial is not None:
            given["x0"] = _plain(presented(problem.initial[0], problem.choices).tolist())
        if problem.constrained:
            given["constraints"] = [{"function": objective, "upper": 0}]
        method = {"name": name, **search.settings.to_mapping()}
        return parse({"kind": "minimise", "seed": search.seed, "problem": given, "search": method})

    # A run of format 1 stored the bare name whatever its objective was.
    experiment, bare = called(objective), called(objective.removesuffix(UNNAMED))
    found: list[Minimum] = []

    def plan() -> Plan[Outcome]:
        found.append((yield from minimising(search, callback)))
        return outcome_of(found[0], objective.removesuffix(UNNAMED))

    if not folder.exists(record.EXPERIMENT):
        record.require_empty(folder)
    with RunLock(folder) as lock:
        if folder.exists(record.EXPERIMENT):
            earlier = record.reopen(folder)
            if not any(record.same_settings(each, folder) for each in (experiment, bare)):
                raise InputError(
                    f"{folder} holds a run with other settings. Give out a new folder."
                )
            check_best_point(problem, pool, folder)
            if search.settings.generations is not None and record.has_generations(earlier):
                record.extended(earlier, search.settings.generations)
            record.write_experiment(folder, record.with_limits(earlier, search.settings))
        else:
            record.create(folder, experiment, as_file=False)
        driver = Driver(experiment, folder, lock, Stopper(), quiet=True)
        driver.run({"": plan()}, lambda *_: nullcontext(pool))
    return found[0]


def _plain(values: Any) -> list[Any]:
    """For the experiment file, which holds only numbers and text."""
    named = (getattr(each, "__name__", each) for each in values)
    return [
        each if type(each) in (bool, int, float) else re.sub(" at 0x\\w+", "", str(each))
        for each in named
    ]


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
