"""mlforecast with LightGBM on `europe_35`: `python -m benchmarks.fleet_peer "per series"|global`.

It prints the mean MAPE of 2018, issued daily at 23:00, and the seconds taken. Like us it has each
country's holidays, the logarithm of the load, absolute loss, and every load up to the issue.
"""

import json
import os
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.contests import read
from evofuzzy.series.calendar import on_holiday

_LAGS = [1, 2, 3, 23, 24, 25, 48, 72, 96, 120, 143, 144, 167, 168, 169, 312, 336, 504]


def _long(load: pd.Series) -> pd.DataFrame:
    holiday = pd.Series(on_holiday(str(load.name), load.index) * 1.0, load.index)
    flags = {f"holiday {back}": holiday.shift(24 * back, fill_value=0) for back in (-1, 0, 1, 7)}
    logs = np.log(load.where(load > 0))
    logs = logs.fillna(logs.shift(168)).interpolate(limit_direction="both")
    return pd.DataFrame({"unique_id": load.name, "ds": load.index, "y": logs, **flags})


def errors(frame: pd.DataFrame, trees: int, threads: int, year: int = 2018) -> list[float]:
    from lightgbm import LGBMRegressor
    from mlforecast import MLForecast
    from mlforecast.target_transforms import Differences

    frame = frame[: str(year)]
    settings: dict[str, Any] = {"objective": "l1", "num_leaves": 63, "learning_rate": 0.08}
    peer = MLForecast(
        {"peer": LGBMRegressor(n_estimators=trees, n_jobs=threads, verbose=-1, **settings)},
        freq="h",
        lags=_LAGS,
        date_features=["hour", "dayofweek", "dayofyear"],
        target_transforms=[Differences([24])],
    )
    longs = {name: _long(frame[name]) for name in frame}
    first = frame.index.searchsorted(pd.Timestamp(year, 1, 1))
    peer.fit(pd.concat([each[:first] for each in longs.values()]), static_features=[])
    # Each day is given as a series of its own, which is far quicker than `cross_validation`.
    starts, found = np.arange(first, len(frame), 24), []
    for name, long in longs.items():
        past, ahead = (
            long.iloc[(starts[:, None] + steps).ravel()].assign(unique_id=starts.repeat(len(steps)))
            for steps in (np.arange(-max(_LAGS) - 24, 0), np.arange(24))
        )
        logs = peer.predict(24, new_df=past, X_df=ahead.drop(columns="y")).set_index("ds")["peer"]
        found.append(100 * float((np.exp(logs) / frame[name] - 1).abs().mean()))
    return found


def _alone(load: pd.Series) -> float:
    return errors(load.to_frame(), 400, 1)[0]


def main(kind: str) -> None:
    start, frame = time.perf_counter(), read("europe_35", "time")
    if kind == "global":
        found = errors(frame, 800, os.cpu_count() or 1)
    else:
        with ProcessPoolExecutor() as pool:
            found = list(pool.map(_alone, (frame[name] for name in frame)))
    print(json.dumps([float(np.mean(found)), time.perf_counter() - start]))


if __name__ == "__main__":
    main(sys.argv[1])
