"""`python -m benchmarks.soak [KILLS]` kills a driver at random moments, and resumes it each time.

A second part does so on a real Slurm, kills worker jobs too, and has points that crash.

The objective logs every evaluation, so lost work is counted from what had to be done again, not
from what the checkpoints claim.
"""

import json
import random
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import psutil

from benchmarks.cluster import EXPERIMENT, Scene
from benchmarks.slurm import output, slurm, worker_jobs
from benchmarks.timing import COMMAND, output_of

_POPULATION = 8
# Quick generations put many of the kills inside the writing or pruning of a checkpoint.
_MOST_SECONDS = 0.1
_GENERATIONS_PER_KILL = 20
_MODULE = """
import ctypes, pathlib, time

def bowl(x):
    with pathlib.Path(__file__).with_name("calls").open("ab") as calls:
        calls.write(b".")
    time.sleep(0.0005)
    return float(((x - 1) ** 2).sum())

def treacherous(x):
    if int(abs(x[0]) * 1e6) % 20 == 0:
        ctypes.string_at(0)
    time.sleep(0.2 * pathlib.Path(__file__).with_name("slow").exists())
    return float(((x - 1) ** 2).sum())
"""


def soak(folder: Path, kills: int) -> None:
    generations = _GENERATIONS_PER_KILL * kills
    experiment, run, calls = folder / "soak.toml", folder / "run", folder / "calls"
    (folder / "problem.py").write_text(_MODULE)
    experiment.write_text(
        f'kind = "minimise"\n[problem]\nobjective = "problem:bowl"\nlower = {[-5] * 30}\n'
        f"upper = {[5] * 30}\n[search]\npopulation = {_POPULATION}\ngenerations = {generations}\n"
    )
    output_of([*COMMAND, "run", experiment, "--out", folder / "calm", "--workers", 0])
    calls.write_bytes(b"")

    moments, saved, lost = random.Random(0), 0, []
    for kill in range(kills):
        before = calls.stat().st_size
        words = ["resume", str(run)] if kill else ["run", str(experiment), "--out", str(run)]
        with subprocess.Popen(
            [*COMMAND, *words, "--workers", "0"], stderr=subprocess.PIPE, text=True
        ) as driver:
            while calls.stat().st_size == before and driver.poll() is None:
                time.sleep(0.002)
            time.sleep(moments.uniform(0, _MOST_SECONDS))
            ended = driver.poll() is not None
            driver.kill()
            errors = driver.communicate()[1]
        if ended:
            sys.exit(f"The driver ended before kill {kill + 1}:\n{errors}")
        manifests = run.glob("checkpoints.zarr/search/step-*/zarr.json")
        step = max((int(path.parent.name.removeprefix("step-")) for path in manifests), default=0)
        lost.append(calls.stat().st_size - before - (step - saved) * _POPULATION)
        saved = step
    output_of([*COMMAND, "resume", run, "--workers", 0])

    repeated = calls.stat().st_size - (generations + 1) * _POPULATION
    same = (run / "metrics.json").read_bytes() == (folder / "calm/metrics.json").read_bytes()
    print(f"{kills} kills. The most lost to one: {max(lost) / _POPULATION:g} generation(s).")
    print(f"Evaluations lost: {sum(lost)}. Evaluations repeated: {repeated}.")
    print(f"The result {'equals' if same else 'differs from'} that of an undisturbed run.")
    if max(lost) > _POPULATION or repeated != sum(lost) or not same:
        sys.exit(1)


def soak_on_slurm(folder: Path, kills: int) -> None:
    scene, moments = Scene(folder, "max_jobs = 2"), random.Random(0)
    (folder / "problem.py").write_text(_MODULE)
    text = EXPERIMENT.replace("bowl", "treacherous").replace("= 40", f"= {20 * kills}")
    (folder / "e.toml").write_text(text)
    output_of([*COMMAND, "run", folder / "e.toml", "--out", folder / "calm", "--workers", 1])
    (folder / "slow").touch()
    cluster = ["--cluster", str(folder / "profile.toml")]
    for kill in range(kills):
        words = ["resume", scene.run] if kill else ["run", folder / "e.toml", "--out", scene.run]
        with subprocess.Popen(
            [*COMMAND, *map(str, words), *cluster], stderr=subprocess.DEVNULL
        ) as driver:
            scene.wait(
                lambda: (
                    f"process {driver.pid} " in scene.status("driver")
                    and scene.status() == "running"
                    and scene.status("workers")
                )
            )
            for _ in range(2):
                time.sleep(moments.uniform(0, 3))
                output(
                    "scancel", "--signal=KILL", "--full", *moments.sample(worker_jobs() or ["0"], 1)
                )
            time.sleep(moments.uniform(0, 5))
            driver.kill()
    (folder / "slow").unlink()
    output_of([*COMMAND, "resume", scene.run, *cluster])
    scene.wait(lambda: not output("squeue", "-h"))
    own = (" ".join(each.info["cmdline"] or ()) for each in psutil.process_iter(["cmdline"]))
    left = [words for words in own if str(folder) in words or "isolation.child" in words]
    left += map(str, folder.glob("scratch/keys-*"))
    same = scene.result() == (folder / "calm/metrics.json").read_bytes()
    crashes = json.loads(scene.result())["failures"]
    print(f"On Slurm: {kills} drivers and up to {2 * kills} worker jobs killed.")
    print(f"The result {'equals' if same else 'differs from'} that of an undisturbed run.")
    print(f"Points that crashed: {crashes}. Left behind: {left}.")
    if left or not same:
        sys.exit(1)


if __name__ == "__main__":
    count = int(sys.argv[1]) if sys.argv[1:] else 50
    with tempfile.TemporaryDirectory() as scratch:
        soak(Path(scratch), count)
        with slurm():
            soak_on_slurm(Path(scratch, "slurm"), max(count // 10, 1))
