"""What differs between batch schedulers: their commands, and the head of a job script."""

import math
import shutil
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from evofuzzy.errors import InputError
from workers.profile import ClusterProfile

JOB_NAME = "evofuzzy-driver"
# A job is submitted from the folder of its script, so no directive needs to spell a user's path.
SCRIPT = "driver.sh"
LOG = "driver.log"


@dataclass(frozen=True)
class BatchSystem:
    """`submit` reads the job on standard input. `query` and `cancel` take its id last.

    `job_id` and `state` are patterns whose first group is found in those commands' output.
    `directives` are the options of the driver's job, given its cores; `prefix` marks them in its
    script, or is None if they go into a description of their own.
    """

    cluster_class: str
    submit: tuple[str, ...]
    job_id: str
    query: tuple[str, ...]
    state: str
    cancel: tuple[str, ...]
    prefix: str | None
    directives: Callable[[ClusterProfile, int], list[str]]
    worker_options: Callable[[ClusterProfile], dict[str, Any]]


def _optional(pattern: str, value: str | None) -> list[str]:
    return [pattern.format(value)] if value else []


def _slurm(profile: ClusterProfile, cores: int) -> list[str]:
    return [
        f"--job-name={JOB_NAME}",
        f"--output={LOG}",
        "--open-mode=append",
        "--requeue",
        "--ntasks=1",
        f"--cpus-per-task={cores}",
        f"--mem={profile.megabytes}M",
        f"--time={profile.walltime}",
        *_optional("--partition={}", profile.queue),
        *_optional("--account={}", profile.account),
    ]


def _pbs(profile: ClusterProfile, cores: int) -> list[str]:
    return [
        f"-N {JOB_NAME}",
        f"-o {LOG}",
        "-j oe",
        "-r y",
        f"-l select=1:ncpus={cores}:mem={profile.megabytes}mb",
        f"-l walltime={profile.walltime}",
        *_optional("-q {}", profile.queue),
        *_optional("-A {}", profile.account),
    ]


def _sge(profile: ClusterProfile, cores: int) -> list[str]:
    return [
        f"-N {JOB_NAME}",
        f"-o {LOG}",
        "-j y",
        "-cwd",
        "-S /bin/bash",
        f"-l h_rt={profile.walltime}",
        *_sge_cores(cores),
        *_optional("-q {}", profile.queue),
        *_optional("-P {}", profile.account),
    ]


def _sge_cores(cores: int) -> list[str]:
    return [f"-pe smp {cores}"] if cores > 1 else []


def _lsf(profile: ClusterProfile, cores: int) -> list[str]:
    return [
        f"-J {JOB_NAME}",
        f"-o {LOG}",
        f"-n {cores}",
        '-R "span[hosts=1]"',
        f"-M {profile.megabytes}MB",
        f"-W {math.ceil(profile.seconds / 60)}",
        *_optional("-q {}", profile.queue),
        *_optional("-P {}", profile.account),
    ]


def _htcondor(profile: ClusterProfile, cores: int) -> list[str]:
    return [
        f"batch_name = {JOB_NAME}",
        f"executable = {SCRIPT}",
        f"output = {LOG}",
        f"error = {LOG}",
        "should_transfer_files = NO",
        f"request_cpus = {cores}",
        f"request_memory = {profile.megabytes}MB",
        *_optional("accounting_group = {}", profile.account),
    ]


def _queue_options(profile: ClusterProfile, account: str) -> dict[str, Any]:
    return {
        "queue": profile.queue,
        account: profile.account,
        "walltime": profile.walltime,
        "job_extra_directives": list(profile.directives),
    }


def _htcondor_options(profile: ClusterProfile) -> dict[str, Any]:
    lines = [*_optional("accounting_group = {}", profile.account), *profile.directives]
    pairs = (line.partition("=") for line in lines)
    return {"disk": "1GB", "job_extra_directives": {k.strip(): v.strip() for k, _, v in pairs}}


BATCH_SYSTEMS = {
    "slurm": BatchSystem(
        cluster_class="SLURMCluster",
        submit=("sbatch", "--parsable"),
        job_id=r"(?m)^(\d+)",
        query=("squeue", "--noheader", "--format=%T", "--jobs"),
        state=r"(\w+)",
        cancel=("scancel",),
        prefix="#SBATCH",
        directives=_slurm,
        worker_options=lambda profile: _queue_options(profile, "account"),
    ),
    "pbs": BatchSystem(
        cluster_class="PBSCluster",
        submit=("qsub",),
        job_id=r"(?m)^(\d[\w.-]*)",
        query=("qstat", "-f"),
        state=r"job_state = ([^CF])",
        cancel=("qdel",),
        prefix="#PBS",
        directives=_pbs,
        worker_options=lambda profile: _queue_options(profile, "account"),
    ),
    "sge": BatchSystem(
        cluster_class="SGECluster",
        submit=("qsub", "-terse"),
        job_id=r"(?m)^(\d+)",
        query=("qstat", "-j"),
        state=r"(?m)^(usage|submission_time)\b(?![\s\S]*^usage)",
        cancel=("qdel",),
        prefix="#$",
        directives=_sge,
        worker_options=lambda profile: (
            _queue_options(profile, "project")
            | {"job_extra_directives": [*_sge_cores(profile.cores), *profile.directives]}
        ),
    ),
    "lsf": BatchSystem(
        cluster_class="LSFCluster",
        submit=("bsub",),
        job_id=r"Job <(\d+)>",
        query=("bjobs", "-noheader", "-o", "stat"),
        state=r"(PEND|RUN|\wSUSP)",
        cancel=("bkill",),
        prefix="#BSUB",
        directives=_lsf,
        worker_options=lambda profile: (
            _queue_options(profile, "project") | {"walltime": str(math.ceil(profile.seconds / 60))}
        ),
    ),
    "htcondor": BatchSystem(
        cluster_class="HTCondorCluster",
        submit=("condor_submit", "-terse", "-"),
        job_id=r"(?m)^(\d+\.\d+)",
        query=("condor_q", "-af", "JobStatus"),
        state=r"([125])",
        cancel=("condor_rm",),
        prefix=None,
        directives=_htcondor,
        worker_options=_htcondor_options,
    ),
}

# The schedulers' codes for a job's state, where they are not words.
STATE_WORDS = {
    **dict.fromkeys(["Q", "W", "PEND", "1", "submission_time"], "pending"),
    **dict.fromkeys(["R", "E", "RUN", "2", "usage"], "running"),
    **dict.fromkeys(["H", "5"], "held"),
}


def require_command(profile: ClusterProfile) -> None:
    command = BATCH_SYSTEMS[profile.scheduler].submit[0]
    if shutil.which(command) is None:
        raise InputError(
            f"The profile's scheduler is {profile.scheduler}, but there is no `{command}` here. "
            "Run this on the cluster's login node."
        )
