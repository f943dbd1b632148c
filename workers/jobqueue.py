"""Workers as batch jobs, through dask-jobqueue, with TLS and adaptive scaling."""

import logging
import shlex
import shutil
import signal
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from evofuzzy.errors import InputError
from workers.clusters import UnusableClusterError
from workers.profile import ClusterProfile
from workers.schedulers import BATCH_SYSTEMS, require_command

_KEY_FILES = ("ca_file", "cert", "key")


def cluster_options(profile: ClusterProfile, keys: Path, logs: Path) -> dict[str, Any]:
    """The arguments of the profile's dask-jobqueue cluster."""
    # Workers retire one by one before their jobs are cut off, and the cluster replaces them.
    stagger = (profile.seconds - profile.working_seconds) // 4
    lifetime = ["--lifetime", f"{profile.working_seconds}s", "--lifetime-stagger", f"{stagger}s"]
    network = {"host": profile.host} if profile.host else {}
    options: dict[str, Any] = {
        "cores": profile.cores,
        "processes": profile.cores,
        "memory": f"{profile.megabytes}MiB",
        "job_name": "evofuzzy-worker",
        "python": shlex.quote(sys.executable),
        "interface": profile.interface,
        "job_script_prologue": [*profile.setup, "export PYTHONSAFEPATH=1"],
        "worker_extra_args": [
            *lifetime,
            *("--dashboard-address", "127.0.0.1:0"),
            *(["--host", profile.host] if profile.host in ("127.0.0.1", "localhost") else []),
        ],
        "log_directory": str(logs),
        "shared_temp_directory": str(keys),
        "security": True,
        "protocol": "tls://",
        "scheduler_options": {"dashboard_address": "127.0.0.1:0", **network},
        "silence_logs": logging.CRITICAL,
    }
    return options | BATCH_SYSTEMS[profile.scheduler].worker_options(profile)


def cluster_class(profile: ClusterProfile) -> Any:
    # Importing dask-jobqueue installs a SIGINT handler that exits at once.
    handler = signal.getsignal(signal.SIGINT)
    import dask_jobqueue

    if signal.getsignal(signal.SIGINT) is not handler:
        signal.signal(signal.SIGINT, handler)
    return getattr(dask_jobqueue, BATCH_SYSTEMS[profile.scheduler].cluster_class)


def scratch_folder(profile: ClusterProfile) -> Path:
    scratch = Path(profile.scratch).expanduser().absolute()
    if shlex.quote(str(scratch)) != str(scratch):
        raise InputError(
            f"scratch is {scratch}, but worker scripts cannot take a path with spaces or special "
            "characters. Set scratch in the cluster profile to another folder that all nodes see."
        )
    return scratch


@contextmanager
def batch_cluster(profile: ClusterProfile) -> Iterator[Any]:
    """A cluster whose keys are new, readable by the user alone, and deleted afterwards."""
    require_command(profile)
    scratch = scratch_folder(profile)
    scratch.mkdir(mode=0o700, parents=True, exist_ok=True)
    keys = Path(tempfile.mkdtemp(prefix="keys-", dir=scratch))
    key_files: list[Any] = []
    try:
        with cluster_class(profile)(**cluster_options(profile, keys, scratch / "logs")) as cluster:
            key_files = [getattr(cluster, f"_job_{name}", None) for name in _KEY_FILES]
            # The first job is asked for directly, so that a refusal reaches the user.
            try:
                cluster.scale(jobs=max(profile.min_jobs, 1))
                cluster.sync(cluster._correct_state)
            except RuntimeError as error:
                reason = str(error).rpartition("stderr:")[2].strip()
                raise UnusableClusterError(
                    f"The scheduler refused a worker job: {reason}"
                ) from None
            cluster.adapt(
                minimum_jobs=profile.min_jobs, maximum_jobs=profile.max_jobs, wait_count=60
            )
            yield cluster
    finally:
        # Left open, dask-jobqueue's temporary files complain at exit that they are already gone.
        for file in filter(None, key_files):
            with suppress(OSError):
                file.close()
        shutil.rmtree(keys, ignore_errors=True)
