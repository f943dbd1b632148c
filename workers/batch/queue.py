"""A batch system's queue: submitting jobs, asking after them, and cancelling them."""

import os
import re
import subprocess
from collections.abc import Sequence
from itertools import groupby
from pathlib import Path
from typing import NamedTuple

from workers.batch.profile import ClusterProfile, seconds_in
from workers.batch.schedulers import BATCH_SYSTEMS, STATE_WORDS
from workers.watching import UnusableClusterError

_COMMAND_SECONDS = 60
# Variables that would overrule a script or filter a query, and those that a job sets for itself.
_OVERRULING = re.compile(
    r"SBATCH_(TIMELIMIT|JOB_NAME|OUTPUT|ERROR|OPEN_MODE|MEM_PER_\w+|ARRAY_INX|WAIT|NO_REQUEUE)|"
    r"(SQUEUE|SCANCEL)_\w+|SLURM_(?!CONF|CLUSTERS|JWT)\w+"
)


class JobState(NamedTuple):
    """`word` is pending, running, held, suspended, broken, ended, unknown, or the scheduler's own.

    Unknown means that the scheduler gave no usable answer; the `reason` then has what it said.
    """

    word: str
    reason: str = ""
    seconds_left: int | None = None

    def __str__(self) -> str:
        return self.word + f" ({self.reason})" * bool(self.reason)


class Queue:
    """A job's id is the scheduler's own. Slurm's may name a cluster, as in "123;west"."""

    def __init__(self, profile: ClusterProfile) -> None:
        self._profile, self._system = profile, BATCH_SYSTEMS[profile.scheduler]

    def _run(
        self, command: Sequence[str], text: str = "", folder: Path | None = None
    ) -> tuple[int, str, str]:
        """Its status, output and errors. A command that hangs or is missing has failed."""
        own = {"SBATCH_PARTITION": self._profile.queue, "SBATCH_ACCOUNT": self._profile.account}
        kept = {k: v for k, v in os.environ.items() if not (_OVERRULING.fullmatch(k) or own.get(k))}
        try:
            done = subprocess.run(
                command,
                input=text,
                cwd=folder,
                env=kept,
                capture_output=True,
                text=True,
                errors="replace",
                timeout=_COMMAND_SECONDS,
                start_new_session=True,
            )
        except (OSError, subprocess.TimeoutExpired) as error:
            return 1, "", f"{command[0]} did not answer: {error}"
        return done.returncode, done.stdout, done.stderr

    def submit(self, request: str, folder: Path) -> str:
        status, output, errors = self._run(self._system.submit, request, folder)
        found = re.search(self._system.job_id, output)
        if status or found is None:
            reason = " ".join(f"{errors} {output}".split())
            raise UnusableClusterError(f"{self._system.submit[0]} refused the job: {reason}")
        return found[1]

    def state(self, job: str) -> JobState:
        return self.states([job])[job]

    def states(self, jobs: Sequence[str]) -> dict[str, JobState]:
        states: dict[str, JobState] = {}
        for group in self._groups(jobs, together="{job}" in self._system.state):
            command, numbers = _on_cluster(self._system.query, group)
            answer = self._run([*command, ",".join(numbers)])
            states |= {job: self._read(number, *answer) for job, number in zip(group, numbers)}
        return states

    def _groups(self, jobs: Sequence[str], together: bool) -> list[list[str]]:
        if not together:
            return [[job] for job in jobs]
        by_cluster = groupby(sorted(jobs, key=_cluster), _cluster)
        return [list(group) for _, group in by_cluster]

    def _read(self, number: str, status: int, output: str, errors: str) -> JobState:
        def found(pattern: str) -> str:
            match = re.search(pattern.replace("{job}", number), output)
            return match[1].strip() if match else ""

        if code := found(self._system.state):
            left = seconds_in(found(r"(?m)^{job}\|.*\|([-:\d]+)$"), "slurm")
            word = STATE_WORDS.get(code, code.lower())
            return JobState(word, found(self._system.reason) * (word != "running"), left)
        said = " ".join(f"{errors} {output}".split())
        # A query of many jobs leaves out those that it does not know.
        left_out = "{job}" in self._system.state and not status and "error" not in errors
        if left_out or (re.search(self._system.gone, said) and (said or not status)):
            return JobState("ended")
        return JobState("unknown", said[:200] or f"{self._system.query[0]} gave no answer")

    def cancel(self, jobs: Sequence[str]) -> None:
        """It is no fault if a job has already ended."""
        for group in self._groups(jobs, together=True):
            command, numbers = _on_cluster(self._system.cancel, group)
            status, output, errors = self._run([*command, *numbers])
            if status and any(state.word != "ended" for state in self.states(group).values()):
                raise UnusableClusterError(f"{command[0]} refused: {(errors or output).strip()}")

    def requeue(self, job: str) -> bool:
        """Have Slurm end this job and run it again, which needs no right to submit."""
        if self._profile.scheduler != "slurm":
            return False
        command, numbers = _on_cluster(["scontrol", "requeue"], [job])
        return not self._run([*command, *numbers])[0]


def _cluster(job: str) -> str:
    return job.partition(";")[2]


def _on_cluster(command: Sequence[str], jobs: list[str]) -> tuple[list[str], list[str]]:
    """The command for the one cluster that has these jobs, and their bare numbers."""
    flags = [f"--clusters={_cluster(jobs[0])}"] * bool(_cluster(jobs[0]))
    return [command[0], *flags, *command[1:]], [job.partition(";")[0] for job in jobs]
