"""Regions' public holidays, half days and weekends, and users' own lists of dates."""

import calendar
import datetime
import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, lru_cache
from pathlib import Path
from typing import Any

import holidays
import numpy as np
import pandas as pd
from holidays.registry import EntityLoader

from evofuzzy.arrays import Flags
from evofuzzy.errors import InputError, suggest

#: Put before the name of a column of holidays that could be taken for something else.
COLUMN = "column:"
_REGION = re.compile(r"([A-Za-z]{2,3})(?:-(\w[\w ]*))?")
_DATE = re.compile(r"\d{4}-\d\d-\d\d")
# The `holidays` package has no calendars for these states, but they keep clocks of their own.
_STATES_WITH_CLOCKS = {"MX": ("BCN", "ROO", "SON")}


@dataclass(frozen=True)
class Year:
    """One entry for each day. `names` has the holiday's name, or "" on other days."""

    names: list[str]
    half_day: Flags
    #: The weekdays, from Monday as 0, that make up the weekend on that date: (days, 7).
    weekend: Flags
    #: Weekend days that are worked, in exchange for a bridge day.
    worked: Flags


@cache
def _countries() -> frozenset[str]:
    return frozenset(EntityLoader.get_country_codes())


def is_region(name: str) -> bool:
    """Whether `name` is meant as a country or subdivision, such as GB or AU-NSW, not a column."""
    match = _REGION.fullmatch(name)
    if match is None:
        return False
    return match[1].upper() in _countries() or (bool(match[2]) and " " not in name)


def is_date(name: str) -> bool:
    return _DATE.fullmatch(name) is not None


def is_file(name: str) -> bool:
    """Whether `name` is meant as a file of dates. A column's name has no such suffix."""
    suffixes = ".csv", ".tsv", ".txt", ".dat", ".xlsx", ".gz"
    return Path(name).suffix.lower() in suffixes and not name.startswith(COLUMN)


def columns_among(sources: Sequence[str]) -> list[str]:
    """The names of the columns that these sources of holidays stand for."""
    named = (name for name in sources if not (is_region(name) or is_date(name) or is_file(name)))
    return [name.removeprefix(COLUMN) for name in named]


def ambiguous_among(sources: Sequence[str]) -> list[str]:
    """Those that name a country, unless the data has a column of marks by that name, such as BH."""
    return [name for name in sources if is_region(name) and name.isalpha()]


@lru_cache(maxsize=256)
def region_codes(region: str) -> tuple[str, str | None]:
    """The two-letter country and the subdivision, however `region` spells them."""
    country, _, part = region.partition("-")
    if country.upper() not in _countries():
        raise InputError(
            f"There is no holiday calendar for {region!r}. Give an ISO country code, perhaps with "
            "a subdivision: GB, DE-BY, AU-NSW."
        )
    whole = holidays.country_holidays(country.upper())
    codes = [*whole.subdivisions, *_STATES_WITH_CLOCKS.get(whole.country, ())]
    spellings = {code: code for code in (*getattr(whole, "_deprecated_subdivisions", ()), *codes)}
    for spelling, code in (dict(whole.subdivisions_aliases) | spellings).items():
        if spelling.casefold() == part.casefold():
            return whole.country, code
    if part:
        cure = suggest(region, [country, *(f"{country}-{code}" for code in codes)])
        raise InputError(f"There is no holiday calendar for {region!r}. {cure}")
    return whole.country, None


def public_holidays(region: str, years: Any = (), **options: Any) -> holidays.HolidayBase:
    """The calendar of a region."""
    country, part = region_codes(region)
    part = None if part in _STATES_WITH_CLOCKS.get(country, ()) else part
    return holidays.country_holidays(country, subdiv=part, years=years, **options)


def on_holiday(region: str, local: pd.DatetimeIndex) -> Flags:
    """Which of the local times fall on a public holiday."""
    dates = public_holidays(region, range(local[0].year, local[-1].year + 1))
    return np.isin(local.to_numpy().astype("datetime64[D]"), np.array(list(dates), "datetime64[D]"))


@lru_cache(maxsize=256)
def keeps_christmas(region: str) -> bool:
    return "2024-12-25" in public_holidays(region)


@lru_cache(maxsize=1024)
def region_year(region: str, year: int) -> Year:
    # Models refer to holidays by name, so the names must not follow the user's locale.
    known = public_holidays(region)
    language = "en_US" if "en_US" in known.supported_languages else known.default_language
    days_off = public_holidays(region, year, language=language)
    halves: Any = ()
    if "half_day" in known.supported_categories:
        halves = public_holidays(region, year, categories="half_day")
    first = datetime.date(year, 1, 1)
    dates = [first + datetime.timedelta(day) for day in range(365 + calendar.isleap(year))]
    names = [re.sub(r" \(.*?\)", "", days_off.get(date, "")).partition(";")[0] for date in dates]
    resting = np.array([days_off.is_weekend(date) for date in dates])
    # Each day takes its weekend from the seven days that start with it, or end the year.
    week = np.minimum(np.arange(len(dates)), len(dates) - 7)[:, None] + np.arange(7)
    weekend = np.zeros(week.shape, bool)
    np.put_along_axis(weekend, (week + first.weekday()) % 7, resting[week], axis=1)
    return Year(
        names,
        np.array([date in halves and not name for date, name in zip(dates, names)]),
        weekend,
        np.array([date in days_off.weekend_workdays for date in dates]),
    )
