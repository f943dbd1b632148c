"""A real Slurm of two nodes on loopback, for the tests and the slow checks."""

import getpass
import os
import shutil
import socket
import subprocess
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

NODES = ("north", "south")
_PATH = f"{os.environ.get('PATH')}:/usr/sbin"


def is_installed() -> bool:
    return all(
        shutil.which(name, path=_PATH) for name in ("munged", "slurmctld", "slurmd", "sbatch")
    )


def output(*command: Any) -> str:
    return subprocess.run(list(map(str, command)), capture_output=True, text=True).stdout.strip()


def wait_for(condition: Callable[[], Any], seconds: float = 90, pause: float = 0.02) -> Any:
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(pause)
    return value


def free_port() -> int:
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return int(probe.getsockname()[1])


def worker_jobs(*states: str) -> list[str]:
    chosen = [f"--states={','.join(states)}"] * bool(states)
    return sorted(output("squeue", "-h", "-o", "%i", "--name=evofuzzy-worker", *chosen).split())


def _configuration(folder: Path) -> str:
    host, user = socket.gethostname().partition(".")[0], getpass.getuser()
    hardware = f"NodeHostname={host} NodeAddr=127.0.0.1 CPUs=8 RealMemory=64000"
    nodes = "\n".join(f"NodeName={name} {hardware} Port={free_port()}" for name in NODES)
    return f"""
ClusterName=loopback
SlurmctldHost={host}(127.0.0.1)
SlurmctldPort={free_port()}
SlurmUser={user}
SlurmdUser={user}
AuthInfo=socket={folder}/munge.socket
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
StateSaveLocation={folder}/state
SlurmdSpoolDir={folder}/spool-%n
SlurmctldPidFile={folder}/slurmctld.pid
SlurmdPidFile={folder}/slurmd-%n.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
JobAcctGatherType=jobacct_gather/none
MpiDefault=none
SelectType=select/cons_tres
SchedulerParameters=batch_sched_delay=0,sched_interval=1
SlurmdParameters=config_overrides
KillWait=5
{nodes}
PartitionName=main Nodes=ALL Default=YES State=UP
PartitionName=closed Nodes=ALL State=DOWN
"""


@contextmanager
def slurm() -> Iterator[None]:
    """Its commands work within the block. Jobs in the partition `closed` wait until that is opened."""
    with ExitStack() as stack:
        # A socket's path must be short.
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(dir="/tmp")))
        before = os.environ.get("SLURM_CONF")
        os.environ["SLURM_CONF"] = f"{folder}/slurm.conf"
        stack.callback(os.environ.update, {"SLURM_CONF": before} if before else {})
        stack.callback(os.environ.pop, "SLURM_CONF")
        (folder / "slurm.conf").write_text(_configuration(folder))
        (folder / "cgroup.conf").write_text("CgroupPlugin=cgroup/v1\n")
        (folder / "munge.key-file").write_bytes(os.urandom(128))
        (folder / "munge.key-file").chmod(0o600)
        for name in "state", *(f"spool-{node}" for node in NODES):
            (folder / name).mkdir()
        log = stack.enter_context((folder / "log").open("w"))

        def start(name: str, *options: str) -> None:
            command = [str(shutil.which(name, path=_PATH)), *options]
            daemon = subprocess.Popen(command, stdout=log, stderr=log)
            stack.callback(daemon.wait, 30)
            stack.callback(daemon.terminate)

        files = "socket", "key-file", "pid-file", "seed-file"
        start("munged", "-F", "--force", *(f"--{name}={folder}/munge.{name}" for name in files))
        wait_for((folder / "munge.socket").exists)
        start("slurmctld", "-D")
        for node in NODES:
            start("slurmd", "-D", "-N", node)
        try:
            wait_for(lambda: output("sinfo", "-h", "-p", "main", "-o", "%T") == "idle", 30, 0.1)
        except AssertionError:
            raise RuntimeError((folder / "log").read_text()) from None
        stack.callback(wait_for, lambda: not output("squeue", "-h"), 30, 0.1)
        stack.callback(output, "scancel", f"--user={getpass.getuser()}")
        yield
