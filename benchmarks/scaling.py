"""Two workers against one, and a projection to many from what one generation costs."""

import pickle
import tempfile
import time
from collections.abc import Sequence
from concurrent.futures import Executor
from functools import partial
from pathlib import Path
from statistics import fmean
from typing import Any

import numpy as np
import tomli_w

from benchmarks.timing import COMMAND, Row, output_of, quickest, row
from evofuzzy.arrays import Floats
from evofuzzy.search.loop import Checkpoint, Journal, drive
from evofuzzy.search.pool import Pool
from evofuzzy.search.protocol import Task, gather
from experiments.runs.driver import prepare
from experiments.runs.starting import resolve
from storage.checkpoints import CheckpointStore
from storage.folder import RunFolder
from workers.clusters import Place, connect
from workers.watching import Listener

_POPULATION = 40
_GENERATIONS = 8
_SWEEP_SECONDS = 120
_BYTES_PER_SECOND = 125e6  # An assumed link of 1 Gbit/s into the driver.


def _document(generations: int) -> dict[str, Any]:
    return {
        "kind": "regression",
        "table": {"source": "mackey-glass", "train": 10_000, "test": 100},
        "model": {"name": "thesis", "population": _POPULATION, "generations": generations},
    }


class _Timed(Pool):
    """Runs each task here, and notes its CPU seconds and the bytes that it takes and gives."""

    def __init__(self) -> None:
        super().__init__()
        self.seconds: list[float] = []
        self.sizes: list[int] = []

    def submit(self, shared: Any, tasks: Sequence[Task]) -> Any:
        start = time.process_time()
        future = super().submit(shared, tasks)
        self.seconds.append(time.process_time() - start)
        self.sizes.append(len(pickle.dumps((tasks, future.result()))))
        return future


class _Storing(Journal):
    def __init__(self, folder: Path) -> None:
        self._store = CheckpointStore(RunFolder(folder))

    def save(self, key: str, checkpoint: Checkpoint) -> None:
        self._store.save(key, checkpoint)


def _one_trial(folder: Path, generations: int) -> tuple[_Timed, float]:
    """The tasks' figures, and the driver's own CPU seconds for each generation."""
    (plan,) = prepare(resolve(_document(generations))).values()
    pool, start = _Timed(), time.process_time()
    drive(plan, pool, _Storing(folder))
    return pool, (time.process_time() - start - sum(pool.seconds)) / (generations + 1)


def _dispatch_seconds(size: int) -> float:
    """CPU seconds of the driver and its scheduler for a task that only moves `size` bytes."""
    tasks = [Task(max, (bytes(size // 2),))] * _POPULATION
    with connect(Place(workers=1), Listener()) as pool:
        # As on a large cluster, each task travels alone.
        pool.capacity = lambda: _POPULATION  # type: ignore[method-assign]
        drive(gather("warm", b"", tasks), pool)
        start, rounds = time.process_time(), 10
        for _ in range(rounds):
            drive(gather("echo", b"", tasks), pool)
        return (time.process_time() - start) / (rounds * len(tasks))


def _projection(seconds: Floats, fixed: float, dispatch: float, trials: int, workers: int) -> str:
    """A generation of all trials lasts as long as the slowest of three things.

    `seconds` is (generations, tasks). The driver spends `fixed` on a generation of one trial, and
    `dispatch` on each of its batches.
    """
    batches = len(Pool(Executor(), lambda: workers).split([Task(max)] * _POPULATION, trials))
    work, serial = float(seconds.sum(axis=1).mean()), fixed + batches * dispatch
    ideal = trials * work / workers
    limits = {
        "the workers": ideal + serial,
        "the driver": trials * serial,
        "the slowest task": max(float(seconds.max(axis=1).mean()), work / batches) + serial,
    }
    limit = max(limits, key=limits.__getitem__)
    return f"{ideal / limits[limit]:.1%} on {workers:,} workers (limit: {limit})"


def measure() -> list[Row]:
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        _one_trial(scratch / "compiling", 0)
        timed, bookkeeping = _one_trial(scratch / "timed", _GENERATIONS)
        seeds = 2 * max(1, round(_SWEEP_SECONDS / sum(timed.seconds) / 2))
        sweep = _document(_GENERATIONS) | {"sweep": {"seed": list(range(seeds))}}
        (scratch / "sweep.toml").write_text(tomli_w.dumps(sweep))
        run = [*COMMAND, "run", scratch / "sweep.toml", "--out"]
        one, two = quickest(
            *(partial(output_of, [*run, scratch / str(n), "--workers", n]) for n in (1, 2)),
            rounds=1,
        )
    size = round(fmean(timed.sizes))
    dispatch = _dispatch_seconds(size)
    fixed = bookkeeping + _POPULATION * size / _BYTES_PER_SECOND
    seconds = np.reshape(timed.seconds[: (_GENERATIONS + 1) * _POPULATION], (-1, _POPULATION))
    costs = (
        f"{1e3 * fmean(timed.seconds):.1f} ms of work and {size / 1e3:.1f} kB a task; "
        f"{1e3 * dispatch:.1f} ms of scheduling a batch; "
        f"{1e3 * bookkeeping:.0f} ms of bookkeeping a generation"
    )
    return [
        row(
            f"a sweep of {seeds} trials on two workers, the whole command",
            "one worker",
            f"{one / two:.2f} times ({two:.1f} s against {one:.1f} s)",
        ),
        row(f"costs of the `thesis` learner, population {_POPULATION}", "", costs),
        *(
            row(
                f"projection: efficiency of {trials} trial(s), {label}",
                "",
                "; ".join(_projection(times, fixed, dispatch, trials, n) for n in (100, 1000)),
            )
            for label, times in (
                ("these tasks", seconds),
                ("tasks of 1 s", seconds / seconds.mean()),
            )
            for trials in (1, 100)
        ),
    ]
