"""The driver as a batch job: its script, and how to queue, watch and cancel it."""

import re
import shlex
import subprocess
from collections.abc import Sequence
from pathlib import Path

from evofuzzy.errors import InputError
from workers.profile import ClusterProfile
from workers.schedulers import BATCH_SYSTEMS, SCRIPT, STATE_WORDS, require_command


def job_texts(profile: ClusterProfile, command: Sequence[str], folder: Path) -> tuple[str, str]:
    """The script that runs `command` in `folder`, and what the scheduler is given to queue it.

    The two are the same for every scheduler but HTCondor.
    """
    system = BATCH_SYSTEMS[profile.scheduler]
    cores = 1 if profile.max_jobs else profile.cores
    directives = [*system.directives(profile, cores), *profile.directives]
    head = [f"{system.prefix} {directive}" for directive in directives] if system.prefix else []
    body = [*profile.setup, f"cd {shlex.quote(str(folder))} || exit", f"exec {shlex.join(command)}"]
    script = "\n".join(["#!/bin/bash", *head, "", *body, ""])
    return script, script if system.prefix else "\n".join([*directives, "queue", ""])


def submit(profile: ClusterProfile, command: Sequence[str], folder: Path) -> str:
    """Queue `command` and return the job's id. Its script and log are kept in `folder`."""
    require_command(profile)
    system = BATCH_SYSTEMS[profile.scheduler]
    script, request = job_texts(profile, command, folder)
    folder.mkdir(parents=True, exist_ok=True)
    (folder / SCRIPT).write_text(script, encoding="utf-8")
    (folder / SCRIPT).chmod(0o700)
    done = subprocess.run(system.submit, input=request, cwd=folder, capture_output=True, text=True)
    found = re.search(system.job_id, done.stdout)
    if done.returncode or found is None:
        raise InputError(
            f"{system.submit[0]} refused the job: {(done.stderr or done.stdout).strip()}"
        )
    return found[1]


def job_state(scheduler: str, job: str) -> str | None:
    """A word such as pending or running; None once the job has left the queue, or out of reach."""
    system = BATCH_SYSTEMS[scheduler]
    try:
        done = subprocess.run([*system.query, job], capture_output=True, text=True, timeout=60)
    except (OSError, subprocess.TimeoutExpired):
        return None
    found = None if done.returncode else re.search(system.state, done.stdout)
    state = STATE_WORDS.get(found[1], found[1].lower()) if found else None
    return None if state in ("completing", "completed", "cancelled", "failed", "timeout") else state


def cancel(scheduler: str, job: str) -> None:
    command = [*BATCH_SYSTEMS[scheduler].cancel, job]
    done = subprocess.run(command, capture_output=True, text=True)
    # It is no fault if the job has just ended by itself.
    if done.returncode and job_state(scheduler, job) is not None:
        raise InputError(f"{command[0]} refused: {(done.stderr or done.stdout).strip()}")
