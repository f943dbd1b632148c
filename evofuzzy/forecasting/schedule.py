"""When forecasts are issued, what is known then, and how far they reach.

A forecast's *origin* is the row of the newest load that it may use, and its *lead* the steps from
there. Issue times and calendar days are those of the data's own stamps.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from evofuzzy.arrays import Integers, spread_rows
from evofuzzy.errors import InputError
from evofuzzy.forecasting.dataset import Dataset
from evofuzzy.forecasting.grid import DAY, HOUR, microseconds, spell, stamps_of, times_of
from evofuzzy.forecasting.settings import ForecastSettings, duration, time_of_day

_DAY = microseconds(DAY)
_COMPARED_ROWS = 2000
_FIRST_HOUR = 0.12
# Data that ends this close to an issue is meant for it, whichever calendar day it ends on.
_NEAR = microseconds(3 * HOUR)
# Two steps for sequences that spread evenly, and are in step with no cycle nor with each other.
_IRRATIONALS = (2**0.5 - 1, 3**0.5 - 1)


class Pairs(NamedTuple):
    """Forecasts of `rows` from `origins`. `issued` holds the stamps of their issues."""

    origins: Integers
    rows: Integers
    issued: Integers

    @property
    def leads(self) -> Integers:
        return self.rows - self.origins

    def take(self, which: Any) -> "Pairs":
        return Pairs(*(part[which] for part in self))

    def joined(self, others: "Pairs") -> "Pairs":
        return Pairs(*map(np.concatenate, zip(self, others)))

    def moved(self, rows: int) -> "Pairs":
        return Pairs(self.origins + rows, self.rows + rows, self.issued)


def schedule_of(settings: ForecastSettings, step: pd.Timedelta) -> "Rolling | Daily":
    horizon, delay = (pd.Timedelta(duration(getattr(settings, k), k)) for k in ("horizon", "delay"))
    if settings.issue_at is not None:
        at = time_of_day(settings.issue_at, "issue_at")
        return Daily(microseconds(at), horizon // DAY, microseconds(delay))
    for key, length in ("horizon", horizon), ("delay", delay):
        if length % step:
            raise InputError(
                f"{key} is {getattr(settings, key)}, which is no whole number of the data's steps "
                f"of {spell(step)}."
            )
    return Rolling((horizon + delay) // step, microseconds(delay))


@dataclass(frozen=True)
class Rolling:
    """A forecast may be issued at any step, and reaches `lag` steps beyond its origin."""

    lag: int
    delay: int

    def longest_lead(self, data: Dataset) -> int:
        return self.lag

    def _from(self, data: Dataset, origins: Integers, rows: Integers) -> Pairs:
        return Pairs(origins, rows, data.stamps[np.maximum(origins, 0)] + self.delay)

    def tested(self, data: Dataset, rows: Integers) -> Pairs:
        """The forecast of each row that a test scores. An origin before the data is negative."""
        return self._from(data, rows - self.lag, rows)

    def monitored(self, data: Dataset, rows: Integers) -> Pairs:
        """The forecast of each row whose error tells the model how it is doing."""
        return self._from(data, rows - min(self.lag, data.per_day), rows)

    def monitored_leads(self, lag: int, per_day: int) -> tuple[int, int]:
        """Their shortest and longest lead, given the longest of all."""
        return min(lag, per_day), min(lag, per_day)

    def following(self, data: Dataset, newest: int) -> Pairs:
        """The forecasts that are due when the load is known up to `newest`."""
        return self._from(data, np.full(self.lag, newest), newest + 1 + np.arange(self.lag))

    def sampled(self, data: Dataset, rows: Integers, count: int) -> Pairs:
        """About `count` forecasts of `rows` in time order, with every lead among them.

        Errors change fastest over the first leads, so half are spread evenly on a log scale, and the
        first hour gets more still.
        """
        chosen = rows[np.arange(count) * len(rows) // count]
        if len(rows) > count:
            chosen = rows[spread_rows(len(rows), count)]
        share, coin = (np.arange(len(chosen)) * step % 1 for step in _IRRATIONALS)
        leads = np.where(
            coin < (1 + _FIRST_HOUR) / 2, (self.lag + 1) ** share, 1 + self.lag * share
        ).astype(int)
        first_hour = min(max(data.per_day // 24, 1), self.lag)
        leads = np.where(coin < _FIRST_HOUR, 1 + (first_hour * share).astype(int), leads)
        chosen, leads = np.divmod(np.unique(chosen * (self.lag + 1) + leads), self.lag + 1)
        return self._from(data, chosen - leads, chosen)

    def by_lead(self, data: Dataset, rows: Integers) -> Pairs:
        """Forecasts of `rows` at a few leads from the first to the last, to compare their errors."""
        hours = np.array([1, 2, 3, 6, 12, 18, 24, 48, 72, 120, 168, 336]) * data.per_day // 24
        leads = np.unique(np.clip([1, *hours, self.lag], 1, self.lag))
        rows = np.repeat(rows[spread_rows(len(rows), _COMPARED_ROWS)], len(leads))
        return self._from(data, rows - np.resize(leads, len(rows)), rows)


@dataclass(frozen=True)
class Daily:
    """A forecast is issued each day `at` a time, and runs to the end of `days` more days.

    Its methods mean what those of `Rolling` do.
    """

    at: int
    days: int
    delay: int

    def longest_lead(self, data: Dataset) -> int:
        step, start = microseconds(data.step), data.start
        phase = microseconds(start.tz_localize(None) - pd.Timestamp(0)) % step
        last = ((self.days + 1) * _DAY - 1 - phase) // step
        offsets = {(start + month * 30 * DAY).utcoffset() for month in range(13 if start.tz else 1)}
        spare = -(-HOUR // data.step) if len(offsets) > 1 and data.per_day > 1 else 0
        return int(last - (self.at - self.delay - phase) // step + spare)

    def _issues(self, data: Dataset, days: Integers) -> tuple[Integers, Integers]:
        """The stamp and the origin of each day's issue.

        On the day that the clock skips the time, it is issued as the clock jumps; on the day that
        repeats it, the first time.
        """
        days, places = np.unique(days, return_inverse=True)
        issued = days * _DAY + self.at
        if zone := data.start.tz:
            wall, first = (
                pd.DatetimeIndex(issued.astype("datetime64[us]")),
                np.ones(len(days), bool),
            )
            issued = stamps_of(wall.tz_localize(zone, ambiguous=first, nonexistent="shift_forward"))
        origins = np.searchsorted(data.stamps, issued - self.delay, "right") - 1
        return issued[places], origins[places]

    def _issued_before(self, data: Dataset, rows: Integers, days: Any) -> Pairs:
        issued, origins = self._issues(data, _days(data, rows) - days)
        return Pairs(origins, rows, issued)

    def tested(self, data: Dataset, rows: Integers) -> Pairs:
        return self._issued_before(data, rows, self.days)

    def monitored(self, data: Dataset, rows: Integers) -> Pairs:
        return self._issued_before(data, rows, 1)

    def monitored_leads(self, lag: int, per_day: int) -> tuple[int, int]:
        return lag - self.days * per_day + 1, lag - (self.days - 1) * per_day

    def following(self, data: Dataset, newest: int) -> Pairs:
        """Those of the issue on the day that the data ends, or else of one within three hours."""
        today = _days(data, np.array([newest]), self.delay)[0]
        days = today + np.array([0, -1, 1])
        issued, origins = self._issues(data, days)
        which = int(np.argmax(np.abs(issued - self.delay - data.stamps[newest]) <= _NEAR))
        rows = origins[which] + 1 + np.arange(self.longest_lead(data) + 1)
        rows = rows[_days(data, rows) <= days[which] + self.days]
        return Pairs(np.full(len(rows), origins[which]), rows, np.full(len(rows), issued[which]))

    def sampled(self, data: Dataset, rows: Integers, count: int) -> Pairs:
        pairs = self._all(data, rows[spread_rows(len(rows), count)])
        return pairs.take(spread_rows(len(pairs.rows), count))

    def by_lead(self, data: Dataset, rows: Integers) -> Pairs:
        return self._all(data, rows[spread_rows(len(rows), 10 * _COMPARED_ROWS // self.days)])

    def _all(self, data: Dataset, rows: Integers) -> Pairs:
        """Every forecast that is ever made of those rows."""
        days = np.arange(-1 - self.delay // _DAY, self.days + 1)
        pairs = self._issued_before(data, np.repeat(rows, len(days)), np.tile(days, len(rows)))
        return pairs.take(pairs.leads > 0)


def _days(data: Dataset, rows: Integers, later: int = 0) -> Integers:
    """The calendar day of each row, or of the time that many microseconds later, since 1970."""
    if data.start.tz is None:
        return (data.stamps[rows] + later) // _DAY
    return stamps_of(times_of(data.stamps[rows] + later, data.start.tz).tz_localize(None)) // _DAY
