"""A run whose driver is a batch job, and queues its own successor before its time runs out."""

import json
import os
import sys
import time
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import psutil

from evofuzzy.errors import EvofuzzyError, InputError
from experiments.definition.experiment import digest
from experiments.runs import record
from experiments.runs.driver import Driver, prepare
from experiments.runs.progress import STATUS
from experiments.runs.starting import conclude, resumable
from experiments.runs.stopping import Stopped
from storage.folder import RunFolder
from storage.lock import RunLock
from workers.batch import submission
from workers.batch.profile import ClusterProfile
from workers.batch.queue import JobState, Queue
from workers.batch.schedulers import LOG
from workers.clusters import Place, connect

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

    def state(self) -> JobState:
        return Queue(self.profile).state(self.id) if self.id else JobState("ended")


def queued_job(folder: RunFolder) -> QueuedJob | None:
    stored: Any = folder.read_json(_JOB)
    if stored is None:
        return None
    return QueuedJob(**{**stored, "profile": ClusterProfile.from_mapping(stored["profile"])})


def log_file(folder: RunFolder, profile: ClusterProfile) -> Path:
    return _job_folder(folder, profile) / LOG


def log_ending(folder: RunFolder, job: QueuedJob) -> str:
    """The last line of the driver's log, if it has one."""
    try:
        with log_file(folder, job.profile).open("rb") as file:
            file.seek(max(file.seek(0, os.SEEK_END) - 1000, 0))
            return file.read().decode(errors="replace").strip().rpartition("\n")[2]
    except OSError:
        return ""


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

    if number == 1:
        folder.remove(_CANCELLED)
    # The job may start, and look for its profile, before the scheduler answers.
    _note(folder, QueuedJob("", profile, number, idle))
    try:
        job = submission.submit(profile, _command(folder), _job_folder(folder, profile))
    except InputError:
        folder.remove(_JOB)
        raise
    _note(folder, QueuedJob(job, profile, number, idle))
    return job


def _note(folder: RunFolder, job: QueuedJob) -> None:
    folder.write(_JOB, json.dumps(vars(job) | {"profile": job.profile.to_mapping()}) + "\n")


def cancel(folder: RunFolder) -> QueuedJob | None:
    """Take the run's job off the queue, and return it if it was there."""
    if queued_job(folder) is None:
        return None
    # A driver that is just queueing its successor cannot be caught in time, so it leaves a mark.
    folder.write(_CANCELLED, "")
    job = queued_job(folder)
    if job is None or not job.id:
        return None
    # It is cancelled whatever the queue says, since a query may fail or be filtered.
    seen = job.state().word != "ended"
    Queue(job.profile).cancel([job.id])
    return job if seen else None


def drive_as_job(folder: RunFolder) -> None:
    job = queued_job(folder)
    if job is None or folder.exists(_CANCELLED):
        raise EvofuzzyError(f"{folder} is not queued any more.")
    # The site, or a directive, may have set another limit than the profile's.
    limit = job.profile.seconds - int(time.time() - psutil.Process(os.getpid()).create_time())
    state = job.state()
    if state.word == "running" and state.seconds_left:
        limit = min(limit, state.seconds_left)
    driver = None
    try:
        with (
            RunLock(folder) as lock,
            resumable(folder, lock, job.profile.working_seconds(limit)) as stopper,
        ):
            experiment = record.reopen(folder)
            driver = Driver(experiment, folder, lock, stopper)
            place = Place(profile=job.profile)
            finished = driver.run(prepare(experiment, folder), partial(connect, place))
    except Stopped as stop:
        if stop.signal_number is not None or folder.exists(_CANCELLED):
            raise
        idle = 0 if driver is not None and driver.steps_taken else job.idle + 1
        if idle >= _MOST_IDLE_JOBS:
            raise EvofuzzyError(
                f"{idle} jobs in a row ended without finishing a step. Raise walltime in the cluster "
                f"profile, or see why no worker starts; then `evofuzzy submit {folder} --cluster ...`."
            ) from None
        _hand_over(folder, replace(queued_job(folder) or job, number=job.number + 1, idle=idle))
    else:
        conclude(finished, folder)


def _hand_over(folder: RunFolder, job: QueuedJob) -> None:
    """Queue a successor. Where compute nodes may not submit, have this job run again."""
    try:
        successor = enqueue(folder, job.profile, job.number, job.idle)
    except InputError as error:
        _note(folder, job)
        print(
            f"The walltime is nearly used up, and {error} Requeueing job {job.id}.", file=sys.stderr
        )
        if not Queue(job.profile).requeue(job.id):
            cause = f"The run needs another job, but {error}"
            folder.write(
                STATUS, json.dumps(folder.read_json(STATUS) | {"state": "failed", "cause": cause})
            )
            raise EvofuzzyError(
                f"{cause} Go on with: evofuzzy submit {folder} --cluster ..."
            ) from None
    else:
        print(
            f"The walltime is nearly used up. The run goes on in job {successor}.", file=sys.stderr
        )
