"""A Dask cluster whose workers are batch jobs, and what a killed driver leaves of one."""

import shutil
from collections import Counter
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from workers.batch.jobqueue import KEYS, empty_cluster, scratch_folder
from workers.batch.keeper import Activity, Keeper
from workers.batch.launchers import JobSteps, QueuedJobs
from workers.batch.profile import ClusterProfile
from workers.batch.queue import Queue
from workers.batch.schedulers import require_command
from workers.watching import Listener

_OPEN = ("waiting", "no-worker", "queued", "processing")


@contextmanager
def batch_cluster(profile: ClusterProfile, listener: Listener) -> Iterator[tuple[Any, Keeper]]:
    if profile.has_worker_jobs:
        require_command(profile)
    with empty_cluster(profile) as (cluster, keys):
        kind = QueuedJobs if profile.has_worker_jobs else JobSteps
        launcher = kind(profile, cluster.job_script(), scratch_folder(profile) / "logs")
        left: list[str] = []

        def note(jobs: list[str]) -> None:
            left[:] = jobs if profile.has_worker_jobs else []
            listener.remember({"profile": profile.to_mapping(), "jobs": left, "keys": str(keys)})

        keeper = Keeper(profile, launcher, _Dispatcher(cluster), listener.say, note)
        try:
            keeper.start()
            yield cluster, keeper
        finally:
            keeper.stop()
    # Not reached after a fault, when the record does no harm: it then names no job.
    if not left:
        listener.remember(None)


def clear_away(leftovers: Mapping[str, Any]) -> None:
    """Cancel the worker jobs, and delete the keys, that a `Listener` was told to remember."""
    profile = ClusterProfile.from_mapping(leftovers["profile"])
    Queue(profile).cancel(leftovers["jobs"])
    keys = Path(leftovers["keys"])
    if keys.parent == scratch_folder(profile) and keys.name.startswith(KEYS):
        shutil.rmtree(keys, ignore_errors=True)


class _Dispatcher:
    """Looks into the cluster's scheduler, which lives in this process, on that scheduler's loop."""

    def __init__(self, cluster: Any) -> None:
        self._cluster, self._scheduler = cluster, cluster.scheduler

    def _workers(self) -> list[tuple[str, Any]]:
        return [
            (str(each.name).partition("-")[0], each) for each in self._scheduler.workers.values()
        ]

    def activity(self) -> Activity:
        async def look() -> Activity:
            tasks, workers = self._scheduler.tasks.values(), self._workers()
            # Holding a stage's data is no progress, and it happens again on each new worker.
            kinds = [p for name, p in self._scheduler.task_prefixes.items() if name != "data"]
            return Activity(
                Counter(job for job, _ in workers),
                {job for job, worker in workers if worker.processing},
                sum(task.state in _OPEN and task.prefix.name != "data" for task in tasks),
                sum(kind.state_counts["memory"] for kind in kinds),
            )

        activity: Activity = self._cluster.sync(look)
        return activity

    def retire(self, name: str) -> bool:
        async def retire() -> bool:
            own = [worker for job, worker in self._workers() if job == name]
            if any(worker.processing for worker in own):
                return False
            addresses = [worker.address for worker in own]
            return len(await self._scheduler.retire_workers(addresses, close_workers=True)) == len(
                own
            )

        return bool(self._cluster.sync(retire))
