"""A history with its gaps filled, as the inputs at a fixed lag read it."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from evofuzzy.arrays import Flags, Floats, Integers
from evofuzzy.forecasting.design import Design
from evofuzzy.forecasting.inputs.history import History
from evofuzzy.forecasting.inputs.upsampling import upsampled
from evofuzzy.series.calendar import is_region, keeps_christmas, on_holiday, public_holidays


@dataclass(frozen=True)
class FilledHistory(History):
    """`load` and `exog` have their gaps filled from earlier values."""

    load: Floats
    exog: Mapping[str, Floats]
    holiday: Flags
    weekend: Flags
    keeps_christmas: bool

    @classmethod
    def filling(cls, history: History, design: Design) -> "FilledHistory":
        data, sources = history.data, design.settings.holidays
        weekend, holiday, christmas = [5, 6], np.zeros(len(data), bool), bool(sources)
        # Only the inputs of format 1 read the calendar, and that format has a single source.
        for source in sources[:1]:
            if is_region(source):
                weekend, christmas = list(public_holidays(source).weekend), keeps_christmas(source)
                holiday = on_holiday(source, history.local)
            elif source in data.columns:
                holiday = pd.Series(data.columns[source]).ffill().fillna(0).to_numpy() != 0
        exog = {
            name: data.columns[name] if design.version == 1 else upsampled(data, name, True)
            for name in design.settings.exog
        }
        return cls(
            data,
            history.clock,
            history.wall,
            history.shift,
            fill_from_past(data.load, history.per_day),
            {name: fill_from_past(values, history.per_day) for name, values in exog.items()},
            holiday,
            np.isin(history.weekday, weekend),
            christmas,
        )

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
