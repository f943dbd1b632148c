"""A cheap experiment, and ways to run it in this process or in one that can be killed."""

import os
import signal
import subprocess
import sys
from contextlib import contextmanager, suppress
from pathlib import Path

from benchmarks.slurm import wait_for
from experiments.cli import main
from storage.checkpoints import CheckpointStore
from storage.folder import RunFolder

GENERATIONS = 40
# Files beside the module steer it: `slow` leaves time to interfere, and `broken` makes it fail.
_MODULE = """
import os, pathlib, time

HERE = pathlib.Path(__file__).parent

def bowl(x):
    if (HERE / "slow").exists():
        (HERE / f"process-{os.getpid()}").touch()
        time.sleep(0.2)
    return float(((x - 1) ** 2).sum())

def fragile(x):
    if (HERE / "broken").exists():
        raise RuntimeError("no licence")
    return bowl(x)
"""


def write_experiment(folder, more="", generations=GENERATIONS):
    (folder / "problem.py").write_text(_MODULE)
    (folder / "bowl.toml").write_text(
        'kind = "minimise"\nseed = 3\n'
        '[problem]\nobjective = "problem:bowl"\nlower = [-5, -5, -5]\nupper = [5, 5, 5]\n'
        f"[search]\npopulation = 4\ngenerations = {generations}\n{more}"
    )
    return folder / "bowl.toml"


def evofuzzy(*words):
    return main([str(word) for word in words])


def result(run):
    return RunFolder(run).read("metrics.json")


def newest_step(run, stage="search"):
    return max(CheckpointStore(RunFolder(run)).steps(stage), default=0)


def evaluating_processes(folder):
    return [int(path.name.partition("-")[2]) for path in Path(folder).glob("process-*")]


@contextmanager
def started(*words, module="evofuzzy", **options):
    """A command in a process group of its own, which does not outlive the block."""
    with subprocess.Popen(
        [sys.executable, "-P", "-m", module, *map(str, words)],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
        **options,
    ) as process:
        try:
            yield process
        finally:
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)


@contextmanager
def under_way(experiment, *words):
    """A driver that has saved two more steps of `run`, beside the experiment, and goes slowly."""
    run, slow = experiment.parent / "run", experiment.parent / "slow"
    slow.touch()
    step = newest_step(run)
    command = ["resume", run] if run.exists() else ["run", experiment, "--out", run]
    with started(*command, *words) as driver:
        wait_for(lambda: newest_step(run) >= step + 2 or driver.poll() is not None)
        assert driver.poll() is None, driver.stderr.read()
        yield driver
    slow.unlink(missing_ok=True)
