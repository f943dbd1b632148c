"""A Dask scheduler with TLS, and the scripts of its worker jobs, through dask-jobqueue."""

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
from workers.batch.profile import ClusterProfile
from workers.batch.schedulers import BATCH_SYSTEMS

KEYS = "keys-"
#: Stands for the name of a job's workers in the script that dask-jobqueue writes.
NAME = "dummy-name"
_KEY_FILES = ("ca_file", "cert", "key")


def cluster_options(profile: ClusterProfile, keys: Path, logs: Path) -> dict[str, Any]:
    """The arguments of the profile's dask-jobqueue cluster."""
    # Workers leave just before their job is cut off. Those of the driver's own job leave with it.
    seconds = max(profile.working_seconds(), profile.seconds - 10)
    lifetime = ["--lifetime", f"{seconds}s"] * profile.has_worker_jobs
    network = {"host": profile.host} if profile.host else {}
    options: dict[str, Any] = {
        "cores": profile.cores,
        "processes": profile.cores,
        "memory": f"{profile.megabytes}MiB",
        "job_name": "evofuzzy-worker",
        "python": shlex.quote(sys.executable),
        "interface": profile.interface,
        "job_script_prologue": [
            *profile.setup,
            "export PYTHONSAFEPATH=1 DASK_DISTRIBUTED__WORKER__DAEMON=False",
        ],
        "worker_extra_args": [
            *lifetime,
            # Near a limit of its own, a worker would pause for good. The batch system has one too.
            *("--memory-limit", "0"),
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
def empty_cluster(profile: ClusterProfile) -> Iterator[tuple[Any, Path]]:
    """A cluster without workers, and the folder of its keys.

    The keys are new, readable by the user alone, and deleted afterwards.
    """
    scratch = scratch_folder(profile)
    scratch.mkdir(mode=0o700, parents=True, exist_ok=True)
    keys = Path(tempfile.mkdtemp(prefix=KEYS, dir=scratch))
    key_files: list[Any] = []
    try:
        cluster = cluster_class(profile)(**cluster_options(profile, keys, scratch / "logs"))
        key_files = [getattr(cluster, f"_job_{name}", None) for name in _KEY_FILES]
        try:
            yield cluster, keys
        finally:
            with suppress(Exception):
                cluster.close(timeout=3)
    finally:
        # Left open, dask-jobqueue's temporary files complain at exit that they are already gone.
        for file in filter(None, key_files):
            with suppress(OSError):
                file.close()
        shutil.rmtree(keys, ignore_errors=True)
