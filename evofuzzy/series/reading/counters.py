"""Times of day given as numbers: hours 1 to 24, settlement periods, 0030 and fractions of a day."""

from dataclasses import dataclass

import numpy as np

from evofuzzy.errors import InputError
from evofuzzy.series.reading import names
from evofuzzy.series.reading.dates import DAY
from evofuzzy.series.reading.table import Table, distinct
from evofuzzy.series.reading.time_columns import COUNT

PERIODS_A_DAY = (24, 48, 96, 144, 288, 1440)


@dataclass(frozen=True)
class Counted:
    """Seconds after midnight for each row, and whether it is marked as a repeated hour.

    `length` is that of a numbered interval in seconds, or 0 if the numbers are clock readings.
    """

    seconds: np.ndarray
    again: np.ndarray
    length: int = 0
    ends: bool | None = None


def _numbers(table: Table, name: str) -> tuple[np.ndarray, np.ndarray]:
    texts, rows = distinct(table.text(name))
    matches = [COUNT.fullmatch(text) for text in texts]
    numbers = np.array([float(m[1].replace(",", ".")) if m else np.nan for m in matches])
    again = np.array([bool(m and m[2] and m[2].lower() != "a") for m in matches])
    return numbers[rows], again[rows]


def read_counter(
    table: Table, name: str, part: str | None, days: np.ndarray, ends: bool | None
) -> Counted:
    """Numbered hours label their end and shorter periods their start, unless `ends` is given."""
    numbers, again = _numbers(table, name)
    numbers[np.isnan(days)] = np.nan
    known = numbers[~np.isnan(numbers)]
    if not len(known):
        return Counted(numbers, again)
    low, high = known.min(), np.quantile(known, 0.995, method="higher")
    if (known != np.floor(known)).any():
        return Counted(np.round(numbers * (DAY if high <= 1 else 3600)), again)
    if high >= 100 and (known % 100 < 60).all() and (known % 5 == 0).all():
        seconds = numbers // 100 * 3600 + numbers % 100 * 60
        return Counted(np.where(seconds <= DAY, seconds, np.nan), again)
    if names.is_minute(name):
        return Counted(np.where(numbers <= 1440, numbers * 60, np.nan), again)
    hourly = high <= 25 and (
        part is not None or (names.is_hour(name) and not names.is_period(name))
    )
    length = 3600 if hourly else _period_length(table, name, numbers, days, high + (low == 0))
    numbers = np.where(numbers * length <= DAY + 3600, numbers, np.nan)
    # Hours that reach neither 0 nor 24 are placed the same either way, as clock readings.
    from_one = low >= 1
    if part is not None:
        return add_part(table, part, (numbers - (from_one and high >= 24)) * 3600, again, ends)
    if not from_one:
        return Counted(numbers * length, again, 0 if hourly or ends else length, ends)
    if ends is None:
        ends = length == 3600
    return Counted((numbers - (not ends)) * length, again, length, ends)


def add_part(
    table: Table, name: str, hours: np.ndarray, again: np.ndarray, ends: bool | None
) -> Counted:
    """The starts of `hours`, in seconds, plus minutes or numbered parts of the hour."""
    parts, _ = _numbers(table, name)
    count = np.nanmax(parts)
    if np.nanmin(parts) == 1 and count in (2, 4, 6, 12):
        length, ends = int(3600 // count), ends is not False
        return Counted(hours + (parts - (not ends)) * length, again, length, ends)
    if not names.is_minute(name) and (np.nan_to_num(parts) % 5).any():
        raise InputError(
            f"{table.name}: {name!r} holds neither minutes nor the parts of an hour. "
            "Name the time columns with --time."
        )
    return Counted(hours + np.where(parts <= 60, parts, np.nan) * 60, again, ends=ends)


def _period_length(
    table: Table, name: str, numbers: np.ndarray, days: np.ndarray, count: float
) -> int:
    for usual in PERIODS_A_DAY:
        if usual * 23 / 24 <= count <= usual * 25 / 24:
            return DAY // usual
    if count and 24 % count == 0 and len(np.unique(days[numbers == np.nanmax(numbers)])) > 1:
        return int(DAY // count)
    raise InputError(
        f"{table.name}: {name!r} counts to {count:g}, which does not show how long a period is. "
        "Give at least one whole day, or a column of clock times."
    )
