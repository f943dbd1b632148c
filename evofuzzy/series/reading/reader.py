"""Load files in, a regular table out."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from evofuzzy.errors import InputError, suggest
from evofuzzy.series.options import ReadOptions
from evofuzzy.series.reading.files import expand


@dataclass(frozen=True)
class Reading:
    frame: pd.DataFrame
    step: pd.Timedelta
    target: str
    notes: list[str]


def _named(frame: pd.DataFrame, name: str) -> str:
    for column in frame:
        if column.casefold() == name.casefold():
            return str(column)
    raise InputError(f"There is no column {name!r}. {suggest(name, frame.columns)}")


def read_table(options: ReadOptions, columns: Sequence[str] = ()) -> Reading:
    table = pd.concat([pd.read_csv(path) for path in expand(options.files)], ignore_index=True)
    for condition in options.where:
        column, _, value = condition.partition("=")
        table = table[table[_named(table, column)].astype(str) == value]
    clocks = [name for name in table if "time" in name.lower() or "date" in name.lower()]
    loads = [name for name in table if "load" in name.lower() or "demand" in name.lower()]
    if not (options.time or clocks) or not (options.target or loads):
        raise InputError("Name the columns with --time and --target.")
    target = _named(table, options.target or loads[0])
    times = pd.to_datetime(table[_named(table, options.time or clocks[0])])
    if "Hour" in table:
        times += pd.to_timedelta(table["Hour"], unit="h")
    frame = pd.DataFrame({name: table[_named(table, name)] for name in columns}, index=table.index)
    frame.insert(0, "load", table[target])
    frame = frame.astype(float).set_axis(pd.DatetimeIndex(times, name="time"))
    frame = frame.groupby(level=0).first()
    if options.timezone:
        move = frame.tz_localize if frame.index.tz is None else frame.tz_convert
        frame = move(options.timezone)
    step = frame.index.to_series().diff().mode()[0]
    return Reading(frame.asfreq(step), step, target, [])


def read_load(files: Any, *, where: Any = None, **options: Any) -> pd.Series:
    if isinstance(where, Mapping):
        where = [f"{column}={value}" for column, value in where.items()]
    return read_table(ReadOptions(files=files, where=where or (), **options)).frame["load"]


def read_values(path: str | os.PathLike[str], target: str | None = None) -> np.ndarray:
    table = pd.read_csv(path)
    return table[_named(table, target or table.columns[0])].to_numpy(float)
