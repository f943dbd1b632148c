"""A cluster profile: how to ask a batch scheduler for jobs."""

import math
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
    "parallel_environment": _NAME,
    "memory_resource": _NAME,
}
_SIZE = re.compile(r"(?i)(\d{1,9}(?:\.\d+)?) ?([kmgt]?)(?:i?b)?", re.ASCII)
_TIME = re.compile(r"(?:(\d{1,3})-)?(\d{1,7})(?::([0-5]\d))?(?::([0-5]\d))?", re.ASCII)
# A worker holds about 300 MiB once it has imported its libraries.
_LEAST_MEGABYTES = 400


def seconds_in(text: str, scheduler: str) -> int | None:
    """A time limit as that scheduler reads it, or None if it is none."""
    if not (match := _TIME.fullmatch(text)):
        return None
    parts = [int(part) for part in match.groups()[1:] if part is not None]
    if match[1] is not None or len(parts) == 3:
        units: tuple[int, ...] = 3600, 60, 1
    elif len(parts) == 2:
        units = (3600, 60) if scheduler == "lsf" else (60, 1)
    else:
        units = (60,) if scheduler in ("slurm", "lsf") else (1,)
    return 86_400 * int(match[1] or 0) + sum(part * unit for part, unit in zip(parts, units))


def _megabytes_in(text: str) -> int | None:
    if not (match := _SIZE.fullmatch(text)):
        return None
    return math.ceil(float(match[1]) * 1024.0 ** ("kmgt".index(match[2].lower() or "m") - 1))


@dataclass(frozen=True)
class ClusterProfile(Settings):
    scheduler: str = setting("slurm", "the batch system", choices=SCHEDULERS)
    queue: str | None = setting(None, "the queue or partition")
    account: str | None = setting(None, "the account or project to charge")
    walltime: str = setting("04:00:00", "each job's time limit, as the scheduler spells it")
    cores: int = setting(1, "cores of each worker job, with one worker on each", low=1, high=4096)
    memory: str = setting("2GB", "memory of each job, or of each node of one")
    min_jobs: int = setting(0, "worker jobs to keep even when idle", low=0)
    max_jobs: int = setting(
        4,
        "the most worker jobs; with 0, `cores` workers run in the driver's job",
        low=0,
        high=10**5,
    )
    nodes: int | None = setting(
        None, "run the driver and its workers in one job on this many nodes", low=1, high=10**4
    )
    idle: int = setting(60, "seconds after which a worker job without work is released", low=1)
    margin: int = setting(120, "seconds before the walltime at which the driver requeues", low=1)
    interface: str | None = setting(None, "the network interface to use, such as ib0")
    host: str | None = setting(None, "the address on which the driver listens for workers")
    scratch: str = setting(
        "~/.cache/evofuzzy", "a folder that every node sees, for TLS keys and workers' logs"
    )
    setup: tuple[str, ...] = setting((), "shell lines that start each job, such as module load")
    directives: tuple[str, ...] = setting((), "further scheduler options, such as --qos=long")

    parallel_environment: str = setting("smp", "SGE's name for several cores on one node")
    memory_resource: str = setting("mem_free", "SGE's name for the memory of each core")

    def __post_init__(self) -> None:
        for name in "walltime", "memory":
            if type(getattr(self, name)) is int:
                object.__setattr__(self, name, str(getattr(self, name)))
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
        if not seconds_in(self.walltime, self.scheduler):
            raise InputError(
                f"walltime must be a time such as 04:00:00 or 1-00:00:00, not {self.walltime!r}."
            )
        if not _megabytes_in(self.memory):
            raise InputError(f"memory must be a size such as 4G or 1.5GB, not {self.memory!r}.")
        if (self.nodes or 1) > 1 and self.scheduler != "slurm":
            raise InputError(f"nodes must be 1 on {self.scheduler}. Only Slurm can have more.")

    @property
    def seconds(self) -> int:
        """The walltime."""
        return seconds_in(self.walltime, self.scheduler) or 0

    @property
    def clock_time(self) -> str:
        """The walltime in hours, minutes and seconds."""
        return f"{self.seconds // 3600:02}:{self.seconds // 60 % 60:02}:{self.seconds % 60:02}"

    def working_seconds(self, limit: int | None = None) -> int:
        """How long a job works before it hands over: at least half of its time `limit`."""
        limit = self.seconds if limit is None else limit
        return max(limit - self.margin, limit // 2)

    @property
    def has_worker_jobs(self) -> bool:
        return self.max_jobs > 0 and self.nodes is None

    @property
    def megabytes(self) -> int:
        """Of a job with `cores` workers."""
        return self.asked_megabytes or _megabytes_in(self.memory) or 0

    @property
    def asked_megabytes(self) -> int | None:
        """What a Slurm directive asks for in place of `memory`; 0 for all of a node's."""
        found = re.search(r"--mem(-per-cpu)?[= ]+(\S+)", " ".join(self.directives))
        if found is None:
            return None
        return (_megabytes_in(found[2]) or 0) * (self.cores if found[1] else 1)

    def require_memory(self) -> None:
        if self.asked_megabytes != 0 and self.megabytes < _LEAST_MEGABYTES * self.cores:
            raise InputError(
                f"memory gives each of the {self.cores} workers of a job "
                f"{self.megabytes // self.cores} MiB, but a worker needs {_LEAST_MEGABYTES}. "
                f'Set memory = "{self.cores}GB" in the cluster profile, or fewer cores.'
            )
