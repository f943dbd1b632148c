"""The examples of a regression experiment: lagged values, split into training and test rows."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import pandas as pd

from evofuzzy.arrays import Floats
from evofuzzy.errors import InputError
from evofuzzy.forecasting.grid import moment
from evofuzzy.forecasting.settings import ForecastSettings
from evofuzzy.series.generated import mackey_glass_pairs
from evofuzzy.series.humidity import relative_humidity
from evofuzzy.series.options import ReadOptions
from evofuzzy.series.plant import PLANT_INPUTS, plant_pairs
from evofuzzy.series.reading.reader import read_values
from evofuzzy.settings import Settings, setting
from experiments.kinds.load_files import read_dataset

_FEWEST_ROWS = 10
_MOST_CELLS = 50_000_000
_MACKEY_GLASS_INPUTS = ("x(k-18)", "x(k-12)", "x(k-6)", "x(k)")
_MACKEY_GLASS_ROWS = 2000
_MACKEY_GLASS_AHEAD = 6
_DATED = ("start", "end", "test_from", "exog", "dew_point")


@dataclass(frozen=True)
class TableSettings(Settings):
    source: str = setting(
        "dated",
        "dated or undated files, or a synthetic series with its usual inputs: mackey-glass or plant",
        choices=("dated", "undated", "mackey-glass", "plant"),
    )
    lags: tuple[int, ...] = setting((), "the inputs, as steps before the target", low=1, high=10**6)
    exog: tuple[str, ...] = setting((), "columns to use as inputs, at the target's time")
    dew_point: str | None = setting(
        None, "a column that gives the humidity as an input, with the first of exog as temperature"
    )
    fahrenheit: bool = setting(False, "the temperature and the dew point are in °F, not °C")
    start: str | None = setting(None, "the time of the first target")
    end: str | None = setting(None, "the time before which the targets end")
    test_from: str | None = setting(None, "the time of the first test target")
    train: int | None = setting(
        None, "training rows, in place of test_from; by default four in five", low=1, high=10**6
    )
    test: int | None = setting(None, "test rows; by default all the rest", low=1, high=10**6)
    refit: int | None = setting(None, "fit anew after each this many test rows", low=1)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.source != "dated" and (given := [key for key in _DATED if getattr(self, key)]):
            raise InputError(f"{given[0]} needs dated files, and the source is {self.source}.")
        if self.lags and self.synthetic:
            raise InputError(f"lags cannot be set: {self.source} has its own inputs.")
        if len(set(self.lags)) < len(self.lags):
            raise InputError("lags must name each step once.")
        if self.dew_point and not self.exog:
            raise InputError("dew_point needs the temperature column as the first of exog.")
        if self.test_from and self.train:
            raise InputError("test_from and train say the same thing. Give one of them.")

    @property
    def synthetic(self) -> bool:
        return self.source not in ("dated", "undated")


@dataclass(frozen=True)
class Examples:
    """Rows in time order, labelled by `index`; those from `first` on are for testing.

    `latest` is the input that holds the target's newest known value, `ahead` steps before it.
    `newest_first` says that the inputs are lags alone, from that one back.
    """

    X: Floats
    y: Floats
    names: list[str]
    index: pd.Index
    first: int
    latest: int
    ahead: int
    newest_first: bool


def examples_of(data: ReadOptions, table: TableSettings) -> Examples:
    """Rows that lack a value are left out."""
    if table.synthetic:
        if data.files:
            raise InputError(f"data.files is not used by table.source {table.source}. Remove it.")
        inputs, target, latest = _synthetic(table)
    else:
        if not (data.files and table.lags):
            raise InputError(
                'Name the data and the inputs: files = ["load.csv"] under [data], and '
                "lags = [1, 2, 3] under [table]."
            )
        inputs, target = (_dated if table.source == "dated" else _undated)(data, table)
        latest = inputs.columns.get_loc(f"lag {min(table.lags)}")
    whole = inputs.notna().all(axis=1) & target.notna()
    inputs, target = inputs[whole], target[whole]
    first = table.train or len(target) * 4 // 5
    if table.test_from:
        first = int(target.index.searchsorted(moment(table.test_from, target.index, "test_from")))
    end = first + table.test if table.test else len(target)
    if not _FEWEST_ROWS <= first < end <= len(target):
        raise InputError(
            f"The table has {len(target):,} whole rows, which cannot give {first:,} for training "
            f"(at least {_FEWEST_ROWS}) and {max(end - first, 1):,} for testing. Give more data, "
            "shorter lags or another split."
        )
    X, y = np.array(inputs[:end], float, order="C"), np.array(target[:end], float)
    ahead = min(table.lags, default=_MACKEY_GLASS_AHEAD if table.source == "mackey-glass" else 1)
    ordered = latest == 0 and not table.exog and list(table.lags) == sorted(table.lags)
    return Examples(X, y, list(inputs.columns), target.index[:end], first, latest, ahead, ordered)


# The trials of a sweep share it. `examples_of` copies what it takes.
@lru_cache(maxsize=4)
def _synthetic(table: TableSettings) -> tuple[pd.DataFrame, pd.Series, int]:
    if table.source == "plant":
        X, y = plant_pairs()
        return pd.DataFrame(X, columns=PLANT_INPUTS), pd.Series(y), 0
    X, y = mackey_glass_pairs(max((table.train or 0) + (table.test or 0), _MACKEY_GLASS_ROWS))
    return pd.DataFrame(X, columns=_MACKEY_GLASS_INPUTS), pd.Series(y), 3


def _lagged(values: pd.Series, lags: tuple[int, ...]) -> pd.DataFrame:
    if len(values) * len(lags) > _MOST_CELLS:
        raise InputError(f"The table would have over {_MOST_CELLS:,} values. Give fewer lags.")
    return pd.DataFrame({f"lag {lag}": values.shift(lag) for lag in lags})


def _undated(data: ReadOptions, table: TableSettings) -> tuple[pd.DataFrame, pd.Series]:
    """Nothing says that one file follows on from another, so no lag reaches across files."""
    usual = ReadOptions(files=data.files, target=data.target).to_mapping()
    if unused := [key for key, value in data.to_mapping().items() if value != usual.get(key)]:
        raise InputError(f"data.{min(unused)} is not used with undated files. Remove it.")
    parts = [pd.Series(read_values(file, data.target)) for file in data.files]
    inputs = pd.concat([_lagged(part, table.lags) for part in parts], ignore_index=True)
    return inputs, pd.concat(parts, ignore_index=True)


def _dated(data: ReadOptions, table: TableSettings) -> tuple[pd.DataFrame, pd.Series]:
    columns = [*table.exog, *filter(None, [table.dew_point])]
    read, _ = read_dataset(data, ForecastSettings(exog=tuple(dict.fromkeys(columns))))
    frame = pd.DataFrame({"load": read.load, **read.columns}, read.times)
    weather = frame[list(table.exog)]
    if table.dew_point:
        degrees = frame[[table.exog[0], table.dew_point]].to_numpy().T
        celsius = (degrees - 32) / 1.8 if table.fahrenheit else degrees
        weather = weather.assign(humidity=relative_humidity(*celsius))
    inputs = pd.concat([weather, _lagged(frame["load"], table.lags)], axis=1)
    kept = np.ones(len(frame), bool)
    if table.start:
        kept &= frame.index >= moment(table.start, frame.index, "table.start")
    if table.end:
        kept &= frame.index < moment(table.end, frame.index, "table.end")
    return inputs[kept], frame["load"][kept]
