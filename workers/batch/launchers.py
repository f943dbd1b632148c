"""Two ways to start a group of workers: as a job in the queue, or as a step of the driver's own job."""

import os
import re
import subprocess
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Protocol

from workers.batch.jobqueue import NAME
from workers.batch.profile import ClusterProfile
from workers.batch.queue import JobState, Queue
from workers.watching import UnusableClusterError


class Launcher(Protocol):
    """The workers of a group are called by its name, or by that, a hyphen and a number."""

    def start(self, name: str) -> str:
        """The group's id. Raises UnusableClusterError if it is refused."""

    def states(self, jobs: Sequence[str]) -> dict[str, JobState]: ...

    def cancel(self, jobs: Sequence[str]) -> None: ...

    def logs(self, job: str) -> list[Path]: ...


class QueuedJobs(Queue):
    def __init__(self, profile: ClusterProfile, script: str, logs: Path) -> None:
        super().__init__(profile)
        self._script, self._logs = script, logs

    def start(self, name: str) -> str:
        return self.submit(self._script.replace(NAME, name), self._logs)

    def logs(self, job: str) -> list[Path]:
        """Each scheduler has its own pattern of names, but all have the job's number in them."""
        number = re.split(r"\D", job)[0]
        own = re.compile(rf"[-.eo]{number}(\.|$)|^{number}\.")
        return sorted(path for path in self._logs.glob(f"*{number}*") if own.search(path.name))


class JobSteps:
    """One step on each node of the Slurm job that this process runs in."""

    def __init__(self, profile: ClusterProfile, script: str, logs: Path) -> None:
        if "SLURM_JOB_NODELIST" not in os.environ:
            raise UnusableClusterError(
                "A profile with nodes runs inside one Slurm job. Use `evofuzzy submit`, or salloc."
            )
        listing = ["scontrol", "show", "hostnames", os.environ["SLURM_JOB_NODELIST"]]
        self._nodes = subprocess.run(listing, capture_output=True, text=True).stdout.split()
        self._profile, self._script, self._logs = profile, script, logs
        self._steps: dict[str, tuple[str, subprocess.Popen[bytes]]] = {}
        self._turn = 0

    def start(self, name: str) -> str:
        taken = {node for node, _ in self._steps.values()}
        # In turn, so that a broken node does not take every try.
        order = self._nodes[self._turn :] + self._nodes[: self._turn]
        if (node := next((each for each in order if each not in taken), None)) is None:
            raise UnusableClusterError(f"The job has only {len(self._nodes)} node(s).")
        self._turn = self._nodes.index(node) + 1
        job = f"{os.environ.get('SLURM_JOB_ID')}.{name}"
        shape = "--nodes=1", "--ntasks=1", f"--cpus-per-task={self._profile.cores}", "--overlap"
        command = [
            "srun",
            *shape,
            f"--nodelist={node}",
            "--export=ALL",
            "--job-name=evofuzzy-worker",
        ]
        with self.logs(job)[0].open("wb") as log:
            self._steps[job] = (
                node,
                subprocess.Popen(
                    [*command, "bash", "-c", self._script.replace(NAME, name)],
                    stdin=subprocess.DEVNULL,
                    stdout=log,
                    stderr=log,
                    start_new_session=True,
                ),
            )
        return job

    def states(self, jobs: Sequence[str]) -> dict[str, JobState]:
        return {
            job: JobState("running" if self._steps[job][1].poll() is None else "ended")
            for job in jobs
        }

    def cancel(self, jobs: Sequence[str]) -> None:
        steps = [self._steps.pop(job)[1] for job in jobs if job in self._steps]
        for step in steps:
            step.terminate()
        for step in steps:
            with suppress(subprocess.TimeoutExpired):
                step.wait(2)

    def logs(self, job: str) -> list[Path]:
        return [self._logs / f"evofuzzy-worker-{job}.log"]
