"""Runs an experiment's plans in a run folder, on workers, with checkpoints and progress."""

import json
import traceback
from collections.abc import Callable, Mapping, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass, replace
from typing import Any

from evofuzzy.errors import EvofuzzyError, FruitlessError, InputError
from evofuzzy.search.loop import Checkpoint, Journal, drive
from evofuzzy.search.pool import Pool
from evofuzzy.search.protocol import Plan
from experiments.definition.experiment import Experiment, digest, plain_sections
from experiments.kinds.kind import Trial
from experiments.reports.outcome import Outcome
from experiments.runs.cancelling import clear_leftovers, remember_leftovers
from experiments.runs.progress import Progress
from experiments.runs.stopping import Stopped, Stopper
from storage.checkpoints import CheckpointStore
from storage.folder import RunFolder
from storage.lock import RunLock
from workers.watching import Listener, UnusableClusterError

TRIAL = "trial.json"
Connect = Callable[[Listener, bool], AbstractContextManager[Pool]]


@dataclass(frozen=True)
class Finished:
    """What to print, and how many trials failed."""

    summary: str
    failures: int = 0


def prepare(experiment: Experiment, folder: RunFolder | None = None) -> dict[str, Plan[Outcome]]:
    """Check every trial's input and return its plan. Trials finished in `folder` are left out."""
    plans = {}
    for name, (labels, trial) in experiment.trials().items():
        if folder is not None and experiment.is_sweep and "rows" in _stored(folder, name, trial):
            continue
        try:
            home = (
                "" if folder is None else folder.address + f"/trials/{name}" * experiment.is_sweep
            )
            plans[name] = experiment.kind.prepare(replace(trial, folder=home))
        except InputError as error:
            if not labels:
                raise
            case = ", ".join(f"{column} {label}" for column, label in labels.items())
            raise InputError(f"With {case}: {error}") from None
    return plans


def _key(trial: Trial) -> str:
    return digest([trial.seed, plain_sections(trial.sections)])


def _stored(folder: RunFolder, name: str, trial: Trial) -> dict[str, Any]:
    """A trial's `rows` or its `error`; nothing if it has not ended under these settings."""
    stored = folder.read_json(f"trials/{name}/{TRIAL}")
    return stored if isinstance(stored, dict) and stored.get("settings") == _key(trial) else {}


class Driver(Journal, Listener):
    """One driver's turn at a run. The caller holds the run's lock."""

    def __init__(
        self,
        experiment: Experiment,
        folder: RunFolder,
        lock: RunLock,
        stopper: Stopper,
        quiet: bool = False,
    ) -> None:
        self._experiment = experiment
        self._folder = folder
        self._lock = lock
        self._stopper = stopper
        self._store = CheckpointStore(folder, experiment.settings.keep)
        self._progress = Progress(folder, quiet)
        self._saved: Checkpoint | None = None
        self._pool = Pool()
        self._fault: BaseException | None = None
        #: How many checkpoints this driver has written.
        self.steps_taken = 0

    def load(self, key: str) -> Checkpoint | None:
        return self._store.load(key)

    def save(self, key: str, checkpoint: Checkpoint) -> None:
        self._lock.check()
        self._store.save(key, checkpoint)
        self._saved = checkpoint
        self.steps_taken += 1

    def report(self, key: str, checkpoint: Checkpoint, steps: int) -> None:
        self._progress.report(key, checkpoint, steps, fresh=checkpoint is self._saved)

    def fork(self, scope: str, names: Sequence[str]) -> None:
        self._progress.fork(scope, names)

    def join(self, scope: str) -> None:
        self._progress.join(scope)

    def check(self) -> None:
        if self._fault is not None:
            raise self._fault
        self._stopper.check()
        self._progress.workers(self._pool.condition())

    def say(self, message: str) -> None:
        self._progress.say(message)

    def remember(self, leftovers: dict[str, Any] | None) -> None:
        remember_leftovers(self._folder, leftovers)

    def run(self, plans: Mapping[str, Plan[Outcome]], connect: Connect) -> Finished:
        progress = self._progress
        progress.record("running")
        try:
            self._clear_leftovers()
            with connect(self, self._experiment.is_often_brief) as self._pool:
                plan = self._sweep(plans) if self._experiment.is_sweep else self._single(plans)
                finished = drive(plan, self._pool, self)
        except (Stopped, KeyboardInterrupt):
            progress.record("stopped")
            raise
        except Exception as error:
            progress.record("failed", cause=_cause(error))
            raise
        finally:
            progress.close()
        progress.record("finished", failures=finished.failures)
        return finished

    def _clear_leftovers(self) -> None:
        try:
            if count := clear_leftovers(self._folder):
                self.say(f"Cancelled {count} worker job(s) that an earlier driver had left.")
        except UnusableClusterError as error:
            self.say(f"An earlier driver may have left worker jobs in the queue: {error}")

    def _single(self, plans: Mapping[str, Plan[Outcome]]) -> Plan[Finished]:
        try:
            outcome = yield from next(iter(plans.values()))
        except FruitlessError:
            self._store.discard("")
            raise
        report = {"report.html": outcome.report()} if outcome.report else {}
        self._write("", {**outcome.files, **report})
        return Finished(outcome.summary)

    def _sweep(self, plans: Mapping[str, Plan[Outcome]]) -> Plan[Finished]:
        from experiments.runs.sweep_results import sweep_outcome

        trials = self._experiment.trials()
        yield {name: self._trial(name, trials[name][1], plan) for name, plan in plans.items()}
        self.check()
        ended = {name: _stored(self._folder, name, trial) for name, (_, trial) in trials.items()}
        outcome = sweep_outcome(self._experiment, ended)
        self._write("", outcome.files)
        return Finished(outcome.summary, sum("error" in result for result in ended.values()))

    def _trial(self, name: str, trial: Trial, plan: Plan[Outcome]) -> Plan[None]:
        files: dict[str, str] = {}
        result: dict[str, Any] = {"settings": _key(trial)}
        try:
            outcome = yield from plan
            files, result["rows"] = dict(outcome.files), [dict(row) for row in outcome.rows]
            if outcome.report and self._experiment.settings.reports:
                files["report.html"] = outcome.report()
        except Exception as error:
            result = {"settings": _key(trial), "error": _cause(error)}
            files = {"error.txt": "".join(traceback.format_exception(error))}
            self._progress.say(f"{name} failed: {result['error']}")
            if isinstance(error, FruitlessError):
                self._store.discard(f"{name}/")
        try:
            self._folder.remove(f"trials/{name}/error.txt")
            self._write(
                f"trials/{name}/", {**files, TRIAL: json.dumps(result, default=float) + "\n"}
            )
        except Exception as error:
            # A fault of the storage is not this trial's, and must stop the others too.
            self._fault = error

    def _write(self, prefix: str, files: Mapping[str, str]) -> None:
        self._lock.check()
        for name, content in files.items():
            self._folder.write(prefix + name, content)


def _cause(error: Exception) -> str:
    return str(error) if isinstance(error, EvofuzzyError) else f"{type(error).__name__}: {error}"
