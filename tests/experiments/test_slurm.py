"""Submission to a real one-node Slurm on loopback."""

import getpass
import os
import shutil
import socket
import subprocess
import tempfile
from contextlib import ExitStack
from pathlib import Path

import psutil
import pytest

from experiments.queueing import queued_job
from storage.folder import RunFolder
from tests.driving import (
    evaluating_processes,
    evofuzzy,
    free_port,
    newest_step,
    result,
    wait_for,
)


def output(*command):
    return subprocess.run(command, capture_output=True, text=True).stdout.strip()


def configuration(folder):
    host, user = socket.gethostname().partition(".")[0], getpass.getuser()
    return f"""
ClusterName=loopback
SlurmctldHost={host}(127.0.0.1)
SlurmctldPort={free_port()}
SlurmdPort={free_port()}
SlurmUser={user}
SlurmdUser={user}
AuthInfo=socket={folder}/munge.socket
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
StateSaveLocation={folder}/state
SlurmdSpoolDir={folder}/spool
SlurmctldPidFile={folder}/slurmctld.pid
SlurmdPidFile={folder}/slurmd.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
JobAcctGatherType=jobacct_gather/none
MpiDefault=none
SelectType=select/cons_tres
SchedulerParameters=batch_sched_delay=0,sched_interval=1
SlurmdParameters=config_overrides
KillWait=5
NodeName={host} NodeAddr=127.0.0.1 CPUs=8 RealMemory=64000
PartitionName=main Nodes=ALL Default=YES State=UP
"""


@pytest.fixture(scope="module")
def slurm():
    path = f"{os.environ['PATH']}:/usr/sbin"
    daemons = {name: shutil.which(name, path=path) for name in ("munged", "slurmctld", "slurmd")}
    if not all(daemons.values()) or not shutil.which("sbatch"):
        refuse = pytest.fail if os.environ.get("CI") == "true" else pytest.skip
        refuse("no Slurm: install slurmctld, slurmd, slurm-client and munge")
    with ExitStack() as stack:
        # A socket's path must be short.
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(dir="/tmp")))
        stack.enter_context(pytest.MonkeyPatch.context()).setenv(
            "SLURM_CONF", f"{folder}/slurm.conf"
        )
        (folder / "slurm.conf").write_text(configuration(folder))
        (folder / "cgroup.conf").write_text("CgroupPlugin=cgroup/v1\n")
        (folder / "munge.key-file").write_bytes(os.urandom(128))
        (folder / "munge.key-file").chmod(0o600)
        for name in "state", "spool":
            (folder / name).mkdir()
        log = stack.enter_context((folder / "log").open("w"))

        def start(name, *options):
            daemon = subprocess.Popen([daemons[name], *options], stdout=log, stderr=log)
            stack.callback(daemon.wait, 30)
            stack.callback(daemon.terminate)

        files = "socket", "key-file", "pid-file", "seed-file"
        start("munged", "-F", "--force", *(f"--{name}={folder}/munge.{name}" for name in files))
        wait_for((folder / "munge.socket").exists)
        start("slurmctld", "-D")
        start("slurmd", "-D")
        try:
            wait_for(lambda: output("sinfo", "-h", "-o", "%T") == "idle", 30)
        except AssertionError:
            pytest.fail((folder / "log").read_text())
        yield
        output("scancel", "--partition=main")
        wait_for(lambda: not output("squeue", "-h"))


def submit(source, folder, lines, *words):
    (folder / "profile.toml").write_text(
        f'scratch = "{folder}/scratch"\nhost = "127.0.0.1"\n{lines}'
    )
    return evofuzzy("submit", source, "--cluster", folder / "profile.toml", *words)


def await_empty_queue(run):
    wait_for(lambda: not output("squeue", "-h"), 120)
    log = (run / "job" / "driver.log").read_text()
    assert "Traceback" not in log, log
    return log


def test_worker_jobs_use_tls_and_a_cancelled_run_can_be_queued_again(
    slurm, experiment, undisturbed, tmp_path, capsys
):
    run = tmp_path / "it's a $run"
    (tmp_path / "slow").touch()
    assert submit(experiment, tmp_path, "max_jobs = 1", "--out", run) == 0
    wait_for(lambda: newest_step(run) >= 2)
    assert sorted(output("squeue", "-h", "-o", "%j").split()) == [
        "evofuzzy-driver",
        "evofuzzy-worker",
    ]
    worker = psutil.Process(evaluating_processes(tmp_path)[0])
    assert any(word.startswith("tls://127.0.0.1:") for word in worker.parent().cmdline())
    (keys,) = (tmp_path / "scratch").glob("keys-*")
    assert {path.stat().st_mode & 0o777 for path in keys.iterdir()} == {0o600}
    assert keys.stat().st_mode & 0o777 == 0o700

    capsys.readouterr()
    assert evofuzzy("status", run) == 0
    assert "(slurm), running" in capsys.readouterr().out
    assert evofuzzy("cancel", run) == 0
    await_empty_queue(run)
    assert not keys.exists() and not (run / "metrics.json").exists()

    (tmp_path / "slow").unlink()
    assert submit(run, tmp_path, "max_jobs = 1") == 0
    assert "best score" in await_empty_queue(run)
    assert result(run) == undisturbed


def test_a_run_that_is_cut_short_requeues_itself(slurm, experiment, undisturbed, tmp_path):
    run = tmp_path / "run"
    (tmp_path / "slow").touch()
    assert submit(experiment, tmp_path, 'max_jobs = 0\nwalltime = "0:00:50"', "--out", run) == 0
    wait_for(lambda: newest_step(run) and queued_job(RunFolder(run)).number > 1)
    (tmp_path / "slow").unlink()
    assert "The run goes on in job" in await_empty_queue(run)
    assert result(run) == undisturbed


def test_a_refused_job_is_explained(slurm, experiment, tmp_path, capsys):
    assert submit(experiment, tmp_path, 'queue = "absent"', "--out", tmp_path / "run") == 2
    assert "invalid partition" in capsys.readouterr().err.lower()
