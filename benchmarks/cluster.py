"""Slow mishaps on a real Slurm of two nodes, with four workers a job. They run side by side."""

import json
import subprocess
import tempfile
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from benchmarks.slurm import output, slurm, wait_for
from benchmarks.timing import COMMAND, Row, output_of
from experiments.runs.status import status_lines
from storage.folder import RunFolder

_MODULE = """
import pathlib, time

HERE = pathlib.Path(__file__).parent

def bowl(x):
    if (HERE / "long").exists() and x[0] < -3.75 and not (HERE / "done").exists():
        with (HERE / "begun").open("a") as file:
            file.write(".")
        time.sleep(100)
        (HERE / "done").touch()
    time.sleep(2 * (HERE / "slow").exists())
    return float(((x - 1) ** 2).sum())
"""
EXPERIMENT = """kind = "minimise"
problem = { objective = "problem:bowl", lower = [-5, -5], upper = [5, 5] }
search = { population = 8, generations = 40 }
"""


class Scene:
    """An experiment in a folder, in which the files `slow` and `long` steer its objective."""

    def __init__(self, folder: Path, *profile: str) -> None:
        self.folder, self.run = folder, folder / "run"
        folder.mkdir()
        (folder / "problem.py").write_text(_MODULE)
        (folder / "e.toml").write_text(EXPERIMENT)
        lines = f'scratch = "{folder}/scratch"', 'host = "127.0.0.1"', "cores = 4", *profile
        (folder / "profile.toml").write_text("\n".join(lines))
        self._words = [folder / "e.toml", "--out", self.run, "--cluster", folder / "profile.toml"]

    @contextmanager
    def running(self, *marks: str) -> Iterator[None]:
        for mark in marks:
            (self.folder / mark).touch()
        with subprocess.Popen(
            [*COMMAND, "run", *map(str, self._words)], stdout=subprocess.DEVNULL
        ) as driver:
            try:
                yield
                (self.folder / "slow").unlink(missing_ok=True)
                driver.wait(300)
            finally:
                driver.terminate()

    def submit(self) -> None:
        output_of([*COMMAND, "submit", *self._words])

    def jobs(self) -> list[str]:
        return list((RunFolder(self.run).read_json("workers.json") or {"jobs": []})["jobs"])

    def status(self, label: str = "state") -> str:
        return status_lines(RunFolder(self.run)).get(label, "")

    def wait(self, condition: Callable[[], Any]) -> Any:
        return wait_for(condition, 400, 1.0)

    def result(self) -> bytes:
        self.wait(lambda: self.status() in ("finished", "failed"))
        return (self.run / "metrics.json").read_bytes()


def _waiting(scene: Scene) -> str:
    with scene.running():
        scene.wait(lambda: len(scene.jobs()) == 2)
        before = scene.jobs()
        time.sleep(180)
        same, said = scene.jobs() == before, f"{scene.status()}: {scene.status('workers')}"
        output("scontrol", "update", "PartitionName=closed", "State=UP")
    return f'{"the same ids" if same else "other ids"}; status was "{said}"'


def _long(scene: Scene) -> str:
    with scene.running("long"):
        scene.wait((scene.folder / "begun").exists)
    return f"begun {len((scene.folder / 'begun').read_text())} time(s)"


def _failing(scene: Scene) -> str:
    with scene.running():
        pass
    return f"{len((scene.folder / 'tries').read_text().split())} jobs started"


def cancelled(scene: Scene, command: str = "scancel") -> str:
    with scene.running("slow"):
        for _ in range(2):
            scene.wait(lambda: scene.status("workers") == "4 worker(s)")
            output(command, job := scene.jobs()[0])
            scene.wait(lambda: scene.jobs() and job not in scene.jobs())
    return "replaced twice"


def _expiring(scene: Scene) -> str:
    seen: set[str] = set()

    def three_seen() -> bool:
        seen.update(scene.jobs())
        return len(seen) == 3

    with scene.running("slow"):
        scene.wait(three_seen)
    return "replaced twice"


def _allocated(scene: Scene) -> str:
    scene.submit()
    scene.result()
    return f"{len(list(scene.folder.glob('scratch/logs/*.log')))} steps in one job"


def _never(scene: Scene) -> str:
    with scene.running():
        pass
    return (
        f"{scene.status()}, and "
        + ("shows" if "no such module" in scene.status("cause") else "hides")
        + " the log"
    )


def measure() -> list[Row]:
    with tempfile.TemporaryDirectory() as name, slurm():
        root, one = Path(name), "max_jobs = 1"
        setup = json.dumps(
            [f"echo . >> {root}/2/tries; [ $(wc -l < {root}/2/tries) -gt 2 ] || exit"]
        )
        cases: dict[str, tuple[Callable[[Scene], str], list[str]]] = {
            "jobs wait for 3 minutes": (_waiting, ['queue = "closed"']),
            "an evaluation takes 100 s": (_long, []),
            "two jobs fail in `setup`": (_failing, [one, f"setup = {setup}"]),
            "jobs are cancelled from outside": (cancelled, [one]),
            "jobs reach their walltime": (_expiring, [one, 'walltime = "1"', "min_jobs = 1"]),
            "one allocation over two nodes": (_allocated, ["nodes = 2"]),
            "every job fails in `setup`": (
                _never,
                [one, 'setup = ["echo no such module; exit 1"]'],
            ),
        }
        scenes = [Scene(root / str(n), *lines) for n, (_, lines) in enumerate(cases.values())]
        with ThreadPoolExecutor(3) as threads:
            seen = list(threads.map(lambda case, scene: case[0](scene), cases.values(), scenes))
        output_of([*COMMAND, "resume", scenes[-1].run, "--workers", 0])
        serial = serial_result(root)
        wait_for(lambda: not output("squeue", "-h"), 30, 0.5)
        return [
            {
                "mishap": mishap,
                "seen": what,
                "bytes of a serial run": "yes" if scene.result() == serial else "NO",
            }
            for mishap, what, scene in zip(cases, seen, scenes)
        ]


def serial_result(root: Path) -> bytes:
    scene = Scene(root / "serial")
    output_of([*COMMAND, "run", scene.folder / "e.toml", "--out", scene.run, "--workers", 0])
    return scene.result()
