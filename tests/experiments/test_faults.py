"""Whatever dies, the result is that of an undisturbed run."""

import os
import resource
import shutil
import signal
import subprocess
from contextlib import contextmanager

import psutil
import pytest

from benchmarks.slurm import free_port
from evofuzzy.series.generated import synthetic_load
from tests.driving import (
    GENERATIONS,
    evaluating_processes,
    evofuzzy,
    newest_step,
    result,
    started,
    under_way,
    wait_for,
)


def test_workers_can_be_killed_and_nothing_listens_beyond_loopback(
    experiment, undisturbed, tmp_path
):
    run = tmp_path / "run"
    with under_way(experiment, "--workers", 2) as driver:
        family = [psutil.Process(driver.pid), *psutil.Process(driver.pid).children(recursive=True)]
        sockets = [one for process in family for one in process.net_connections()]
        assert {one.laddr.ip for one in sockets if one.status == "LISTEN"} == {"127.0.0.1"}

        wait_for(lambda: len(evaluating_processes(tmp_path)) == 2)
        first = evaluating_processes(tmp_path)[0]
        os.kill(first, signal.SIGKILL)
        wait_for(lambda: len(evaluating_processes(tmp_path)) == 3)
        for worker in set(evaluating_processes(tmp_path)) - {first}:
            os.kill(worker, signal.SIGKILL)
        assert newest_step(run) < GENERATIONS
        (tmp_path / "slow").unlink()
        errors = driver.communicate(timeout=90)[1]
    assert driver.returncode == 0 and "Traceback" not in errors, errors
    assert "dashboard: http://127.0.0.1:" in errors
    assert result(run) == undisturbed


def test_a_lost_scheduler_ends_the_driver_with_advice(experiment, undisturbed, tmp_path):
    port, dashboard = free_port(), ["--dashboard-address", "127.0.0.1:0", "--host", "127.0.0.1"]
    address = f"tcp://127.0.0.1:{port}"
    with (
        started("--port", port, *dashboard, module="distributed.cli.dask_scheduler") as scheduler,
        started(address, "--no-nanny", *dashboard, module="distributed.cli.dask_worker"),
    ):
        next(line for line in scheduler.stderr if "Scheduler at" in line)
        with under_way(experiment, "--scheduler", address) as driver:
            scheduler.kill()
            errors = driver.communicate(timeout=90)[1]
    assert driver.returncode == 1 and "Traceback" not in errors, errors
    assert "evofuzzy resume" in errors
    assert evofuzzy("resume", tmp_path / "run", "--workers", 0) == 0
    assert result(tmp_path / "run") == undisturbed


def test_three_resumes_after_ctrl_c_sigterm_and_sigkill(experiment, undisturbed, tmp_path, capsys):
    run = tmp_path / "run"
    for workers, number, status, state in [
        (2, signal.SIGINT, 130, "stopped"),
        (1, signal.SIGTERM, 143, "stopped"),
        (0, signal.SIGKILL, -9, "interrupted"),
    ]:
        with under_way(experiment, "--workers", workers) as driver:
            os.killpg(driver.pid, number)
            errors = driver.communicate(timeout=90)[1]
        assert driver.returncode == status and "Traceback" not in errors, errors
        assert (f"evofuzzy resume {run}" in errors) == (state == "stopped")
        assert evofuzzy("status", run) == 0
        assert state in capsys.readouterr().out
    assert evofuzzy("resume", run, "--workers", 0) == 0
    assert result(run) == undisturbed


def test_a_second_driver_is_refused_and_cancel_stops_the_first(experiment, tmp_path, capsys):
    run = tmp_path / "run"
    with under_way(experiment, "--workers", 0) as driver:
        assert evofuzzy("resume", run, "--workers", 0) == 2
        assert f"already being run by process {driver.pid}" in capsys.readouterr().err
        wait_for(lambda: evofuzzy("status", run) == 0 and " left" in capsys.readouterr().out)
        assert evofuzzy("cancel", run) == 0
        assert driver.wait(30) == 143


@pytest.mark.parametrize("damage", ["truncated chunk", "missing chunk", "truncated manifest"])
def test_a_moved_run_goes_on_from_its_last_whole_checkpoint(
    damage, experiment, undisturbed, tmp_path, capsys
):
    experiment.write_text(experiment.read_text().replace(f"= {GENERATIONS}", "= 9"))
    assert evofuzzy("run", experiment, "--out", tmp_path / "run", "--workers", 0) == 0
    run = shutil.move(tmp_path / "run", tmp_path / "moved [1] *")
    name = "zarr.json" if "manifest" in damage else "points/c.0.0"
    file = run / "checkpoints.zarr/search/step-000010" / name
    file.unlink() if "missing" in damage else os.truncate(file, 20)
    assert evofuzzy("resume", run, "--generations", GENERATIONS, "--workers", 0) == 0
    assert "warning: Checkpoint 10 of search is not whole" in capsys.readouterr().err
    assert result(run) == undisturbed


@contextmanager
def small_disk(folder):
    """Gives the options of a process that finds the disk full, and a way to make room."""
    mount = ["mount", "-t", "tmpfs", "-o", "size=16m", "tmpfs", folder]
    if not shutil.which("mount") or subprocess.run(mount, capture_output=True).returncode:
        limit = resource.RLIMIT_FSIZE, (900, 900)
        yield {"preexec_fn": lambda: resource.setrlimit(*limit)}, lambda: None
        return
    try:
        (folder / "ballast").write_bytes(bytes(2**24 - 120_000))
        yield {}, (folder / "ballast").unlink
    finally:
        subprocess.run(["umount", folder], check=True)


def test_a_full_disk_stops_the_run_until_there_is_room(experiment, undisturbed, tmp_path):
    (tmp_path / "disk").mkdir()
    run = tmp_path / "disk" / "run"
    with small_disk(tmp_path / "disk") as (options, make_room):
        with started("run", experiment, "--out", run, "--workers", 0, **options) as driver:
            errors = driver.communicate(timeout=90)[1]
        assert driver.returncode == 1 and "Traceback" not in errors, errors
        assert "evofuzzy resume" in errors
        make_room()
        assert evofuzzy("resume", run, "--workers", 0) == 0
        assert result(run) == undisturbed


def test_a_forecast_model_has_the_same_bytes_however_it_was_run(tmp_path, capsys):
    load = tmp_path / "load.csv"
    synthetic_load(60, "1h")[["load"]].to_csv(load)
    fit = ["fit", load, "--population", 4, "--generations", 6, "--out"]
    for workers in 0, 1, 2:
        assert evofuzzy(*fit, tmp_path / str(workers), "--workers", workers) == 0
    killed = tmp_path / "killed"
    with started(*fit, killed, "--workers", 0):
        wait_for(lambda: newest_step(killed, "learn") >= 2)
    assert not (killed / "model.json").exists()

    original = load.read_text()
    load.write_text(original[: original.rindex("\n", 0, -1)])
    assert evofuzzy("resume", killed, "--workers", 0) == 2
    assert "load.csv has changed" in capsys.readouterr().err
    load.write_text(original)
    assert evofuzzy("resume", killed, "--workers", 0) == 0
    models = [(tmp_path / run / "model.json").read_bytes() for run in ("0", "1", "2", "killed")]
    assert len(set(models)) == 1
