"""`python -m benchmarks.soak [KILLS]` kills a driver at random moments, and resumes it each time.

The objective logs every evaluation, so lost work is counted from what had to be done again, not
from what the checkpoints claim.
"""

import random
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from benchmarks.timing import COMMAND, output_of

_POPULATION = 8
# Quick generations put many of the kills inside the writing or pruning of a checkpoint.
_MOST_SECONDS = 0.1
_GENERATIONS_PER_KILL = 20
_MODULE = """
import pathlib, time

def bowl(x):
    with pathlib.Path(__file__).with_name("calls").open("ab") as calls:
        calls.write(b".")
    time.sleep(0.0005)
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


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        soak(Path(scratch), int(sys.argv[1]) if sys.argv[1:] else 50)
