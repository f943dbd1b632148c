"""Objectives that crash, hang, start processes or return the wrong thing."""

import json
import multiprocessing
import os
import signal
import threading
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np
import psutil
import pytest
from distributed import Client, LocalCluster, get_worker

from evofuzzy import InputError, minimise
from evofuzzy.search.pool import Pool
from tests.driving import evaluating_processes, evofuzzy, result, started, wait_for

pytestmark = pytest.mark.filterwarnings("ignore:The objective failed")
BOX, SMALL = [(0, 1)] * 2, {"population": 10, "generations": 1}
MODULE = """
import ctypes, multiprocessing, os, pathlib, signal, time

def note():
    (pathlib.Path(__file__).parent / f"process-{os.getpid()}").touch()

def sleeper():
    note()
    time.sleep(600)

def hostile(x):
    if x[0] < 0.1:
        ctypes.string_at(0)
    if x[0] < 0.2:
        os.kill(os.getpid(), signal.SIGKILL)
    if x[0] < 0.3:
        os._exit(3)
    if x[0] < 0.4:
        multiprocessing.Process(target=sleeper).start()
        sleeper()
    return float(((x - 0.8) ** 2).sum())

def parent(x):
    child = multiprocessing.Process(target=time.sleep, args=(600,))
    child.start()
    child.terminate()
    child.join()
    with multiprocessing.Pool(1) as pool:
        return float(pool.apply(sum, (x,)))

def asleep(x):
    sleeper()

def stuck(x):
    note()
    lock, c = ctypes.create_string_buffer(64), ctypes.CDLL(None)
    c.pthread_mutex_lock(lock), c.pthread_mutex_lock(lock)

def shifted(x, centre=0.0):
    return float(((x - centre) ** 2).sum())
"""


def experiment(folder, name, more="", population=10):
    (folder / "rough.py").write_text(MODULE)
    (folder / "e.toml").write_text(
        f'kind = "minimise"\nsearch = {{population = {population}, generations = 0}}\n'
        f'[problem]\nobjective = "rough:{name}"\nlower = [0, 0]\nupper = [1, 1]\n{more}'
    )
    return folder / "e.toml"


def await_no_process(folder):
    def alive(number):
        try:
            return psutil.Process(number).status() != psutil.STATUS_ZOMBIE
        except psutil.Error:
            return False

    assert evaluating_processes(folder)
    wait_for(lambda: not any(map(alive, evaluating_processes(folder))), 10)


def test_points_that_crash_are_killed_or_hang_fail_alone_on_any_workers(tmp_path):
    file = experiment(tmp_path, "hostile", "timeout = 1.5")
    for workers in 0, 2:
        assert evofuzzy("run", file, "--workers", workers, "--out", tmp_path / str(workers)) == 0
    assert result(tmp_path / "0") == result(tmp_path / "2")
    failed = json.loads(result(tmp_path / "0"))["failed"]
    assert {int(10 * each["x"][0]): each["cause"] for each in failed} == {
        0: "crashed with SIGSEGV",
        1: "was killed with SIGKILL, as happens when memory runs out",
        2: "ended its process with status 3",
        3: "took longer than the timeout of 1.5 s",
    }
    await_no_process(tmp_path)


@pytest.mark.parametrize("workers", [0, 1])
def test_an_objective_may_start_and_end_processes(tmp_path, workers):
    file = experiment(tmp_path, "parent", population=3)
    with started("run", file, "--workers", workers, "--out", tmp_path / "run") as driver:
        assert driver.wait(60) == 0
    assert json.loads(result(tmp_path / "run"))["failures"] == 0


@pytest.mark.parametrize(("name", "workers"), [("asleep", 0), ("stuck", 0), ("stuck", 1)])
def test_sigterm_ends_a_run_whose_objective_hangs(tmp_path, name, workers):
    with started(
        "run", experiment(tmp_path, name), "--workers", workers, "--out", tmp_path / "run"
    ) as driver:
        wait_for(lambda: evaluating_processes(tmp_path))
        driver.send_signal(signal.SIGTERM)
        assert driver.wait(60) == 143
        await_no_process(tmp_path)


def test_a_driver_that_cannot_be_signalled_is_cancelled_through_its_folder(tmp_path):
    run = tmp_path / "run"
    with started("run", experiment(tmp_path, "asleep"), "--workers", 0, "--out", run) as driver:
        wait_for(lambda: evaluating_processes(tmp_path))
        (run / "stop").write_text(json.dumps(json.loads((run / "lease.json").read_text())["token"]))
        assert driver.wait(60) == 143


def test_a_partial_is_resumed_only_by_the_call_that_knows_its_arguments(
    tmp_path, monkeypatch, capsys
):
    experiment(tmp_path, "shifted")
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    (tmp_path / "rough.py").rename("shifting.py")
    from shifting import shifted

    objective = partial(shifted, centre=0.9)
    for name, each in ("plain", shifted), ("bound", objective):
        minimise(each, BOX, out=name, **SMALL)
    assert evofuzzy("resume", "plain", "--generations", 3, "--workers", 0) == 0
    assert evofuzzy("resume", "bound", "--generations", 3, "--workers", 0) == 2
    assert "Repeat its call of `minimise`" in capsys.readouterr().err
    # Format 1 stored the bare name.
    for file in (tmp_path / "bound").glob("*.[jt]*"):
        file.write_text(file.read_text().replace(".<object>", ""))
    assert evofuzzy("resume", "bound", "--generations", 3, "--workers", 0) == 2
    assert "another objective" in capsys.readouterr().err
    longer = {"population": 10, "generations": 3}
    assert (
        minimise(objective, BOX, out="bound", **longer).score
        == minimise(objective, BOX, **longer).score
    )


def test_every_failure_within_a_refinement_is_counted():
    failures = []

    def cliff(x):
        if x[0] < 0.3:
            failures.append(x)
            raise ValueError
        return x[0]

    found = minimise(cliff, BOX, search="memetic", population=4, generations=1)
    assert found.failures == len(failures) > 8


def test_a_result_of_one_element_is_a_number_and_a_pair_is_refused_at_once():
    assert (
        minimise(lambda x: x[:1], BOX, **SMALL).score
        == minimise(lambda x: x[0], BOX, **SMALL).score
    )
    calls = []
    with pytest.raises(InputError, match="must return one number"):
        minimise(lambda x: (calls.append(x), x), BOX)
    assert len(calls) == 1


def test_a_process_pool_is_sent_the_objective_about_once_a_worker():
    class Counting(ProcessPoolExecutor):
        def submit(self, function, origin, context, tasks):
            sent.append(context.data is not None)
            return super().submit(function, origin, context, tasks)

    sent, data = [], np.arange(2.0)
    with Counting(2, multiprocessing.get_context("spawn")) as executor:
        found = minimise(lambda x: x @ data, BOX, executor=executor, population=8, generations=20)
        lock = threading.Lock()
        with pytest.raises(InputError, match="cannot be sent to the workers"):
            minimise(lambda x: lock.locked(), BOX, executor=executor)
    assert found.score == minimise(lambda x: x @ data, BOX, population=8, generations=20).score
    assert sum(sent) <= 4 < 40 < len(sent)


def test_on_a_users_dask_cluster_a_crash_costs_no_worker():
    loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with (
        LocalCluster(n_workers=1, threads_per_worker=3, **loopback) as cluster,
        Client(cluster) as client,
    ):
        assert Pool(client.get_executor()).capacity() == 3
        before = client.run(os.getpid)
        for executor in client, client.get_executor():
            found = minimise(
                lambda x: x[0] if x[0] > 0.1 else os.abort(), BOX, executor=executor, **SMALL
            )
            assert found.causes == ["crashed with SIGABRT"]
        assert client.run(os.getpid) == before
        assert (
            minimise(lambda x: get_worker().state.nthreads, BOX, executor=client, **SMALL).score
            == 3
        )
