"""Keeps as many worker jobs as there is work for, and knows why when there are none.

Dask's own adaptive scaling counts workers and never asks the queue. So it gives up a job's place
while that waits, and closes a whole job for the sake of one idle worker. This counts jobs.
"""

import math
import threading
import time
from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from typing import NamedTuple, Protocol

from evofuzzy.search.pool import Condition, ExecutorLostError
from workers.batch.launchers import Launcher
from workers.batch.profile import ClusterProfile
from workers.batch.queue import JobState
from workers.watching import UnusableClusterError

_TICK_SECONDS = 0.5
# The queue is asked often while things change, and then ever less often, to spare the scheduler.
_ASKING_SECONDS = (2.0, 30.0)
_STARTING_SECONDS = 600.0
_LONGEST_PAUSE = 300.0
# So many rounds of jobs in a row that never connect, or never finish a task, end the run.
_MOST_ROUNDS = 5
_LOG_LINES = 15


class Activity(NamedTuple):
    """Of a Dask scheduler: each job's count of connected workers; the jobs that have a busy one;
    the tasks that wait or run; and how many have ever finished.
    """

    connected: Counter[str]
    busy: set[str]
    open_tasks: int
    finished_tasks: int


class Dispatcher(Protocol):
    """Jobs go by their names here."""

    def activity(self) -> Activity: ...

    def retire(self, name: str) -> bool:
        """Give a job's workers no more work, unless one of them has some by now."""


@dataclass
class _Job:
    """`quiet_since` is when it last had work, or else when it was first seen running."""

    id: str
    state: JobState = field(default_factory=lambda: JobState("pending"))
    joined: bool = False
    worked: bool = False
    seen: float = math.inf
    quiet_since: float = math.inf


class Keeper:
    """`say` hears what the user should know, and `note` the ids of all jobs whenever they change."""

    def __init__(
        self,
        profile: ClusterProfile,
        launcher: Launcher,
        dispatcher: Dispatcher,
        say: Callable[[str], None],
        note: Callable[[list[str]], None],
    ) -> None:
        self._profile, self._launcher, self._dispatcher = profile, launcher, dispatcher
        self._say, self._note = say, note
        self._fewest = profile.nodes or profile.min_jobs
        self._most = profile.nodes or profile.max_jobs
        self._jobs: dict[str, _Job] = {}
        self._started = self._finished = self._mishaps = self._cut_short = 0
        self._asked = self._not_before = -math.inf
        self._changed = time.monotonic()
        self._trouble, self._condition = "", Condition("starting")
        self._fault: ExecutorLostError | None = None
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._keep, daemon=True)

    @property
    def most_workers(self) -> int:
        return self._most * self._profile.cores

    def condition(self) -> Condition:
        if self._fault is not None:
            raise self._fault
        return self._condition

    def start(self) -> None:
        """The first job is asked for at once, so that a refusal reaches the user."""
        self._submit()
        self._thread.start()

    def stop(self) -> None:
        self._stopping.set()
        if self._thread.is_alive():
            self._thread.join(3)
        self._cancel_all()

    def _cancel_all(self) -> None:
        try:
            self._launcher.cancel([job.id for job in list(self._jobs.values())])
        except UnusableClusterError as error:
            self._say(f"Worker jobs may be left in the queue: {error}")
        else:
            self._jobs.clear()
            self._note([])

    def _keep(self) -> None:
        try:
            while not self._stopping.wait(_TICK_SECONDS):
                self.tick()
        except ExecutorLostError as error:
            self._fault = error
        except Exception as error:
            self._fault = ExecutorLostError(f"The worker jobs cannot be managed: {error!r}.")

    def tick(self) -> None:
        now, activity = time.monotonic(), self._dispatcher.activity()
        if activity.finished_tasks > self._finished:
            self._finished, self._cut_short = activity.finished_tasks, 0
        self._observe(activity, now)
        wanted = min(
            max(math.ceil(activity.open_tasks / self._profile.cores), self._fewest, 1), self._most
        )
        for name, job in list(self._jobs.items()):
            if not activity.connected[name]:
                self._check_absent(name, job, now, wanted)
                continue
            spare = now - job.quiet_since > self._profile.idle and len(activity.connected) > wanted
            if spare and self._dispatcher.retire(name):
                self._drop(name)
                del activity.connected[name]
        self._condition = self._describe(activity)
        if not +activity.connected:
            self._refuse_to_go_on(wanted)
        while len(self._jobs) < wanted and now >= self._not_before and not self._stopping.is_set():
            try:
                self._submit()
            except UnusableClusterError as error:
                self._mishap(str(error), now, 1.0 * wanted * (not self._jobs))

    def _observe(self, activity: Activity, now: float) -> None:
        absent = [job for name, job in self._jobs.items() if not activity.connected[name]]
        for name, job in self._jobs.items():
            if activity.connected[name]:
                if not job.joined:
                    self._mishaps, self._trouble, job.quiet_since = 0, "", now
                job.joined, job.seen, job.state = True, now, JobState("running")
                job.worked, self._changed = (
                    name in activity.busy,
                    now if not absent else self._changed,
                )
                job.quiet_since = now if job.worked else job.quiet_since
        lately = max([self._changed, *(job.seen for job in absent if job.joined)])
        pause = min(max((now - lately) / 10, _ASKING_SECONDS[0]), _ASKING_SECONDS[1])
        if absent and now - self._asked > pause:
            states = self._launcher.states([job.id for job in absent])
            self._asked = time.monotonic()
            for job in absent:
                job.state = states[job.id]
                job.seen = min(job.seen, now) if job.state.word == "running" else job.seen
                if job.state.word == "pending":
                    job.seen, job.joined = math.inf, False

    def _check_absent(self, name: str, job: _Job, now: float, wanted: int) -> None:
        """A job without a connected worker. If it waits in the queue, it keeps its place."""
        silent = job.state.word in ("running", "unknown") and now - job.seen > _STARTING_SECONDS
        if job.state.word not in ("ended", "broken") and not silent:
            return
        self._drop(name)
        if job.joined:
            self._cut_short += job.worked
            if job.worked:
                self._trouble = (
                    f"Worker job {job.id} ended in the middle of a task.{self._log(job)}"
                )
            return
        fate = (
            "ended before it connected" if not silent else "ran for ten minutes without connecting"
        )
        reason = f" ({job.state.reason})" * bool(job.state.reason)
        self._mishap(f"Worker job {job.id} {fate}{reason}.{self._log(job)}", now, 1.0, wanted)

    def _mishap(self, trouble: str, now: float, weight: float, wanted: int = 1) -> None:
        """Say what went wrong, unless it has just been said, and wait longer before each new try."""
        if trouble != self._trouble and (weight == 0 or self._mishaps < 2 * wanted):
            self._say(trouble)
        self._trouble, self._mishaps = trouble, self._mishaps + int(weight)
        pause = 2.0 ** min(self._mishaps / max(wanted, weight), 10) if weight else 30.0
        self._not_before = now + min(pause, _LONGEST_PAUSE)

    def _refuse_to_go_on(self, wanted: int) -> None:
        if self._mishaps >= _MOST_ROUNDS * wanted and not self._jobs:
            raise ExecutorLostError(
                f"No worker could be started in {_MOST_ROUNDS} tries. {self._trouble}"
            )
        if self._cut_short >= _MOST_ROUNDS * wanted:
            raise ExecutorLostError(
                f"{self._cut_short} worker jobs in a row ended without finishing a task. "
                f"Raise walltime or memory in the cluster profile. {self._trouble}"
            )

    def _describe(self, activity: Activity) -> Condition:
        absent = [job for name, job in self._jobs.items() if not activity.connected[name]]
        waiting = [job for job in absent if job.state.word not in ("running", "unknown")]
        parts = [
            f"{count} job(s) {state}"
            for state, count in Counter(str(j.state) for j in absent).items()
        ]
        if workers := activity.connected.total():
            return Condition("running", "; ".join([f"{workers} worker(s)", *parts]))
        trouble = self._trouble.partition("\n")[0]
        if self._mishaps and not any(job.state.reason for job in waiting):
            return Condition("stalled", trouble)
        if any(job.state.word == "running" for job in absent) or not absent:
            return Condition("starting", "; ".join(parts))
        return Condition("queued" if waiting else "unknown", "; ".join(parts))

    def _submit(self) -> None:
        name = f"job{self._started + 1}"
        self._jobs[name] = _Job(self._launcher.start(name))
        self._started, self._changed = self._started + 1, time.monotonic()
        self._note([job.id for job in self._jobs.values()])
        # The run may have ended while the scheduler took its time.
        if self._stopping.is_set():
            self._cancel_all()

    def _drop(self, name: str) -> None:
        # Even one that seems to have ended, since a query may have been filtered.
        with suppress(UnusableClusterError):
            self._launcher.cancel([self._jobs[name].id])
        self._jobs.pop(name, None)
        self._note([job.id for job in self._jobs.values()])

    def _log(self, job: _Job) -> str:
        for path in self._launcher.logs(job.id):
            with suppress(OSError), path.open("rb") as file:
                file.seek(max(path.stat().st_size - 4000, 0))
                if lines := file.read().decode(errors="replace").strip().splitlines():
                    return "\n".join(
                        [f" Its log {path} ends:", *(f"    {x}" for x in lines[-_LOG_LINES:])]
                    )
        return " It left no log."
