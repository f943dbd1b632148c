"""The clock that people live by, which the stamps in a file need not follow."""

import zoneinfo
from functools import cache
from importlib import resources

import numpy as np
import pandas as pd

from evofuzzy.arrays import Floats
from evofuzzy.errors import InputError

# Where the country's first zone in the tz database is not the one. Only the dates of daylight
# saving matter, so one zone stands for all that share its dates.
_ZONES = {
    "America/Phoenix": "US-AZ",
    "America/Puerto_Rico": "US-PR US-VI",
    "America/Regina": "CA-SK",
    "America/Sao_Paulo": "BR",
    "America/Tijuana": "MX-BCN",
    "America/Hermosillo": "MX-SON",
    "America/Cancun": "MX-ROO",
    "America/Toronto": "CA",
    "America/Whitehorse": "CA-YT",
    "Atlantic/Azores": "PT-20",
    "Atlantic/Canary": "ES-CN",
    "Australia/Adelaide": "AU-SA",
    "Australia/Brisbane": "AU-QLD AU-Brisbane",
    "Australia/Darwin": "AU-NT",
    "Australia/Hobart": "AU-TAS",
    "Australia/Melbourne": "AU-VIC",
    "Australia/Perth": "AU-WA",
    "Australia/Sydney": "AU",
    "Europe/Kyiv": "UA",
    "Europe/Moscow": "RU",
    "Pacific/Guam": "US-GU US-MP",
    "Pacific/Honolulu": "US-HI",
    "Pacific/Pago_Pago": "US-AS",
}
_CLOCKS = {code: zone for zone, codes in _ZONES.items() for code in codes.split()}


@cache
def region_clock(country: str, subdivision: str | None) -> str | None:
    """A time zone that keeps the daylight saving of a region, given by its ISO codes."""
    if zone := _CLOCKS.get(f"{country}-{subdivision}", _CLOCKS.get(country)):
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
    years = times.year.to_numpy()
    for year in range(years[0], years[-1] + 1):
        standard = min(zone.utcoffset(pd.Timestamp(year, m, 1).to_pydatetime()) for m in (1, 7))  # type: ignore[type-var]
        within = years == year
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
