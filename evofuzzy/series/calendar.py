"""Public holidays, and the clock that people live by."""

import re
import zoneinfo
from importlib import resources
from typing import Any

import holidays
import numpy as np
import pandas as pd

from evofuzzy.arrays import Flags, Floats
from evofuzzy.errors import InputError, suggest

# Only the dates of daylight saving matter, so one zone stands for all that share its dates.
_CLOCKS = {
    "AU": "Australia/Sydney",
    "AU-NT": "Australia/Darwin",
    "AU-QLD": "Australia/Brisbane",
    "AU-SA": "Australia/Adelaide",
    "AU-TAS": "Australia/Hobart",
    "AU-VIC": "Australia/Melbourne",
    "AU-WA": "Australia/Perth",
    "BR": "America/Sao_Paulo",
    "CA": "America/Toronto",
    "CA-SK": "America/Regina",
    "UK": "Europe/London",
    "US-AZ": "America/Phoenix",
    "US-HI": "Pacific/Honolulu",
}
_REGION = re.compile(r"([A-Za-z]{2,3})(?:-(\w+))?")


def is_region(name: str) -> bool:
    """Whether `name` is meant as a country or subdivision, such as GB or AU-NSW, not a column."""
    match = _REGION.fullmatch(name)
    return match is not None and (bool(match[2]) or name.upper() in _regions())


def _regions() -> dict[str, list[str]]:
    return dict(holidays.list_supported_countries())


def public_holidays(region: str, years: Any = ()) -> holidays.HolidayBase:
    """The calendar of a region."""
    country, _, part = region.upper().partition("-")
    try:
        return holidays.country_holidays(country, subdiv=part or None, years=years)
    except NotImplementedError:
        known = _regions()
        if country in known:
            cure = suggest(region, [country, *(f"{country}-{part}" for part in known[country])])
        else:
            cure = "Give an ISO country code, perhaps with a subdivision: GB, DE-BY, AU-NSW."
        raise InputError(f"There is no holiday calendar for {region!r}. {cure}") from None


def on_holiday(region: str, local: pd.DatetimeIndex) -> Flags:
    """Which of the local times fall on a public holiday."""
    dates = public_holidays(region, range(local[0].year, local[-1].year + 1))
    return np.isin(local.to_numpy().astype("datetime64[D]"), np.array(list(dates), "datetime64[D]"))


def region_clock(region: str) -> str | None:
    """A time zone that keeps the region's daylight saving."""
    country = region.upper().partition("-")[0]
    if zone := _CLOCKS.get(region.upper(), _CLOCKS.get(country)):
        return zone
    table = resources.files("tzdata.zoneinfo").joinpath("zone.tab").read_text(encoding="utf-8")
    rows = (line.split("\t") for line in table.splitlines())
    return next((row[2] for row in rows if row[0] == country), None)


def check_zone(name: str) -> None:
    try:
        zoneinfo.ZoneInfo(name)
    except (zoneinfo.ZoneInfoNotFoundError, ValueError, OSError):
        raise InputError(f"{name!r} is no time zone. Give one such as Europe/Berlin.") from None


def local_times(times: pd.DatetimeIndex, clock: str | None) -> pd.DatetimeIndex:
    """What the wall clock in the zone `clock` shows, without a zone; or the stamps as they are.

    Stamps without a zone are taken to be in that zone's standard time all year.
    """
    if clock is None:
        return times.tz_localize(None)
    if times.tz is not None:
        return times.tz_convert(clock).tz_localize(None)
    zone, local = zoneinfo.ZoneInfo(clock), times.to_numpy().copy()
    for year in range(times[0].year, times[-1].year + 1):
        standard = min(zone.utcoffset(pd.Timestamp(year, m, 1).to_pydatetime()) for m in (1, 7))  # type: ignore[type-var]
        within = times.year == year
        instants = (times[within] - standard).tz_localize("UTC")
        local[within] = instants.tz_convert(zone).tz_localize(None).to_numpy()
    return pd.DatetimeIndex(local)


def follows_clock(load: Floats, times: pd.DatetimeIndex, clock: str) -> bool:
    """Whether the daily shape of `load` moves against its stamps when `clock` changes.

    It does where the stamps keep standard time all year, as AEMO's do, and does not where they
    already show the wall clock. Without a clock change in the data, the answer is no.
    """
    step = times[1] - times[0]
    shift = ((local_times(times, clock) - times.tz_localize(None)) // step).to_numpy()
    changes, week = np.diff(load, prepend=np.nan), pd.Timedelta(days=7) // step
    # The morning rise is people getting up. Dusk and water heaters' timers ignore the clock.
    morning = (times.hour >= 4) & (times.hour < 9)
    evidence = 0.0
    for back in week, 2 * week:
        rows = back + np.flatnonzero(shift[back:] != shift[: max(len(shift) - back, 0)])
        rows = rows[morning[rows]]
        moved = np.clip(rows - back + shift[rows] - shift[rows - back], 0, len(load) - 1)
        gains = np.abs(changes[rows] - changes[rows - back]) - np.abs(
            changes[rows] - changes[moved]
        )
        evidence += float(np.nansum(gains))
    return evidence > 0
