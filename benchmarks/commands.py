"""Whole commands, on two cores."""

import itertools
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path
from typing import Any

import psutil

from benchmarks.peers import DATA, REGIONS, lightgbm_forecasts
from benchmarks.release import checked_out
from benchmarks.timing import COMMAND, Row, output_of, quickest, row
from evofuzzy.search.loop import Checkpoint
from evofuzzy.series.generated import synthetic_load
from experiments.runs.from_python import load_population
from storage.checkpoints import CheckpointStore
from storage.folder import RunFolder

_NSW = [DATA / REGIONS[0].files, "--test-from", REGIONS[0].test_from]


def _fit(out: Path, *flags: Any, **environment: str) -> float:
    return quickest(
        lambda: output_of([*COMMAND, "fit", *flags, "--out", out], **environment), rounds=1
    )[0]


def _watched(out: Path, *flags: Any) -> tuple[float, float]:
    """A fit's seconds, and the most MiB that any one of its processes held."""
    start, peak = time.perf_counter(), 0
    words = [str(word) for word in (*COMMAND, "fit", *flags, "--out", out)]
    driver = psutil.Popen(words, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    while driver.poll() is None:
        with suppress(psutil.Error):
            peak = max(peak, *(each.memory_info().rss for each in [driver, *driver.children()]))
        time.sleep(0.2)
    if driver.returncode:
        raise RuntimeError(f"{' '.join(words)} failed.")
    return time.perf_counter() - start, peak / 2**20


def _default_rows(scratch: Path) -> list[Row]:
    flags = [*_NSW, "--holidays", "AU-NSW"]
    cache, runs = {"NUMBA_CACHE_DIR": str(scratch / "cache")}, itertools.count()
    cold = _fit(scratch / "cold", *flags, **cache)
    frame, first = REGIONS[0].read()
    usual, on_workers, peer = quickest(
        lambda: _fit(scratch / f"warm-{next(runs)}", *flags, **cache),
        lambda: _fit(scratch / f"warm-{next(runs)}", *flags, "--workers", 2, **cache),
        lambda: lightgbm_forecasts(REGIONS[0], frame, first, threads=2),
        rounds=3,
    )
    fits = {"default `fit` on NSW, the whole command": usual, "with `--workers 2`": on_workers}
    return [
        *(
            row(
                work,
                "LightGBM's fit alone",
                f"{ours / peer:.1f} times ({ours:.1f} s, {peer:.1f} s)",
            )
            for work, ours in fits.items()
        ),
        row("compiling, in the first `fit`", "a warm cache", f"{cold - usual:.0f} s more"),
    ]


def _predict_row() -> Row:
    """Each version fits its own model, and they take turns."""
    script = [sys.executable, "-P", Path(__file__).with_name("one_predict.py"), DATA]
    with checked_out("0.1.0") as release:
        places = [str(Path(__file__).parents[1]), release] * 3
        times = [float(output_of(script, PYTHONPATH=place)) for place in places]
    ours, theirs = min(times[0::2]), min(times[1::2])
    measured = f"{theirs / ours:.1f} times faster ({1000 * ours:.1f} ms)"
    return row("one `LoadForecaster.predict`, hourly with weather", "version 0.1.0", measured)


def _thesis_rows(scratch: Path) -> list[Row]:
    flags = [*_NSW, "--model", "thesis", "--workers"]
    _fit(scratch / "warming", *flags, 0, "--generations", 0)
    one, two = (_fit(scratch / f"thesis-{workers}", *flags, workers) for workers in (1, 2))
    bare = [_fit(scratch / f"bare-{n}", *flags, n, "--generations", 0) for n in (1, 2)]
    state, store = (
        load_population(scratch / "thesis-2", None, None),
        CheckpointStore(RunFolder(scratch)),
    )
    start = time.perf_counter()
    for step in range(len(state["history"])):
        store.save("learn", Checkpoint(state, step + 1, 0))
    saving = time.perf_counter() - start
    measured = f"{one / two:.2f} times faster ({two:.0f} s against {one:.0f} s)"
    return [
        row("`fit --model thesis` on two workers", "one worker", measured),
        row(
            "its generations alone: less the same command with none",
            "one worker",
            f"{(one - bare[0]) / (two - bare[1]):.2f} times faster; the rest takes {bare[1]:.0f} s",
        ),
        row("its checkpoints", "the whole command", f"{100 * saving / two:.1f} %"),
    ]


def _growth_row(scratch: Path) -> Row:
    results = []
    for days in 270, 2700:
        synthetic_load(days)["load"].to_csv(scratch / f"{days}.csv")
        results.append(_watched(scratch / f"days-{days}", scratch / f"{days}.csv", "--workers", 2))
    (short, small), (long, large) = results
    measured = (
        f"{long / short:.1f} times; {large:.0f} MiB against {small:.0f} in the largest process"
    )
    return row(
        "default `fit`, ten times the rows",
        "270 synthetic days",
        measured,
    )


def measure() -> list[Row]:
    ours, peer = quickest(
        lambda: output_of([*COMMAND, "--help"]),
        lambda: output_of([sys.executable, "-c", "import pandas"]),
    )
    with tempfile.TemporaryDirectory() as folder:
        return [
            *_default_rows(Path(folder)),
            _predict_row(),
            *_thesis_rows(Path(folder)),
            _growth_row(Path(folder)),
            row("`evofuzzy --help`", "importing pandas", f"{peer / ours:.1f} times faster"),
        ]
