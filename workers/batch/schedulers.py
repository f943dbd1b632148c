"""What differs between batch schedulers: their commands, and the head of a job script."""

import math
import shutil
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from evofuzzy.errors import InputError, warn
from workers.batch.profile import ClusterProfile

JOB_NAME = "evofuzzy-driver"
# A job is submitted from the folder of its script, so no directive needs to spell a user's path.
SCRIPT = "driver.sh"
LOG = "driver.log"


@dataclass(frozen=True)
class BatchSystem:
    """`submit` reads the job on standard input. `query` and `cancel` take its id last.

    `job_id`, `state` and `reason` are patterns whose first group is found in those commands'
    output; `{job}` in one means that the query takes many ids. `gone` finds what the query says of
    a job that it does not know.
    `directives` are the options of the driver's job, given its cores; `prefix` marks them in its
    script, or is None if they go into a description of their own.
    """

    cluster_class: str
    submit: tuple[str, ...]
    job_id: str
    query: tuple[str, ...]
    state: str
    reason: str
    gone: str
    cancel: tuple[str, ...]
    prefix: str | None
    directives: Callable[[ClusterProfile, int], list[str]]
    worker_options: Callable[[ClusterProfile], dict[str, Any]]


_HTCONDOR_ENVIRONMENT = ["should_transfer_files = NO", "getenv = true"]


def _optional(pattern: str, value: str | None) -> list[str]:
    return [pattern.format(value)] if value else []


def _slurm(profile: ClusterProfile, cores: int) -> list[str]:
    return [
        f"--job-name={JOB_NAME}",
        f"--output={LOG}",
        "--open-mode=append",
        "--requeue",
        *(["--ntasks=1"] if (profile.nodes or 1) == 1 else _slurm_nodes(profile)),
        f"--cpus-per-task={cores}",
        *([f"--mem={profile.megabytes}M"] if profile.asked_megabytes is None else []),
        f"--time={profile.clock_time}",
        *_optional("--partition={}", profile.queue),
        *_optional("--account={}", profile.account),
    ]


def _slurm_nodes(profile: ClusterProfile) -> list[str]:
    return [f"--nodes={profile.nodes}", "--ntasks-per-node=1", "--no-kill"]


def _slurm_options(profile: ClusterProfile) -> dict[str, Any]:
    # Slurm refuses a job that asks for memory in two ways.
    skipped = [] if profile.asked_megabytes is None else ["--mem="]
    own = {"job_mem": f"{profile.megabytes}M", "job_directives_skip": skipped}
    return _queue_options(profile, "account", "--nodes=1") | own


def _pbs(profile: ClusterProfile, cores: int) -> list[str]:
    return [
        f"-N {JOB_NAME}",
        f"-o {LOG}",
        "-j oe",
        "-r y",
        "-V",
        f"-l select=1:ncpus={cores}:mem={profile.megabytes}mb",
        f"-l walltime={profile.clock_time}",
        *_optional("-q {}", profile.queue),
        *_optional("-A {}", profile.account),
    ]


def _sge(profile: ClusterProfile, cores: int) -> list[str]:
    return [
        f"-N {JOB_NAME}",
        f"-o {LOG}",
        "-j y",
        "-cwd",
        f"-l h_rt={profile.clock_time}",
        *_sge_resources(profile, cores),
        *_optional("-q {}", profile.queue),
        *_optional("-P {}", profile.account),
    ]


def _sge_resources(profile: ClusterProfile, cores: int) -> list[str]:
    """SGE ignores a script's first line, and counts memory by the core."""
    memory = f"-l {profile.memory_resource}={math.ceil(profile.megabytes / cores)}M"
    return [
        "-S /bin/bash",
        "-V",
        memory,
        *[f"-pe {profile.parallel_environment} {cores}"] * (cores > 1),
    ]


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
        *_HTCONDOR_ENVIRONMENT,
        f"request_cpus = {cores}",
        f"request_memory = {profile.megabytes}MB",
        *_optional("accounting_group = {}", profile.account),
    ]


def _queue_options(profile: ClusterProfile, account: str, *directives: str) -> dict[str, Any]:
    return {
        "queue": profile.queue,
        account: profile.account,
        "walltime": profile.clock_time,
        "job_extra_directives": [*directives, *profile.directives],
    }


def _htcondor_options(profile: ClusterProfile) -> dict[str, Any]:
    account = _optional("accounting_group = {}", profile.account)
    lines = [*_HTCONDOR_ENVIRONMENT, *account, *profile.directives]
    pairs = (line.partition("=") for line in lines)
    return {"disk": "1GB", "job_extra_directives": {k.strip(): v.strip() for k, _, v in pairs}}


BATCH_SYSTEMS = {
    "slurm": BatchSystem(
        cluster_class="SLURMCluster",
        submit=("sbatch", "--parsable"),
        job_id=r"(?m)^(\d+(?:;[\w.-]+)?)",
        query=("squeue", "--noheader", "--all", "--states=all", "--format=%i|%T|%r|%L", "--jobs"),
        state=r"(?m)^{job}\|(\w+)",
        reason=r"(?m)^{job}\|\w+\|(?!None)([^|]+)",
        gone="Invalid job id",
        cancel=("scancel",),
        prefix="#SBATCH",
        directives=_slurm,
        worker_options=_slurm_options,
    ),
    "pbs": BatchSystem(
        cluster_class="PBSCluster",
        submit=("qsub",),
        job_id=r"(?m)^(\d[\w.-]*)",
        query=("qstat", "-f"),
        state=r"job_state = (\w)",
        reason=r"comment = (Not Running.*)",
        gone="Unknown Job Id|Job has finished",
        cancel=("qdel",),
        prefix="#PBS",
        directives=_pbs,
        worker_options=lambda profile: _queue_options(profile, "account", "-V"),
    ),
    "sge": BatchSystem(
        cluster_class="SGECluster",
        submit=("qsub", "-terse"),
        job_id=r"(?m)^(\d+)",
        query=("qstat", "-j"),
        state=r"(?m)^(error reason|usage|submission_time)\b(?![\s\S]*^(usage|error reason))",
        reason=r"(?m)^(?:error reason *\d*|scheduling info): +(?!\(Collecting|There are no)(.*)",
        gone="do not exist",
        cancel=("qdel",),
        prefix="#$",
        directives=_sge,
        worker_options=lambda profile: _queue_options(
            profile, "project", *_sge_resources(profile, profile.cores)
        ),
    ),
    "lsf": BatchSystem(
        cluster_class="LSFCluster",
        submit=("bsub",),
        job_id=r"Job <(\d+)>",
        query=("bjobs", "-noheader", "-o", "stat pend_reason"),
        state=r"(?m)^(PEND|PROV|WAIT|RUN|\wSUSP|DONE|EXIT|UNKWN|ZOMBI)",
        reason=r"(?m)^PEND +(\w.*)",
        gone="is not found",
        cancel=("bkill",),
        prefix="#BSUB",
        directives=_lsf,
        worker_options=lambda profile: (
            _queue_options(profile, "project")
            | {"walltime": str(math.ceil(profile.seconds / 60)), "use_stdin": True}
        ),
    ),
    "htcondor": BatchSystem(
        cluster_class="HTCondorCluster",
        submit=("condor_submit", "-terse", "-"),
        job_id=r"(?m)^(\d+\.\d+)",
        query=("condor_q", "-af", "JobStatus", "HoldReason"),
        state=r"(?m)^(\d)",
        reason=r"(?m)^5 (.*)",
        gone=r"\A\Z",
        cancel=("condor_rm",),
        prefix=None,
        directives=_htcondor,
        worker_options=_htcondor_options,
    ),
}

# The schedulers' codes for a job's state, where they are not words.
STATE_WORDS = {
    **dict.fromkeys(["Q", "W", "T", "PEND", "PROV", "WAIT", "1", "submission_time"], "pending"),
    **dict.fromkeys(["CONFIGURING", "REQUEUED"], "pending"),
    **dict.fromkeys(["R", "B", "RUN", "2", "6", "usage"], "running"),
    **dict.fromkeys(["H", "5", "PSUSP", "REQUEUE_HOLD"], "held"),
    **dict.fromkeys(["S", "U", "7", "USUSP", "SSUSP"], "suspended"),
    **dict.fromkeys(["C", "E", "F", "X", "DONE", "EXIT", "ZOMBI", "3", "4"], "ended"),
    **dict.fromkeys(
        ["COMPLETING", "COMPLETED", "CANCELLED", "FAILED", "TIMEOUT", "DEADLINE"], "ended"
    ),
    **dict.fromkeys(["BOOT_FAIL", "NODE_FAIL", "OUT_OF_MEMORY", "PREEMPTED"], "ended"),
    **{"UNKWN": "unknown", "error reason": "broken"},
}


def require_command(profile: ClusterProfile) -> None:
    if profile.scheduler == "htcondor" and profile.queue:
        message = (
            "HTCondor has no queues, so queue is ignored. Put your site's attribute in directives."
        )
        warn(message)
    command = BATCH_SYSTEMS[profile.scheduler].submit[0]
    if shutil.which(command) is None:
        raise InputError(
            f"The profile's scheduler is {profile.scheduler}, but there is no `{command}` here. "
            "Run this on the cluster's login node."
        )
