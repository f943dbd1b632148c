"""A run whose driver is a batch job, and queues its own successor before its time runs out."""

import json
import os
import sys
import time
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import psutil

from evofuzzy.errors import EvofuzzyError, InputError
from experiments import record
from experiments.experiment import digest
from experiments.launch import conclude, resumable
from experiments.runner import Runner, prepare
from experiments.stopping import Stopped, Stopper
from storage.folder import RunFolder
from storage.lock import RunLock
from workers import submission
from workers.clusters import Place, connect
from workers.profile import ClusterProfile
from workers.schedulers import LOG

_JOB = "job.json"
_CANCELLED = "cancelled"
# So many jobs in a row without a checkpoint mean that a step does not fit into the walltime.
_MOST_IDLE_JOBS = 3


@dataclass(frozen=True)
class QueuedJob:
    """The newest job of a run. `number` counts from 1, and `idle` the fruitless ones before it."""

    id: str
    profile: ClusterProfile
    number: int
    idle: int

    def state(self) -> str | None:
        return submission.job_state(self.profile.scheduler, self.id)


def queued_job(folder: RunFolder) -> QueuedJob | None:
    stored: Any = folder.read_json(_JOB)
    if stored is None:
        return None
    return QueuedJob(**{**stored, "profile": ClusterProfile.from_mapping(stored["profile"])})


def log_file(folder: RunFolder, profile: ClusterProfile) -> Path:
    return _job_folder(folder, profile) / LOG


def _job_folder(folder: RunFolder, profile: ClusterProfile) -> Path:
    """A scheduler needs a real folder for the script and the log."""
    if folder.local is not None:
        return folder.local / "job"
    return Path(profile.scratch).expanduser().absolute() / f"job-{digest(folder.address)[:12]}"


def _command(folder: RunFolder) -> list[str]:
    # -P keeps the working folder, and with it any module of the user's, off the import path.
    return [sys.executable, "-P", "-m", "evofuzzy", "resume", folder.address, "--as-job"]


def script(folder: RunFolder, profile: ClusterProfile) -> str:
    """What `enqueue` would submit."""
    texts = submission.job_texts(profile, _command(folder), _job_folder(folder, profile))
    return "\n".join(dict.fromkeys(texts))


def enqueue(folder: RunFolder, profile: ClusterProfile, number: int = 1, idle: int = 0) -> str:
    """Queue a driver and return its id."""

    def note(job: str) -> None:
        stored = {"id": job, "profile": profile.to_mapping(), "number": number, "idle": idle}
        folder.write(_JOB, json.dumps(stored) + "\n")

    if number == 1:
        folder.remove(_CANCELLED)
    note("")  # The job may start, and look for its profile, before the scheduler answers.
    try:
        job = submission.submit(profile, _command(folder), _job_folder(folder, profile))
    except InputError:
        folder.remove(_JOB)
        raise
    note(job)
    return job


def cancel(folder: RunFolder) -> QueuedJob | None:
    """Take the run's job off the queue, and return it if it was there."""
    if queued_job(folder) is None:
        return None
    # A driver that is just queueing its successor cannot be caught in time, so it leaves a mark.
    folder.write(_CANCELLED, "")
    job = queued_job(folder)
    if job is None or not job.id or job.state() is None:
        return None
    submission.cancel(job.profile.scheduler, job.id)
    return job


def drive_as_job(folder: RunFolder) -> None:
    job = queued_job(folder)
    if job is None or folder.exists(_CANCELLED):
        raise EvofuzzyError(f"{folder} is not queued any more.")
    spent = time.time() - psutil.Process(os.getpid()).create_time()
    stopper = Stopper(job.profile.working_seconds - max(spent, 0.0))
    runner = None
    try:
        with RunLock(folder) as lock, resumable(folder, stopper):
            experiment = record.reopen(folder)
            runner = Runner(experiment, folder, lock, stopper)
            place = Place(profile=job.profile)
            finished = runner.run(prepare(experiment, folder), partial(connect, place))
    except Stopped as stop:
        if stop.signal_number is not None or folder.exists(_CANCELLED):
            raise
        idle = 0 if runner is not None and runner.steps_taken else job.idle + 1
        if idle >= _MOST_IDLE_JOBS:
            raise EvofuzzyError(
                f"{idle} jobs in a row ended without finishing a step. Raise walltime in the cluster "
                f"profile, or see why no worker starts; then `evofuzzy submit {folder} --cluster ...`."
            ) from None
        successor = enqueue(folder, job.profile, job.number + 1, idle)
        print(
            f"The walltime is nearly used up. The run goes on in job {successor}.", file=sys.stderr
        )
    else:
        conclude(finished, folder)
