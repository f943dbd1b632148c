"""The regular time grid that a load lies on."""

from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd

from evofuzzy.arrays import Integers
from evofuzzy.errors import InputError

DAY = pd.Timedelta(days=1)
HOUR = pd.Timedelta(hours=1)
_PER_UNIT = {"s": 1_000_000, "ms": 1000}
_MICROSECOND = pd.Timedelta(microseconds=1)


def stamps_of(times: pd.DatetimeIndex) -> Integers:
    """Microseconds since 1970: in UTC if the times have a zone."""
    stamps: Integers = times.asi8
    if times.unit == "us":
        return stamps
    return stamps // 1000 if times.unit == "ns" else stamps * _PER_UNIT[times.unit]


def times_of(stamps: Integers, zone: Any) -> pd.DatetimeIndex:
    """The inverse of `stamps_of`, for times in that zone or in none."""
    times = pd.DatetimeIndex(stamps.astype("datetime64[us]"))
    return times.tz_localize("UTC").tz_convert(zone) if zone else times


def microseconds(duration: Any) -> int:
    return int(duration // _MICROSECOND)


def commonest_gap(values: Integers) -> int:
    """Between neighbours among at least two sorted values."""
    gaps = np.diff(values)
    if 2 * np.count_nonzero(gaps == gaps[-1]) > len(gaps):
        return int(gaps[-1])
    different, counts = np.unique(gaps, return_counts=True)
    return int(different[counts.argmax()])


def step_of(stamps: Integers) -> pd.Timedelta:
    """The commonest gap between sorted stamps. Days of 23 and 25 hours count as a day."""
    if len(stamps) < 2:
        raise InputError("The load has fewer than two values, which is too little history.")
    step = pd.Timedelta(microseconds=commonest_gap(stamps))
    if DAY % step or step < pd.Timedelta(minutes=1):
        raise InputError(
            f"The load's step is {step}, but it must divide a day and be at least a minute. "
            "Resample it, for example with --resample 1h."
        )
    return step


def grid(start: pd.Timestamp, step: pd.Timedelta, **until: Any) -> pd.DatetimeIndex:
    """Times from `start` on, to an `end` or for some `periods`. Daily ones keep their clock time."""
    return pd.date_range(start, freq="D" if step == DAY else step, name="time", **until)


@lru_cache(maxsize=4096)
def spell(duration: pd.Timedelta) -> str:
    """Such as "30 min", "24.5 h" or "7 d"."""
    minutes = duration.total_seconds() / 60
    if minutes > 1440 and minutes % 1440 == 0:
        return f"{minutes / 1440:.0f} d"
    return f"{minutes / 60:.6g} h" if minutes >= 60 and minutes % 15 == 0 else f"{minutes:.9g} min"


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
