"""Weekends, holidays, bridge days, eves and half days, as one measure of rest.

Rest is 0 on a working day and 1 on a Sunday. A special day adds its *depth* to that. Each kind of
day starts from a usual depth, which the training period corrects: Christmas is deeper than
Columbus Day.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from evofuzzy.arrays import Flags, Floats, Integers
from evofuzzy.forecasting.inputs.history import History
from evofuzzy.series import calendar

# The usual depth of each class of day, and how far the class, and each day in it, may differ.
_CLASSES = {
    "holiday": (0.9, 0.3, 0.3),
    "listed": (0.9, 1.0, 0.15),
    "half day": (0.6, 0.3, 0.3),
    "bridge": (0.3, 0.2, 0.15),
    "eve": (0.0, 0.1, 0.15),
    "day after": (0.0, 0.1, 0.15),
    "year end": (0.5, 0.3, 0.2),
    "worked weekend": (0.2, 0.3, 0.0),
}
_AFTERNOON = 13
_FIRST_WEEKEND_DAY = 0.6
# A holiday takes little more off a day that is free anyway.
_WEEKEND_DAMPING = 0.8
_MARGIN_DAYS = 2
_BLOCK_DAYS = 64


@dataclass(frozen=True)
class SpecialDays:
    """Arrays have an entry for each row of a history.

    `weekly` is the rest without special days, and `weekday` counts from the first working day.
    `usual` is the depth before correction. `kinds` has the days of each kind, among the `count` that
    `day` counts, and how far that kind's depth may differ. `marks` has the holiday columns.
    """

    count: int
    day: Integers
    weekly: Floats
    weekday: Integers
    afternoon: Flags
    half_day: Flags
    usual: Floats
    kinds: Mapping[str, tuple[list[int], float]]
    marks: Mapping[str, Floats]

    @classmethod
    def of(
        cls, history: History, sources: Sequence[str], ignored: Sequence[str] = ()
    ) -> "SpecialDays":
        # Whole blocks of days, so that one day's forecast can reuse the table of the last.
        first = (int(history.day.min()) - _MARGIN_DAYS) // _BLOCK_DAYS * _BLOCK_DAYS
        count = ((int(history.day.max()) + _MARGIN_DAYS - first) // _BLOCK_DAYS + 1) * _BLOCK_DAYS
        day, marks, listed = history.day - first, {}, []
        for name in calendar.columns_among(sources):
            marks[name] = _marks(history.data.columns[name], day)
            marked = 2 * np.bincount(day, marks[name]) > np.bincount(day)
            listed.append((name, tuple(np.flatnonzero(marked).tolist())))
        table = _table(first, count, tuple(sources), tuple(listed), tuple(ignored))
        weekly, weekday = table.weekly
        afternoon = 24 * history.phase >= (_AFTERNOON if history.per_day > 1 else 0)
        half_day, usual = table.half_day[day], table.depth[day]
        by_row = weekly[day], weekday[day], afternoon, half_day, usual
        return cls(count, day, *by_row, table.kinds, marks)

    @property
    def room(self) -> Floats:
        """The rest that a depth of 1 adds to each row."""
        return np.asarray((1 - _WEEKEND_DAMPING * self.weekly) * (self.afternoon | ~self.half_day))

    def first_corrections(self, seen: Integers) -> dict[str, float]:
        """The year does not end slack where Christmas Day, among the rows `seen`, was no holiday."""
        worked, _ = self.kinds.get("year end: 12-25", ([], 0.0))
        return (
            {"year end": -_CLASSES["year end"][0]} if np.isin(worked, self.day[seen]).any() else {}
        )

    def depth(self, corrections: Mapping[str, float]) -> Floats:
        by_day = np.zeros(self.count)
        for key, (days, _) in self.kinds.items():
            if key in corrections:
                by_day[days] += corrections[key]
        return np.asarray(self.usual + by_day[self.day])


def _marks(column: Floats, day: Integers) -> Floats:
    """1 where the column is not 0. A value holds until the next one, or the end of its day."""
    last = np.maximum.accumulate(np.arange(len(column)) * ~np.isnan(column))
    return np.asarray((np.nan_to_num(column[last]) != 0) & (day[last] == day), float)


@lru_cache(maxsize=64)
def _table(
    first: int,
    count: int,
    sources: tuple[str, ...],
    listed: tuple[tuple[str, tuple[int, ...]], ...],
    ignored: tuple[str, ...],
) -> "_Days":
    """`listed` has the days that each holiday column marks."""
    days = np.arange(first, first + count)
    table, regions = _Days(days), list(filter(calendar.is_region, sources))
    for region in regions:
        table.add_region(region)
    dates = np.array(list(filter(calendar.is_date, sources)), "datetime64[D]").astype(int)
    for name, marked in ("dates", np.flatnonzero(np.isin(days, dates)).tolist()), *listed:
        table.add_listed(name, marked)
    christmas = any(map(calendar.keeps_christmas, regions)) if regions else bool(sources)
    table.add_neighbours(christmas, ignored)
    return table


class _Days:
    """What is special about each of a run of days."""

    def __init__(self, days: Integers) -> None:
        self._dates = days.astype("datetime64[D]")
        self._weekday = (days + 3) % 7
        self._weekend = np.tile(np.arange(7) > 4, (len(days), 1))
        self._worked = np.zeros(len(days), bool)
        self._has_region = False
        self._names: dict[int, str] = {}
        self.half_day = np.zeros(len(days), bool)
        self.depth = np.zeros(len(days))
        self.kinds: dict[str, tuple[list[int], float]] = {}

    def _add(self, day: int, group: str, name: str, label: str = "") -> None:
        usual, *leeways = _CLASSES[group]
        self.depth[day] = max(self.depth[day], usual)
        label = label or group
        for key, leeway in zip((label, f"{label}: {name}"), leeways):
            self.kinds.setdefault(key, ([], leeway))[0].append(day)

    def _month_day(self, day: int) -> str:
        return str(self._dates[day])[5:]

    def add_region(self, region: str) -> None:
        """The first region also sets the weekend."""
        first, last = self._dates[[0, -1]].astype("datetime64[Y]")
        years = [calendar.region_year(region, y.item().year) for y in np.arange(first, last + 1)]
        span = np.arange(len(self._dates)) + (self._dates[0] - first).astype(int)

        def joined(part: str) -> np.ndarray:
            return np.concatenate([getattr(year, part) for year in years])[span]

        if not self._has_region:
            self._weekend, self._worked, self._has_region = (
                joined("weekend"),
                joined("worked"),
                True,
            )
        names = [name for year in years for name in year.names][span[0] : span[-1] + 1]
        for day, name in enumerate(names):
            if name and day not in self._names:
                self._names[day] = name
                self._add(day, "holiday", name)
        self.half_day |= joined("half_day")

    def add_listed(self, source: str, listed: Sequence[int]) -> None:
        for day in listed:
            if day not in self._names:
                self._names[day] = self._month_day(day)
                self._add(day, "listed", self._names[day], f"listed in {source}")

    def add_neighbours(self, christmas: bool, ignored: Sequence[str]) -> None:
        """The days that are special because of the holidays around them."""
        holiday = np.zeros(len(self._dates), bool)
        holiday[list(self._names)] = True
        free = holiday | (self._weekend[np.arange(len(holiday)), self._weekday] & ~self._worked)
        before, after = np.append(holiday[1:], False), np.append(False, holiday[:-1])
        bridge = ~free & np.roll(free, 1) & np.roll(free, -1) & (before | after)
        since_new_year = (self._dates - self._dates.astype("datetime64[Y]")).astype(int)
        to_new_year = (self._dates.astype("datetime64[Y]") + 1 - self._dates).astype(int)
        year_end = ((to_new_year <= 8) | (since_new_year < 2)) & christmas
        # Around Christmas the whole day is slack, whatever the law says of its morning.
        self.half_day &= ~(holiday | year_end)
        groups = {
            "half day": self.half_day,
            "bridge": bridge,
            "eve": before,
            "day after": after,
            "year end": year_end,
            "worked weekend": self._worked,
        }
        for group, marked in groups.items():
            for day in np.flatnonzero(marked & ~holiday & (group not in ignored)).tolist():
                neighbour = day - 1 if group == "day after" or not before[day] else day + 1
                name = self._names.get(neighbour) if group != "year end" else None
                self._add(day, group, name or self._month_day(day))

    @cached_property
    def weekly(self) -> tuple[Floats, Integers]:
        """The rest that the week alone gives, and each day's place in the working week."""
        weekend, days = self._weekend, np.arange(len(self._dates))
        starts = (np.roll(weekend, 1, axis=1) & ~weekend).argmax(axis=1)
        free = weekend[days, self._weekday] & ~self._worked
        # Of two days, the day of worship is the quieter.
        lesser = (self._weekday == np.where(weekend[:, 3], 3, 5)) & (weekend.sum(axis=1) > 1)
        place = np.where(self._worked, 3, (self._weekday - starts) % 7)
        return np.where(lesser, _FIRST_WEEKEND_DAY, 1.0) * free, place
