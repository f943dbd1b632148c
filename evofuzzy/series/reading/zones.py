"""Time zones: their names, their offsets over time, and which one a file's offsets belong to.

An instant is a count of seconds since 1970 in UTC. A wall time is the same count on a local clock.
"""

import datetime
import re
import zoneinfo
from dataclasses import dataclass
from difflib import get_close_matches
from typing import Self

import numpy as np
import pandas as pd

from evofuzzy.errors import InputError
from evofuzzy.series.reading.dates import DAY

Zone = datetime.tzinfo

# Hours east of Greenwich. None marks letters that several zones use, or that name no season.
ABBREVIATIONS: dict[str, float | None] = {
    **{"Z": 0, "UTC": 0, "GMT": 0, "WET": 0, "WEST": 1, "BST": 1, "CET": 1, "CEST": 2},
    **{"MEZ": 1, "MESZ": 2, "EET": 2, "EEST": 3, "MSK": 3, "SAST": 2, "JST": 9, "KST": 9},
    **{"SGT": 8, "HKT": 8, "AWST": 8, "ACST": 9.5, "ACDT": 10.5, "AEST": 10, "AEDT": 11},
    **{"NZST": 12, "NZDT": 13, "NST": -3.5, "NDT": -2.5, "ADT": -3, "BRT": -3, "EST": -5},
    **{"EDT": -4, "CDT": -5, "MST": -7, "MDT": -6, "PST": -8, "PDT": -7, "AKST": -9, "AKDT": -8},
    **{"HST": -10, "CST": None, "AST": None, "IST": None, "EPT": None, "CPT": None, "PPT": None},
}
# One zone for each usual set of clock changes.
USUAL_ZONES = (
    *("Europe/Berlin", "Europe/London", "Europe/Helsinki", "America/New_York", "America/Chicago"),
    *("America/Denver", "America/Los_Angeles", "America/Halifax", "America/St_Johns"),
    *("America/Anchorage", "Australia/Sydney", "Australia/Adelaide", "Pacific/Auckland"),
    *("America/Sao_Paulo", "America/Santiago", "America/Mexico_City", "Asia/Jerusalem"),
)
_SEASONAL = {"CET": "Europe/Brussels", "EET": "Europe/Athens", "WET": "Europe/Lisbon"}


def read_offset(text: str) -> int | None:
    """Seconds east of Greenwich in "+10:00", "-0500" or "UTC+1"."""
    match = re.fullmatch(r"(?:UTC|GMT)? ?([-+])(\d\d?)(?::?([0-5]\d))?", text, re.IGNORECASE)
    if match is None:
        return None
    return (3600 * int(match[2]) + 60 * int(match[3] or 0)) * (-1 if match[1] == "-" else 1)


def fixed_zone(seconds: float) -> Zone:
    return datetime.timezone(datetime.timedelta(seconds=seconds))


def read_zone(name: str) -> Zone:
    """The zone with this IANA name, abbreviation or offset."""
    name = name.strip()
    offset = read_offset(name)
    if offset is not None and abs(offset) <= 14 * 3600:
        return fixed_zone(offset)
    if name.upper() not in _SEASONAL and (hours := ABBREVIATIONS.get(name.upper())) is not None:
        return fixed_zone(3600 * hours)
    try:
        return zoneinfo.ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        known = {key.lower(): key for key in sorted(zoneinfo.available_timezones())}
    spelt = name.lower().replace(" ", "_")
    if spelt in known:
        return zoneinfo.ZoneInfo(known[spelt])
    near = [key for key in known if key.endswith(f"/{spelt}")] or get_close_matches(spelt, known)
    cure = f"Did you mean {known[near[0]]!r}?" if near else "Give one like Europe/Berlin or +10:00."
    raise InputError(f"timezone cannot be {name!r}. {cure}")


def zone_in_name(column: str) -> Zone | None:
    """The zone that a column's name declares, as "HourUTC" and "Time (CET)" do."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|_", " ", column).upper()
    if seasonal := re.search(r"\b(CET|EET|WET)\b", spaced):
        return zoneinfo.ZoneInfo(_SEASONAL[seasonal[1]])
    match = re.search(r"\b(?:UTC|GMT)\b ?([-+][\d:]+)?", spaced)
    if match is None or re.search(r"\bBST\b", spaced):
        return None
    offset = read_offset(match[1] or "+0")
    return None if offset is None or abs(offset) > 14 * 3600 else fixed_zone(offset)


def offsets_of(labels: list[str], zone: Zone | None) -> np.ndarray:
    """Seconds east for each offset or abbreviation; NaN if it is empty or open to doubt."""
    hours = dict(ABBREVIATIONS)
    for summer, winter, offset in (("CDT", "CST", -6), ("ADT", "AST", -4)):
        if summer in labels:
            hours[winter] = offset
    for month in (1, 7) if zone else ():
        moment = datetime.datetime(2020, month, 1, tzinfo=zone)
        hours[moment.tzname() or ""] = _offsets(np.array([moment.timestamp()]), zone)[0] / 3600
    known = {label: 3600 * value for label, value in hours.items() if value is not None}
    return np.array([known.get(label, read_offset(label)) for label in labels], float)


def _offsets(instants: np.ndarray, zone: Zone | None) -> np.ndarray:
    seconds = instants.astype(np.int64)
    local = pd.DatetimeIndex(seconds.astype("datetime64[s]"), tz="UTC").tz_convert(zone)
    return local.tz_localize(None).to_numpy().astype("datetime64[s]").astype(np.int64) - seconds


@dataclass(frozen=True)
class Seasons:
    """A zone over a span of time: `offsets[i]` holds up to the instant `changes[i]`."""

    changes: np.ndarray
    offsets: np.ndarray

    @classmethod
    def of(cls, zone: Zone, times: np.ndarray) -> Self:
        days = np.arange(times.min() // DAY - 2, times.max() // DAY + 3).astype(np.int64) * DAY
        daily = _offsets(days, zone)
        before = np.flatnonzero(np.diff(daily))
        probes = days[before, None] + np.arange(0, DAY + 1, 900)
        changed = _offsets(probes.ravel(), zone).reshape(probes.shape) != daily[before, None]
        changes = probes[np.arange(len(before)), changed.argmax(axis=1)]
        return cls(changes, np.append(daily[before], daily[-1]))

    def at(self, instants: np.ndarray) -> np.ndarray:
        """The offset in force at each instant."""
        return self.offsets[np.searchsorted(self.changes, instants, "right")]

    def around(self, wall: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The first and last season that each wall time can lie in.

        The first is the smaller where the clock shows the time twice, and the larger where never.
        """
        first = np.searchsorted(self.changes + self.offsets[:-1], wall, "right")
        return first, np.searchsorted(self.changes + self.offsets[1:], wall, "right")


def day_lengths(midnights: np.ndarray, zone: Zone) -> np.ndarray:
    """The seconds in each day that begins at one of these wall times."""
    seasons = Seasons.of(zone, midnights)
    start, end = (np.minimum(*seasons.around(each)) for each in (midnights, midnights + DAY))
    return DAY + seasons.offsets[start] - seasons.offsets[end]


def matching_zone(instants: np.ndarray, offsets: np.ndarray) -> Zone | None:
    """A zone that has these offsets at these instants."""
    if offsets.min() == offsets.max():
        return fixed_zone(float(offsets[0]))
    turns = np.flatnonzero(np.diff(offsets))[:500]
    rows = np.concatenate([turns, turns + 1, np.linspace(0, len(offsets) - 1, 500).astype(int)])
    instants, offsets = instants[rows], offsets[rows]
    for name in USUAL_ZONES:
        zone = zoneinfo.ZoneInfo(name)
        # The instant of a change may be written with the offset before it or the one after.
        if (
            (_offsets(instants, zone) == offsets) | (_offsets(instants - 1, zone) == offsets)
        ).all():
            return zone
    return None


def spoken(time: float, zone: Zone | None = None) -> str:
    """A wall time, or an instant in `zone`, for a message."""
    stamp = pd.Timestamp(int(time), unit="s", tz=zone)
    return str(stamp.isoformat(" ", "seconds" if stamp.second else "minutes"))
