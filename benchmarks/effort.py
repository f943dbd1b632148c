"""What `effort` buys, and what a fit on 25 weather stations gives and costs."""

import json
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.contests import mape, read
from benchmarks.intervals import Case, long_series, tested
from benchmarks.release import checked_out
from benchmarks.timing import COMMAND, Row, markdown, output_of, row

_SERIES = ("Germany 2018", "Poland 2018")
_VARIANTS: list[dict[str, Any]] = [{}, {"effort": 10}, {"effort": 10, "recombine": False}]
_SEEDS = (0, 1, 2)


def _error(case: Case, seed: int, settings: dict[str, Any]) -> tuple[float, float]:
    start = time.process_time()
    return mape(tested(case, settings | {"random_state": seed})), time.process_time() - start


def search() -> list[Row]:
    cases = [case for name, case in long_series().items() if name in _SERIES]
    with ProcessPoolExecutor() as pool:
        found = list(pool.map(_error, *zip(*product(cases, _SEEDS, _VARIANTS))))
    means = np.reshape(found, (len(cases), len(_SEEDS), len(_VARIANTS), 2)).mean(axis=1)
    rows = []
    for peer, place in ("the default", 0), ("random draws of as many candidates", 2):
        errors, times = (means[:, 1] / means[:, place]).T
        changes = 100 * (errors - 1)
        measured = (
            f"MAPE {changes.mean():+.1f} % (from {changes.min():+.1f} to {changes.max():+.1f} %), "
            f"in {times.mean():.1f} times the time"
        )
        rows.append(row("`--effort 10`", peer, measured))
    return rows


def stations() -> list[Row]:
    frame = read("gefcom2014", "hour_ending", "LOAD")["2007":"2011"]
    flags = [word for name in frame.columns.drop("load") for word in ("--exog", name)]
    flags += ["--target", "load", "--holidays", "US", "--test-from", "2011-01-01"]
    with tempfile.TemporaryDirectory() as scratch, checked_out("0.1.0") as release:
        frame.to_csv(source := Path(scratch, "load.csv"))

        def fit(name: str, *more: Any, **environment: str) -> tuple[str, float]:
            start, run = time.perf_counter(), Path(scratch, name)
            output_of([*COMMAND, "fit", source, *flags, *more, "--out", run], **environment)
            taken = time.perf_counter() - start
            metrics, model = (
                json.loads((run / f"{n}.json").read_text()) for n in ("metrics", "model")
            )
            calm = pd.read_csv(run / "test.csv").query("not '2011-08-27' <= time < '2011-08-30'")
            error = f"MAPE {metrics['mape']:.2f}, or {mape(calm):.2f} without the hurricane"
            return f"{error}, with {len(model['inputs'])} inputs", taken

        compiling = [
            "--target",
            "load",
            "--generations",
            0,
            "--workers",
            0,
            "--out",
            Path(scratch, "0"),
        ]
        output_of([*COMMAND, "fit", source, *compiling], PYTHONPATH=release)
        (peer, slow), (ours, taken) = fit("release", PYTHONPATH=release), fit("default")
    measured = f"{ours}, in {taken / slow:.2f} times the time"
    return [row("25 stations", f"version 0.1.0: {peer}", measured)]


def measure() -> list[Row]:
    return search() + stations()


if __name__ == "__main__":
    print(markdown({"search": search, "stations": stations}[sys.argv[1]]()))
