"""The gradient-boosting peer, and the public data sets that it is compared on."""

import os
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from evofuzzy.arrays import Floats
from evofuzzy.forecasting import dataset as datasets
from evofuzzy.forecasting.grid import DAY, moment
from evofuzzy.forecasting.model import LoadModel
from evofuzzy.forecasting.settings import ForecastSettings
from evofuzzy.series.calendar import on_holiday
from evofuzzy.series.options import ReadOptions
from evofuzzy.series.reading.reader import read_table

DATA = Path(os.environ.get("EVOFUZZY_DATA", "../shared/data")).resolve()


@dataclass(frozen=True)
class Dataset:
    name: str
    files: str
    test_from: str
    holidays: str
    exog: tuple[str, ...] = ()

    @property
    def settings(self) -> ForecastSettings:
        return ForecastSettings(holidays=(self.holidays,), exog=self.exog)

    def data(self, frame: pd.DataFrame) -> datasets.Dataset:
        return datasets.Dataset.of(frame, [], self.settings)

    def read(self) -> tuple[pd.DataFrame, int]:
        """The frame, and its first test row."""
        frame = read_table(ReadOptions(files=(str(DATA / self.files),)), self.exog).frame
        return frame, int(frame.index.searchsorted(moment(self.test_from, frame.index, "test")))


REGIONS = [
    Dataset(f"{state} 2015", f"load/aemo_2015/*{state}1.csv", "2015-10-01", f"AU-{state}")
    for state in ("NSW", "VIC", "TAS", "QLD", "SA")
]
WITH_WEATHER = [
    Dataset("ISO-NE 2008", "load/isone_2004_2008.csv", "2008-01-01", "US", ("DryBulb", "DewPnt")),
    Dataset("Victoria 2014", "load/vic_elec.csv", "2014-01-01", "AU-VIC", ("Temperature",)),
]


def lightgbm_forecasts(
    dataset: Dataset, frame: pd.DataFrame, first: int, threads: int, ours: LoadModel | None = None
) -> Floats:
    """One day ahead from row `first` on: absolute loss on the log ratio to the load at the origin.

    Without weather it has 500 trees, every lag of the week before the origin, and the calendar.
    With weather it has 1,500 trees, 13 lags, the weather and the calendar. `ours` adds every
    input of that fitted model, and the forecast from which its rules start.
    """
    from lightgbm import LGBMRegressor

    day, logs = DAY // (frame.index[1] - frame.index[0]), np.log(frame["load"].to_numpy())
    rows = np.arange(8 * day, len(frame))
    origin, times = rows - day, frame.index[rows]
    lags = np.arange(1, 7 * day)
    if dataset.exog:
        lags = np.array([1, 2, 3, day // 2, day - 1, *range(day, 7 * day, day), 6 * day + 1])
    holiday = on_holiday(dataset.holidays, frame.index.tz_localize(None))
    columns = [logs[origin[:, None] - lags] - logs[origin, None], logs[origin]]
    columns += [60 * times.hour + times.minute, times.day_of_week]
    columns += [holiday[rows], holiday[origin], holiday[rows - 7 * day]]
    for name in dataset.exog:
        now, daily = frame[name].to_numpy(), frame[name].rolling(day).mean().to_numpy()
        columns += [now[rows], now[origin], now[rows] - now[origin], now[rows - day // 8]]
        columns += [daily[rows], daily[rows] - daily[origin], times.day_of_year]
    if ours is not None:
        data = dataset.data(frame)
        history = ours.design.history(data.window(0, len(data) + ours.strategy.reach[1]))
        examples = ours.strategy.examples(history, ours.design.schedule.tested(data, rows))
        columns += [examples.X, np.log(examples.loads(np.zeros(len(rows)))) - logs[origin]]
    X, past = np.column_stack(columns), rows < first
    peer = LGBMRegressor(
        objective="l1",
        n_estimators=1500 if dataset.exog else 500,
        learning_rate=0.05,
        colsample_bytree=0.3,
        n_jobs=threads,
        verbose=-1,
    ).fit(X[past], (logs[rows] - logs[origin])[past])
    return np.exp(logs[origin[~past]] + peer.predict(X[~past]))
