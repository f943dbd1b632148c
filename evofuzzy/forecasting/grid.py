"""Puts a user's pandas data on a regular time grid."""

from typing import Any

import numpy as np
import pandas as pd

from evofuzzy.errors import InputError

DAY = pd.Timedelta(days=1)
_LONGEST_GRID = 10_000_000


def step_of(times: pd.DatetimeIndex) -> pd.Timedelta:
    """The commonest gap between sorted times. Days of 23 and 25 hours count as a day."""
    if len(times) < 2:
        raise InputError("The load has fewer than two values, which is too little history.")
    gaps, counts = np.unique((times[1:] - times[:-1]).to_numpy(), return_counts=True)
    step = pd.Timedelta(gaps[counts.argmax()])
    if DAY % step or step < pd.Timedelta(minutes=1):
        raise InputError(
            f"The load's step is {step}, but it must divide a day and be at least a minute. "
            "Resample it, for example with --resample 1h."
        )
    return step


def grid(start: pd.Timestamp, step: pd.Timedelta, **until: Any) -> pd.DatetimeIndex:
    """Times from `start` on, to an `end` or for some `periods`. Daily ones keep their clock time."""
    return pd.date_range(start, freq="D" if step == DAY else step, name="time", **until)


def regular(load: Any, exog: Any = None) -> pd.DataFrame:
    """A frame with `load` and any other columns, and a row for every step from the first load on.

    `load` is a Series, or a DataFrame with a `load` column. `exog` is joined to it by time.
    """
    frame = _by_time(load, "load")
    if isinstance(load, pd.Series):
        frame.columns = ["load"]
    if "load" not in frame:
        raise InputError(f"The data needs a column named 'load', but has {list(frame.columns)}.")
    if exog is not None:
        extra = _by_time(exog, "exog")
        if (extra.index.tz is None) != (frame.index.tz is None):
            raise InputError("load and exog must both have a time zone, or neither.")
        extra = extra.tz_convert(frame.index.tz) if frame.index.tz else extra
        frame = extra.drop(columns="load", errors="ignore").combine_first(frame)
    measured = frame.index[frame["load"].notna()]
    step = step_of(measured)
    if (frame.index[-1] - measured[0]) // step > _LONGEST_GRID:
        raise InputError(
            f"From {measured[0]} to {frame.index[-1]} is over {_LONGEST_GRID:,} steps. "
            "Is a date mistyped?"
        )
    times = grid(measured[0], step, end=frame.index[-1])
    if len(stray := measured.difference(times)):
        raise InputError(f"{stray[0]} is off the load's grid of {step}. Resample the load.")
    return frame.reindex(times)


def _by_time(data: Any, name: str) -> pd.DataFrame:
    if not isinstance(getattr(data, "index", None), pd.DatetimeIndex):
        raise InputError(f"{name} must be a pandas Series or DataFrame with a DatetimeIndex.")
    if data.index.hasnans or data.index.has_duplicates:
        raise InputError(f"{name} has missing or repeated times. `read_load` can sort that out.")
    return pd.DataFrame(data).sort_index()


def numbers(frame: pd.DataFrame, columns: list[str]) -> pd.DataFrame:
    """Those columns as floats, with NaN for what is infinite."""
    for name in columns:
        if name not in frame:
            raise InputError(f"The model needs the column {name!r}. The data has {list(frame)}.")
    try:
        return frame[columns].astype(float).replace([np.inf, -np.inf], np.nan)
    except (TypeError, ValueError) as error:
        raise InputError(f"The columns {columns} must hold numbers: {error}") from None


def moment(text: Any, times: pd.DatetimeIndex, key: str) -> pd.Timestamp:
    """An ISO date or time, read on the clock of `times` unless it has an offset."""
    try:
        when = (
            pd.to_datetime(text, format="ISO8601") if isinstance(text, str) else pd.Timestamp(text)
        )
    except (ValueError, TypeError):
        when = pd.NaT
    if pd.isna(when):
        raise InputError(f"{key} must be a date such as 2015-10-01, not {text!r}.")
    if when.tz is None:
        return when.tz_localize(times.tz, ambiguous=True, nonexistent="shift_forward")
    if times.tz is None:
        raise InputError(f"{key} has an offset, but the data's times have none. Leave it out.")
    return when.tz_convert(times.tz)
