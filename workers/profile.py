"""A cluster profile: how to ask a batch scheduler for jobs."""

import re
from dataclasses import dataclass

from evofuzzy.errors import InputError
from evofuzzy.settings import Settings, setting

SCHEDULERS = ("slurm", "pbs", "sge", "lsf", "htcondor")

# These values are pasted into job scripts, so only harmless spellings pass.
_NAME = r"\w[\w.,@:/+-]*", "letters, digits and . , @ : / + - _"
_SPELLINGS = {
    "queue": _NAME,
    "account": _NAME,
    "interface": _NAME,
    "host": _NAME,
    "walltime": (r"\d{1,4}:[0-5]\d:[0-5]\d", "hours, minutes and seconds, such as 04:00:00"),
    "memory": (r"[1-9]\d* ?[MG]i?B", "a size such as 4GB or 512MiB"),
}


@dataclass(frozen=True)
class ClusterProfile(Settings):
    scheduler: str = setting("slurm", "the batch system", choices=SCHEDULERS)
    queue: str | None = setting(None, "the queue or partition")
    account: str | None = setting(None, "the account or project to charge")
    walltime: str = setting("04:00:00", "each job's time limit")
    cores: int = setting(1, "cores of each worker job, with one worker on each", low=1, high=4096)
    memory: str = setting("2GB", "memory of each job")
    min_jobs: int = setting(0, "worker jobs to keep even when idle", low=0)
    max_jobs: int = setting(
        4,
        "the most worker jobs; with 0, `cores` workers run in the driver's job",
        low=0,
        high=10**5,
    )
    margin: int = setting(120, "seconds before the walltime at which the driver requeues", low=1)
    interface: str | None = setting(None, "the network interface to use, such as ib0")
    host: str | None = setting(None, "the address on which the driver listens for workers")
    scratch: str = setting(
        "~/.cache/evofuzzy", "a folder that every node sees, for TLS keys and workers' logs"
    )
    setup: tuple[str, ...] = setting((), "shell lines that start each job, such as module load")
    directives: tuple[str, ...] = setting((), "further scheduler options, such as --qos=long")

    def __post_init__(self) -> None:
        super().__post_init__()
        for name, (pattern, wanted) in _SPELLINGS.items():
            value = getattr(self, name)
            if value is not None and not re.fullmatch(pattern, value, re.ASCII):
                raise InputError(f"{name} must be {wanted}, not {value!r}.")
        if any(len(directive.splitlines()) != 1 for directive in self.directives):
            raise InputError("directives must each be one line.")
        if self.min_jobs > self.max_jobs:
            raise InputError(f"min_jobs must not exceed max_jobs, {self.max_jobs}.")
        if self.interface and self.host:
            raise InputError("interface and host both choose the network. Give one of them.")
        if not self.seconds:
            raise InputError("walltime must be longer than zero.")

    @property
    def seconds(self) -> int:
        """The walltime."""
        hours, minutes, seconds = map(int, self.walltime.split(":"))
        return 3600 * hours + 60 * minutes + seconds

    @property
    def working_seconds(self) -> int:
        """How long a job works before it hands over: at least half of the walltime."""
        return max(self.seconds - self.margin, self.seconds // 2)

    @property
    def megabytes(self) -> int:
        return int(self.memory.rstrip("MGiB ")) * (1024 if "G" in self.memory else 1)
