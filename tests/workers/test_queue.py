"""Each scheduler's answers, as its manual gives them, from stand-ins for its commands."""

import os

import pytest

from workers.batch.profile import ClusterProfile
from workers.batch.queue import Queue
from workers.batch.schedulers import BATCH_SYSTEMS
from workers.watching import UnusableClusterError


@pytest.fixture
def command(tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", f"{tmp_path}:{os.environ['PATH']}")

    def stand_in(name, out="", err="", status=0):
        for part, text in ("out", out), ("err", err):
            (tmp_path / f"{name}.{part}").write_text(text)
        script = f'echo "$@" >> "{tmp_path}/calls"; cat "$0.out"; cat "$0.err" >&2; exit {status}'
        (tmp_path / name).write_text(f"#!/bin/sh\n{script}")
        (tmp_path / name).chmod(0o700)

    return stand_in


@pytest.mark.parametrize(
    ("scheduler", "out", "err", "status", "expected"),
    [
        ("slurm", "7|PENDING|Resources|1:00", "", 0, "pending (Resources)"),
        ("slurm", "17|RUNNING|None|1:00", "", 0, "ended"),
        ("slurm", "", "slurm_load_jobs error: Invalid job id specified", 1, "ended"),
        (
            "slurm",
            "",
            "Unable to contact slurm controller",
            1,
            "unknown (Unable to contact slurm controller)",
        ),
        (
            "pbs",
            "  job_state = Q\n  comment = Not Running: no nodes",
            "",
            0,
            "pending (Not Running: no nodes)",
        ),
        ("pbs", "", "qstat: 7.server Job has finished, use -x or -H", 35, "ended"),
        ("pbs", "", "Connection refused", 1, "unknown (Connection refused)"),
        ("sge", "submission_time: now\nusage    1: cpu=0", "", 0, "running"),
        ("sge", "submission_time: now\nerror reason    1:  no folder", "", 0, "broken (no folder)"),
        ("sge", "", "Following jobs do not exist:\n7", 1, "ended"),
        ("lsf", "PEND Job slot limit reached;", "", 0, "pending (Job slot limit reached;)"),
        ("lsf", "EXIT -", "", 0, "ended"),
        ("lsf", "", "Job <7> is not found", 255, "ended"),
        ("htcondor", "5 Memory exceeded", "", 0, "held (Memory exceeded)"),
        ("htcondor", "", "", 0, "ended"),
        ("htcondor", "", "", 1, "unknown (condor_q gave no answer)"),
    ],
)
def test_a_job_has_ended_only_if_the_scheduler_says_so(
    command, scheduler, out, err, status, expected
):
    command(BATCH_SYSTEMS[scheduler].query[0], out, err, status)
    assert str(Queue(ClusterProfile(scheduler=scheduler)).state("7")) == expected


def test_a_job_on_another_slurm_cluster_is_asked_after_and_cancelled_there(command, tmp_path):
    command("sbatch", "7;west\n")
    command("squeue", "CLUSTER: west\n7|RUNNING|None|1-00:00:05\n")
    command("scancel")
    queue = Queue(ClusterProfile())
    job = queue.submit("", tmp_path)
    assert queue.state(job) == ("running", "", 86_405)
    queue.cancel([job])
    _, asked, cancelled = (tmp_path / "calls").read_text().splitlines()
    assert asked.startswith("--clusters=west") and asked.endswith(" 7")
    assert cancelled == "--clusters=west 7"


def test_a_refusal_keeps_its_reason(command, tmp_path):
    command("bsub", err="Bad resource requirement syntax. Job not submitted.", status=255)
    with pytest.raises(UnusableClusterError, match="Bad resource requirement"):
        Queue(ClusterProfile(scheduler="lsf")).submit("", tmp_path)
