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
    """`wall` has the stamps on the `clock`, and `shift` their lead over the grid in steps."""

    data: Dataset
    clock: str | None
    wall: Integers
    shift: Integers

    @classmethod
    def of(cls, data: Dataset, clock: str | None) -> "History":
        clock = None if data.per_day == 1 else clock
        if clock is None and data.start.tz is None:
            return History(data, None, data.stamps, np.zeros(len(data), np.intp))
        wall = stamps_of(local_times(data.times, clock))
        steps = np.rint((wall - wall[0]) / microseconds(data.step)).astype(np.intp)
        return History(data, clock, wall, steps - np.arange(len(data)))

    @cached_property
    def local(self) -> pd.DatetimeIndex:
        return local_times(self.data.times, self.clock)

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
        return self.wall // _DAY

    @cached_property
    def slot(self) -> Integers:
        """Which of the day's steps each row is on the local clock."""
        return (self.wall - self.day * _DAY) * self.per_day // _DAY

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
