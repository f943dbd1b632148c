"""Fleets: accuracy beside mlforecast, growth with the number of series, and borrowing.

`python -m benchmarks.fleet PART ...` runs only some of: europe, zones, growth, daily, borrowing.
"""

import json
import os
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import psutil

from benchmarks.contests import mape, read
from benchmarks.peers import DATA
from benchmarks.timing import COMMAND, Row, markdown, output_of, row
from evofuzzy import LoadForecaster
from evofuzzy.series.generated import synthetic_load

EUROPE = DATA / "contests" / "europe_35.csv.gz"
# The least search there is, so that the driver's part of the work is as large as it can be.
_QUICK = ("--population", 2, "--generations", 0)
# mlforecast may need an older pandas than ours, and so an environment of its own.
_PEER_PYTHON = os.environ.get("MLFORECAST_PYTHON", sys.executable)
_CORES = os.cpu_count() or 1


def _timed(*words: Any) -> tuple[float, float, float, float]:
    """A command's seconds; and its driver's CPU seconds, its workers', and the driver's peak bytes."""
    start, used, peak = time.perf_counter(), dict[int, float](), 0
    with tempfile.TemporaryFile("w+") as log:
        driver = psutil.Popen([*COMMAND, *map(str, words)], stdout=subprocess.DEVNULL, stderr=log)
        while driver.poll() is None:
            with suppress(psutil.Error):
                peak = max(peak, driver.memory_info().rss)
                for process in driver, *driver.children(recursive=True):
                    used[process.pid] = sum(process.cpu_times()[:2])
            time.sleep(0.25)
        if driver.returncode:
            log.seek(0)
            raise RuntimeError(log.read())
    own = used.pop(driver.pid)
    return time.perf_counter() - start, own, sum(used.values()), peak


def _mean_mape(run: Path) -> float:
    return float(json.loads((run / "metrics.json").read_text())["mape"])


def europe(scratch: Path) -> list[Row]:
    countries = list(read("europe_35", "time"))
    pd.DataFrame({"series": countries, "holidays": countries}).to_csv(
        scratch / "t.csv", index=False
    )
    flags = ["--each-column", "--series-table", scratch / "t.csv", "--issue-at", "23:00"]
    flags += ["--test-from", "2018-01-01", "--out", scratch / "europe"]
    seconds = _timed("fit", EUROPE, *flags)[0]
    tested = pd.read_csv(scratch / "europe" / "test.csv", low_memory=False).query("time < '2019'")
    ours = np.mean([mape(each) for _, each in tested.groupby("series")])
    rows = []
    for kind in "per series", "global":
        peer, taken = json.loads(output_of([_PEER_PYTHON, "-m", "benchmarks.fleet_peer", kind]))
        measured = (
            f"MAPE {ours:.3f} against {peer:.3f}, {100 * (1 - ours / peer):.0f} % less, "
            f"in {seconds / taken:.2f} times the time"
        )
        rows.append(row("`europe_35`, one command", f"mlforecast, LightGBM, {kind}", measured))
    return rows


def zones(scratch: Path) -> list[Row]:
    flags: list[Any] = [
        "--each",
        "id",
        "--target",
        "target",
        "--exog",
        "airtemperature",
        "--holidays",
        "US",
    ]
    flags += ["--test-from", "2008-04-21", "--out", scratch / "zones"]
    _timed("fit", DATA / "contests" / "fev_gfc12.csv.gz", *flags)
    skill = pd.read_csv(scratch / "zones" / "series.csv")["skill"].mean()
    measured = f"MAPE {_mean_mape(scratch / 'zones'):.2f}; MAE {100 * skill:.0f} % less"
    return [row("`fev_gfc12`, one command, 24 h ahead", "the better naive forecast", measured)]


def _synthetic(scratch: Path, count: int, days: int) -> Path:
    """Each series is another mix of a few synthetic loads."""
    loads = pd.concat([synthetic_load(days, "1h", seed)["load"] for seed in range(12)], axis=1)
    mixes = np.random.default_rng(0).dirichlet(np.full(12, 0.2), count)
    wide = pd.DataFrame(loads.to_numpy() @ mixes.T, loads.index).add_prefix("F")
    path = scratch / f"{count}-{days}.parquet"
    wide.melt(var_name="feeder", value_name="load", ignore_index=False).to_parquet(path)
    return path


def growth(scratch: Path) -> list[Row]:
    def fit(count: int, workers: int) -> tuple[float, float, float, float]:
        flags = ["--each", "feeder", *_QUICK, "--workers", workers]
        return _timed(
            "fit", _synthetic(scratch, count, 84), *flags, "--out", scratch / f"{count}-{workers}"
        )

    small, large, alone = fit(100, 2), fit(1000, 2), fit(100, 1)
    share = large[1] / (large[1] + large[2])
    further = (large[1] - small[1]) / (large[2] - small[2])
    return [
        row("1,000 series", "100 series", f"{large[0] / small[0]:.1f} times the time"),
        row("100 series, 2 workers", "1 worker", f"{alone[0] / small[0]:.2f} times as fast"),
        row(
            "the driver of 1,000 series",
            "all processes",
            f"{100 * share:.1f} % of the CPU time, and {large[3] / 2**20:.0f} MiB; it takes "
            f"{1000 * (large[1] - small[1]) / 900:.0f} ms for each further series, so it could feed "
            f"{1 / further:.0f} workers",
        ),
    ]


def daily(scratch: Path) -> list[Row]:
    """Fitting takes the same time for each series, so 40 are fitted and their models are reused."""
    flags = ["--each", "feeder", "--workers", _CORES, "--out", (run := scratch / "daily")]
    seconds, _, working, _ = _timed("fit", _synthetic(scratch, 40, 730), *flags)
    index = json.loads((run / "fleet.json").read_text())
    index["series"] = [index["series"][n % 40] | {"series": f"F{n}"} for n in range(1000)]
    (run / "fleet.json").write_text(json.dumps(index))
    whole = pd.read_parquet(_synthetic(scratch, 1000, 730))
    whole[whole.index >= "2024-09-01"].to_parquet(recent := scratch / "recent.parquet")
    taken, _, used, _ = _timed("predict", run, recent, "--out", scratch / "forecasts.csv")
    measured = (
        f"{100 * taken / (25 * seconds):.1f} % of the time; a series takes {used:.0f} ms to "
        f"forecast, and {working / 40:.1f} s to fit"
    )
    return [row("tomorrow for 1,000 series", "fitting them on two years, scaled from 40", measured)]


def borrowing(scratch: Path) -> list[Row]:
    """Each country is tested on another fortnight of 2018, and never lends to itself."""
    from evofuzzy.fleet.borrowing import borrowed
    from evofuzzy.fleet.parts import Index, read_model
    from evofuzzy.forecasting.dataset import Dataset
    from evofuzzy.forecasting.fitting import without_suspects

    if not (run := scratch / "europe").exists():
        europe(scratch)
    warnings.simplefilter("ignore")
    index, frame = Index.from_json((run / "fleet.json").read_bytes(), ""), read("europe_35", "time")
    models = {n: model for n, r in index.records.items() if (model := read_model(str(run), r))}
    errors = []
    for number, name in enumerate(frame):
        start = pd.Timestamp("2018-02-01") + pd.Timedelta(days=9 * number)
        own = frame[name][start - pd.Timedelta(days=21) : start + pd.Timedelta(days=14)]
        settings, first = models[name].design.settings, 21 * 24
        data = Dataset.of(own, [], settings)
        others = {other: model for other, model in models.items() if other != name}
        found = borrowed(without_suspects(data.window(0, first), settings), settings, others)
        assert found is not None
        alone = LoadForecaster(issue_at="23:00", holidays=name).fit(own[:first])
        errors.append([mape(found[0].test(data, first)), mape(alone.test(own, start=start))])
    ours, alone_mean = np.mean(errors, axis=0)
    measured = (
        f"MAPE {ours:.2f} against {alone_mean:.2f}, {100 * (1 - ours / alone_mean):.0f} % less"
    )
    return [row("borrowing, with three weeks of history", "fitting alone", measured)]


PARTS: dict[str, Callable[[Path], list[Row]]] = {
    part.__name__: part for part in (europe, borrowing, zones, growth, daily)
}


def measure(names: Sequence[str] = tuple(PARTS)) -> list[Row]:
    with tempfile.TemporaryDirectory() as scratch:
        return [each for name in names for each in PARTS[name](Path(scratch))]


if __name__ == "__main__":
    print(markdown(measure(sys.argv[1:] or tuple(PARTS))))
