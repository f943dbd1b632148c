"""The driver as a batch job: its script, and its place in the queue."""

import shlex
from collections.abc import Sequence
from pathlib import Path

from workers.batch.profile import ClusterProfile
from workers.batch.queue import Queue
from workers.batch.schedulers import BATCH_SYSTEMS, SCRIPT, require_command


def job_texts(profile: ClusterProfile, command: Sequence[str], folder: Path) -> tuple[str, str]:
    """The script that runs `command` in `folder`, and what the scheduler is given to queue it.

    The two are the same for every scheduler but HTCondor.
    """
    system = BATCH_SYSTEMS[profile.scheduler]
    cores = 1 if profile.has_worker_jobs else profile.cores
    directives = [*system.directives(profile, cores), *profile.directives]
    head = [f"{system.prefix} {directive}" for directive in directives] if system.prefix else []
    body = [*profile.setup, f"cd {shlex.quote(str(folder))} || exit", f"exec {shlex.join(command)}"]
    script = "\n".join(["#!/bin/bash", *head, "", *body, ""])
    return script, script if system.prefix else "\n".join([*directives, "queue", ""])


def submit(profile: ClusterProfile, command: Sequence[str], folder: Path) -> str:
    """Queue `command` and return the job's id. Its script and log are kept in `folder`."""
    require_command(profile)
    script, request = job_texts(profile, command, folder)
    folder.mkdir(parents=True, exist_ok=True)
    (folder / SCRIPT).write_text(script, encoding="utf-8")
    (folder / SCRIPT).chmod(0o700)
    return Queue(profile).submit(request, folder)
