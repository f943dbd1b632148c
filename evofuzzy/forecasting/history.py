"""A load series with its calendar and weather, as arrays that features are cut from."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from evofuzzy.arrays import Flags, Floats, Integers
from evofuzzy.forecasting.grid import DAY
from evofuzzy.series.calendar import is_region, local_times, on_holiday, public_holidays


@dataclass(frozen=True)
class History:
    """One entry per step of a regular grid.

    `load` and `exog` have their gaps filled from earlier values. `local` is the wall clock, and
    `shift` its lead over the grid in steps.
    """

    load: Floats
    exog: Mapping[str, Floats]
    local: pd.DatetimeIndex
    shift: Integers
    holiday: Flags
    weekend: Flags
    keeps_christmas: bool
    step: pd.Timedelta

    @classmethod
    def of(
        cls,
        frame: pd.DataFrame,
        step: pd.Timedelta,
        exog: tuple[str, ...],
        holidays: str | None,
        clock: str | None,
    ) -> "History":
        """`frame` has `load`, the `exog` columns and, if `holidays` is no region, that column."""
        local = local_times(frame.index, None if step == DAY else clock)
        shift = np.rint((local - local[0]) / step).astype(np.intp) - np.arange(len(frame))
        weekend, holiday = [5, 6], np.zeros(len(frame), bool)
        christmas = holidays is not None
        if holidays is not None and is_region(holidays):
            weekend, holiday = list(public_holidays(holidays).weekend), on_holiday(holidays, local)
            christmas = "2024-12-25" in public_holidays(holidays)
        elif holidays is not None:
            holiday = frame[holidays].ffill().fillna(0).to_numpy() != 0
        filled = {
            name: fill_from_past(frame[name].to_numpy(), DAY // step) for name in ("load", *exog)
        }
        days_off = np.isin(local.day_of_week, weekend)
        return cls(
            filled.pop("load"), filled, local, np.asarray(shift), holiday, days_off, christmas, step
        )

    @property
    def per_day(self) -> int:
        return int(DAY // self.step)

    def steps(self, hours: float) -> int:
        """A duration in whole steps, at least one."""
        return max(1, round(hours * self.per_day / 24))

    def days_before(self, rows: Integers, days: int) -> Integers:
        """The rows at the same clock time, `days` earlier. They are negative before the start."""
        plain = rows - days * self.per_day
        return plain + self.shift[rows] - self.shift[np.clip(plain, 0, len(self.shift) - 1)]


def fill_from_past(values: Floats, per_day: int) -> Floats:
    """Fill each gap with the values of a week earlier, or else a day, or else the last one.

    The copy starts at the level where the measurements stopped, and that offset fades within days.
    Nothing later than a gap is used, so filling cannot leak the future into a forecast. Only values
    before the first measurement, which the load never has, take that measurement.
    """
    filled = np.array(values, float)
    missing = np.isnan(filled)
    first = int(missing.argmin())
    filled[:first] = filled[first]
    edges = np.flatnonzero(np.diff(missing, prepend=False, append=False)).reshape(-1, 2)
    for start, end in edges[edges[:, 0] > 0]:
        period = next((p for p in (7 * per_day, per_day) if start - p > first), 1)
        ahead = np.arange(end - start)
        offset = filled[start - 1] - filled[start - 1 - period] if period > 1 else 0.0
        fading = np.exp(-ahead / (2 * per_day))
        filled[start:end] = filled[start - period + ahead % period] + offset * fading
    return filled


def trailing_mean(values: Floats, width: int) -> Floats:
    """The mean of each value and the `width - 1` before it, leaving out NaN."""
    return np.asarray(pd.Series(values).rolling(width, min_periods=1).mean())
