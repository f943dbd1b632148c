"""A real Slurm of two nodes on loopback. `benchmarks/cluster.py` has the slow forms of these."""

import json
import os
import signal
import time

import psutil
import pytest

from benchmarks import slurm as real
from benchmarks.slurm import output, worker_jobs
from experiments.runs.queueing import queued_job
from experiments.runs.status import status_lines
from storage.folder import RunFolder
from tests.driving import evaluating_processes, evofuzzy, newest_step, result, started, wait_for


@pytest.fixture(scope="module", autouse=True)
def slurm():
    if not real.is_installed():
        refuse = pytest.fail if os.environ.get("CI") == "true" else pytest.skip
        refuse("no Slurm: install slurmctld, slurmd, slurm-client and munge")
    with real.slurm():
        yield


def profile(folder, *lines):
    text = "\n".join([f'scratch = "{folder}/scratch"', 'host = "127.0.0.1"', *lines])
    (folder / "profile.toml").write_text(text)
    return "--cluster", folder / "profile.toml"


def status(run):
    return status_lines(RunFolder(run)) if (run / "experiment.toml").exists() else {"state": ""}


def await_empty_queue(run):
    wait_for(lambda: not output("squeue", "-h"), 120, 0.2)
    log = (run / "job" / "driver.log").read_text()
    assert "Traceback" not in log, log
    return log


def test_worker_jobs_use_tls_and_a_cancelled_run_can_be_queued_again(
    experiment, undisturbed, tmp_path
):
    run, cluster = tmp_path / "it's a $run", profile(tmp_path, "max_jobs = 1")
    (tmp_path / "slow").touch()
    assert evofuzzy("submit", experiment, *cluster, "--out", run) == 0
    wait_for(lambda: newest_step(run) >= 2)
    assert sorted(output("squeue", "-h", "-o", "%j").split()) == [
        "evofuzzy-driver",
        "evofuzzy-worker",
    ]
    above = psutil.Process(evaluating_processes(tmp_path)[0]).parents()[:4]
    assert any(word.startswith("tls://127.0.0.1:") for each in above for word in each.cmdline())
    (keys,) = (tmp_path / "scratch").glob("keys-*")
    assert {path.stat().st_mode & 0o777 for path in keys.iterdir()} == {0o600}
    assert keys.stat().st_mode & 0o777 == 0o700
    assert status(run)["state"] == "running" and "(slurm), running" in status(run)["job"]

    assert evofuzzy("cancel", run) == 0
    await_empty_queue(run)
    assert not keys.exists() and not (run / "metrics.json").exists()
    (tmp_path / "slow").unlink()
    assert evofuzzy("submit", run, *cluster) == 0
    assert "best score" in await_empty_queue(run)
    assert result(run) == undisturbed


def test_jobs_wait_in_their_place_and_are_replaced_when_they_fail(
    experiment, undisturbed, tmp_path
):
    run, once = tmp_path / "run", f"mkdir {tmp_path}/tried 2>/dev/null && echo no module && exit 3"
    lines = 'queue = "closed"', "cores = 4", "idle = 1", f"setup = {json.dumps([once])}"
    (tmp_path / "slow").touch()
    with started("run", experiment, *profile(tmp_path, *lines), "--out", run) as driver:
        wait_for(lambda: "PartitionDown" in status(run).get("workers", ""), pause=0.2)
        waiting = worker_jobs()
        time.sleep(3)
        assert status(run)["state"] == "queued" and worker_jobs() == waiting
        output("scontrol", "update", f"JobId={waiting[0]}", "Partition=main")
        (second,) = wait_for(lambda: set(worker_jobs()) - set(waiting), pause=0.2)
        output("scontrol", "update", f"JobId={second}", "Partition=main")
        wait_for(lambda: newest_step(run) >= 2)
        output("scancel", second)
        (third,) = wait_for(lambda: set(worker_jobs()) - {second}, pause=0.2)
        (tmp_path / "slow").unlink()
        output("scontrol", "update", f"JobId={third}", "Partition=main")
        errors = driver.communicate(timeout=90)[1]
    assert driver.returncode == 0 and "Traceback" not in errors, errors
    assert "workers queued: 1 job(s) pending (PartitionDown)" in errors and "no module" in errors
    assert result(run) == undisturbed
    wait_for(lambda: not worker_jobs(), 20, 0.2)


def test_an_idle_job_is_released_and_a_long_evaluation_runs_once(tmp_path):
    (tmp_path / "uneven.py").write_text(
        "import pathlib, time\nHERE = pathlib.Path(__file__).parent\n"
        "def f(x):\n"
        "    if x[0] < 0.25:\n"
        "        with (HERE / 'begun').open('a') as file: file.write('.')\n"
        "        while not (HERE / 'go').exists(): time.sleep(0.1)\n"
        "    while not (HERE / 'both').exists(): time.sleep(0.1)\n"
        "    return float(x[0])\n"
    )
    problem = 'problem = {objective = "uneven:f", lower = [0], upper = [1]}'
    (tmp_path / "e.toml").write_text(
        f'kind = "minimise"\n{problem}\nsearch = {{population = 4, generations = 0}}'
    )
    run, cluster = tmp_path / "run", profile(tmp_path, "cores = 2", "max_jobs = 2", "idle = 2")
    with started("run", tmp_path / "e.toml", *cluster, "--out", run) as driver:
        wait_for(lambda: status(run).get("workers") == "4 worker(s)", pause=0.2)
        (tmp_path / "both").touch()
        wait_for(lambda: len(worker_jobs()) == 1, pause=0.2)
        time.sleep(3)
        (tmp_path / "go").touch()
        assert driver.wait(30) == 0
    assert (tmp_path / "begun").read_text() == "."


def test_a_killed_drivers_jobs_and_keys_are_cleared_away(experiment, tmp_path):
    run = tmp_path / "run"
    with started("run", experiment, *profile(tmp_path, 'queue = "closed"'), "--out", run) as driver:
        wait_for(lambda: "4 job(s) pending" in status(run).get("workers", ""), pause=0.2)
        driver.send_signal(signal.SIGKILL)
    assert evofuzzy("cancel", run) == 0
    wait_for(lambda: not worker_jobs(), 20, 0.2)
    assert not list((tmp_path / "scratch").glob("keys-*"))


def test_one_allocation_over_two_nodes(experiment, undisturbed, tmp_path):
    run, lines = tmp_path / "run", ["nodes = 2", "cores = 2", 'directives = ["--mem-per-cpu=1G"]']
    (tmp_path / "slow").touch()
    assert evofuzzy("submit", experiment, *profile(tmp_path, *lines), "--out", run) == 0

    def nodes():
        return {
            psutil.Process(n).environ()["SLURMD_NODENAME"] for n in evaluating_processes(tmp_path)
        }

    wait_for(lambda: nodes() == set(real.NODES), pause=0.2)
    assert output("squeue", "-h", "-o", "%j %D") == "evofuzzy-driver 2"
    (tmp_path / "slow").unlink()
    await_empty_queue(run)
    assert result(run) == undisturbed


def test_a_run_that_is_cut_short_requeues_itself(experiment, undisturbed, tmp_path, monkeypatch):
    monkeypatch.setenv("SBATCH_TIMELIMIT", "600")
    # The directive wins over the profile's walltime, as a site's own limit would.
    run, lines = tmp_path / "run", ["max_jobs = 0", 'directives = ["--time=1"]', "margin = 30"]
    (tmp_path / "slow").touch()
    module = tmp_path / "problem.py"
    module.write_text(module.read_text().replace("0.2", "0.4"))
    assert evofuzzy("submit", experiment, *profile(tmp_path, *lines), "--out", run) == 0
    wait_for(lambda: newest_step(run) and queued_job(RunFolder(run)).number > 1)
    (tmp_path / "slow").unlink()
    assert "The run goes on in job" in await_empty_queue(run)
    assert result(run) == undisturbed


def test_status_and_cancel_see_through_a_filtered_or_failing_queue(
    experiment, tmp_path, monkeypatch
):
    run = tmp_path / "run"
    monkeypatch.setenv("SQUEUE_STATES", "RUNNING")
    assert evofuzzy("submit", experiment, *profile(tmp_path, 'queue = "closed"'), "--out", run) == 0
    wait_for(lambda: "pending (PartitionDown)" in status(run)["job"], pause=0.2)
    assert status(run)["state"] == "queued"
    with monkeypatch.context() as broken:
        (tmp_path / "squeue").write_text("#!/bin/sh\necho Socket timed out >&2; exit 1")
        (tmp_path / "squeue").chmod(0o700)
        broken.setenv("PATH", f"{tmp_path}:{os.environ['PATH']}")
        assert status(run)["state"] == "unknown" and "Socket timed out" in status(run)["job"]
        assert evofuzzy("cancel", run) == 0
    assert "ended" in status(run)["job"]


@pytest.mark.parametrize(
    ("line", "cause"), [('queue = "absent"', "invalid partition"), ("cores = 8", 'memory = "8gb"')]
)
def test_a_job_that_cannot_work_is_refused_at_once(experiment, tmp_path, capsys, line, cause):
    assert evofuzzy("submit", experiment, *profile(tmp_path, line), "--out", tmp_path / "run") == 2
    assert cause in capsys.readouterr().err.lower()
