"""A dataset with the wall clock of each of its rows."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from evofuzzy.arrays import Floats, Integers
from evofuzzy.forecasting.dataset import Dataset
from evofuzzy.forecasting.grid import DAY, microseconds, stamps_of
from evofuzzy.series.clock import local_times

_DAY = microseconds(DAY)


def season_angles(days: Integers) -> Floats:
    """The time of year of days since 1970, as an angle that is 0 at New Year."""
    return 2 * np.pi * (days / 365.2425 % 1)


@dataclass(frozen=True)
class History:
    """`local` is the wall clock, and `shift` its lead over the grid in steps."""

    data: Dataset
    local: pd.DatetimeIndex
    shift: Integers

    @classmethod
    def of(cls, data: Dataset, clock: str | None) -> "History":
        local = local_times(data.times, None if data.per_day == 1 else clock)
        stamps = stamps_of(local)
        steps = np.rint((stamps - stamps[0]) / microseconds(data.step)).astype(np.intp)
        return History(data, local, steps - np.arange(len(data)))

    def __len__(self) -> int:
        return len(self.shift)

    @property
    def step(self) -> pd.Timedelta:
        return self.data.step

    @property
    def per_day(self) -> int:
        return self.data.per_day

    @cached_property
    def day(self) -> Integers:
        """The local date, in days since 1970."""
        return stamps_of(self.local) // _DAY

    @cached_property
    def slot(self) -> Integers:
        """Which of the day's steps each row is on the local clock."""
        return stamps_of(self.local) % _DAY * self.per_day // _DAY

    @cached_property
    def phase(self) -> Floats:
        """The local time as a share of the day."""
        return self.slot / self.per_day

    @cached_property
    def weekday(self) -> Integers:
        """From Monday as 0."""
        return (self.day + 3) % 7

    def steps(self, hours: float) -> int:
        """A duration in whole steps, at least one."""
        return max(1, round(hours * self.per_day / 24))
