"""Reading synthetic load files: speed beside pandas, and growth up to five million rows."""

import multiprocessing
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv

from benchmarks.timing import peak_bytes
from evofuzzy.series.reading.reader import read_load

SMALL, LARGE = 500_000, 5_000_000


def write_minutes(path: Path, rows: int, day_first: bool = False) -> Path:
    """A value a minute: ISO times, or day-first dates with semicolons and decimal commas."""
    times = pa.array(np.datetime64("2010-01-01", "s") + 60 * np.arange(rows))
    load = pa.array(np.round(np.random.default_rng(0).uniform(4000, 9000, rows), 2))
    if day_first:
        iso = r"(\d+)-(\d+)-(\d+) (\d+:\d+).*"
        times = pc.replace_substring_regex(times.cast(pa.string()), iso, r"\3.\2.\1 \4")
        load = pc.replace_substring(load.cast(pa.string()), ".", ",")
    style = csv.WriteOptions(delimiter=";" if day_first else ",", quoting_style="none")
    csv.write_csv(pa.table({"time": times, "load": load}), path, style)
    return path


def _seconds(work: Callable[[], object]) -> float:
    start = time.process_time()
    work()
    return time.process_time() - start


def _beside_pandas(work: str, path: Path, **options: str) -> dict[str, str]:
    def peer() -> pd.Series:
        return pd.read_csv(path, parse_dates=["time"], index_col="time", **options)["load"]

    found, expected = read_load(path), peer()
    np.testing.assert_array_equal(found.index.to_numpy(), expected.index.to_numpy())
    np.testing.assert_allclose(found.to_numpy(), expected.to_numpy(), rtol=1e-14)
    turns = [(_seconds(lambda: read_load(path)), _seconds(peer)) for _ in range(3)]
    ours, theirs = np.min(turns, axis=0)
    return {
        "work": work,
        "peer": "pandas.read_csv, told the format",
        "measured": f"{ours / theirs:.2f}x its time",
    }


def _cost(path: Path, warm_up: Path) -> tuple[float, int]:
    """Seconds and added peak memory of reading `path`. Meant for a fresh process."""
    read_load(warm_up)
    before = peak_bytes()
    seconds = min(_seconds(lambda: read_load(path)) for _ in range(2))
    return seconds, peak_bytes() - before


def measure() -> list[dict[str, str]]:
    with tempfile.TemporaryDirectory() as name:
        tiny, small, large = (
            write_minutes(Path(name, f"{rows}.csv"), rows) for rows in (1000, SMALL, LARGE)
        )
        continental = write_minutes(Path(name, "continental.csv"), SMALL, day_first=True)
        rows = [
            _beside_pandas(f"read a clean file of {SMALL:,} rows", small, date_format="ISO8601"),
            _beside_pandas(
                "the same with day-first dates and decimal commas",
                continental,
                date_format="%d.%m.%Y %H:%M",
                sep=";",
                decimal=",",
            ),
        ]
        spawn = multiprocessing.get_context("spawn")
        with ProcessPoolExecutor(1, spawn, max_tasks_per_child=1) as pool:
            few, many = pool.map(_cost, (small, large), (tiny, tiny))
    sizes = {"time": f"{many[0]:.1f} s", "peak memory": f"{many[1] / 2**20:,.0f} MiB"}
    return rows + [
        {
            "work": f"{what} to read {LARGE:,} rows",
            "peer": f"itself on {SMALL:,} rows",
            "measured": f"{after / before:.1f}x ({size})",
        }
        for (what, size), before, after in zip(sizes.items(), few, many)
    ]
