"""What the screen costs: readings that it flags in sound series, and time."""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.contests import read
from benchmarks.peers import DATA, WITH_WEATHER
from benchmarks.timing import Row, quickest, row
from evofuzzy import LoadForecaster, read_load
from evofuzzy.series.generated import synthetic_load
from evofuzzy.series.screening.suspects import Suspects

_ROWS = 5_000_000


def _flagged_row() -> Row:
    states = "NSW", "VIC", "QLD", "SA", "TAS"
    files = [DATA / f"load/aemo_{y}/*{state}1.csv" for y in (2013, 2015, 2019) for state in states]
    loads = [*map(read_load, files), *(each.read()[0]["load"] for each in WITH_WEATHER)]
    loads += [load for _, load in read("europe_35", "time").items()]
    loads += [read("isone_2003_2014", "time")["load"], read("france", "time_utc")["load"]]
    loads += [read("post_covid", "Time", "Load")["load"]]
    suspects = (Suspects.among(load, load.index[1] - load.index[0]) for load in loads)
    flagged = np.array([np.count_nonzero(each.causes_at()) for each in suspects])
    counts = np.array([load.count() for load in loads])
    measured = (
        f"{flagged.sum()} of {counts.sum():,}, or {100 * flagged.sum() / counts.sum():.4f} %; "
        f"at most {100 * (flagged / counts).max():.3f} % of any one"
    )
    return row(f"readings flagged in {len(loads)} operators' series", "", measured)


def _time_rows(path: Path) -> list[Row]:
    year = synthetic_load(364, "1min")["load"].to_numpy()
    load = pd.Series(np.resize(year, _ROWS), pd.date_range("2010", periods=_ROWS, freq="min"))
    load.rename("load").rename_axis("time").to_csv(path)
    step = pd.Timedelta(minutes=1)
    small, large = quickest(
        *(lambda n=n: Suspects.among(load[:n], step) for n in (_ROWS // 10, _ROWS))
    )
    masking, keeping = quickest(
        lambda: LoadForecaster().fit(read_load(path)),
        lambda: LoadForecaster(suspect="keep").fit(read_load(path, suspect="keep")),
        rounds=2,
    )
    return [
        row(
            f"reading {_ROWS:,} synthetic rows and fitting",
            "`--suspect keep`",
            f"{100 * (masking / keeping - 1):+.0f} % ({masking:.1f} s)",
        ),
        row(
            "screening those rows", "a tenth of them", f"{large / small:.1f} times ({large:.2f} s)"
        ),
    ]


def measure() -> list[Row]:
    with tempfile.TemporaryDirectory() as folder:
        return [_flagged_row(), *_time_rows(Path(folder, "load.csv"))]
