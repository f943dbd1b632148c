"""Times of day: 24- and 12-hour clocks, 24:00, offsets, zone abbreviations and ranges."""

import re
from dataclasses import dataclass

import numpy as np

from evofuzzy.series.reading.dates import DAY
from evofuzzy.series.reading.zones import ABBREVIATIONS, read_offset

_ZONE = rf"(?:(?:UTC|GMT) ?)?[-+]\d\d?(?::?\d\d)?\b|\(?(?:{'|'.join(ABBREVIATIONS)})\b\)?"
# This pattern is run by Arrow as well as by Python, so it keeps to the syntax that they share.
CLOCK = (
    r"\d\d?[AB]?:\d\d(?::\d\d(?:[.,]\d+)?)?(?: ?[AaPp]\.? ?[Mm]\b\.?)?"
    rf"(?: ?(?:{_ZONE})){{0,2}}(?: ?(?:DST|\*))?"
)
RANGE_MARK = r" ?(?:[-–—/~〜]|to|bis) ?"
_PARTS = re.compile(
    r"(?P<hour>\d\d?)(?P<pass>[AB])?(?:[:.h](?P<minute>\d\d)(?:[:.](?P<second>\d\d(?:[.,]\d+)?))?)?"
    r"(?: ?(?P<half>[AaPp])\.? ?[Mm]\b\.?)?"
    rf"(?: ?(?P<zone>{_ZONE})(?: ?(?:{_ZONE}))?)?(?: ?(?P<again>DST|\*)| ?Uhr| ?h)?"
    rf"(?P<range>{RANGE_MARK}\d.*)?"
)


@dataclass(frozen=True)
class Clocks:
    """For each text: seconds after midnight or NaN, the zone written with it or "", and whether
    it is marked as the second pass through an hour that daylight saving repeats."""

    seconds: np.ndarray
    zones: list[str]
    again: np.ndarray
    ranges: bool


def looks_like_clock(text: str) -> bool:
    text = " ".join(text.split())
    marked = re.search(r"\d[:h]\d\d|\d ?[AaPp]\.?[Mm]|^\d\d? ?[-–] ?\d\d?$|^\d\d?\.\d\d\.00$", text)
    return bool(marked and _PARTS.fullmatch(text))


def read_clocks(texts: list[str]) -> Clocks:
    """The different `texts` of one column. A range counts as its start."""
    matches = [_PARTS.fullmatch(" ".join(text.split())) for text in texts]
    seconds = np.array([_seconds(match) if match else np.nan for match in matches])
    zones = [(match["zone"] or "").strip("()") if match else "" for match in matches]
    again = np.array([bool(m and (m["again"] or m["pass"] == "B")) for m in matches])
    ranges = any(match and match["range"] for match in matches)
    # In 01:00-02:00 the second half looks like an offset, but it moves with the first.
    if len({zone for zone in zones if re.fullmatch(r"-[\d:]+", zone)}) > 2:
        ends = np.array([-(read_offset(zone) or 0) for zone in zones])
        lengths = ((ends - seconds) % DAY)[~np.isnan(seconds)]
        if np.median(lengths) <= 3600 and np.mean(lengths == np.median(lengths)) > 0.7:
            zones, ranges = [""] * len(zones), True
    return Clocks(seconds, zones, again, ranges)


def _seconds(match: re.Match[str]) -> float:
    hour, minute = int(match["hour"]), int(match["minute"] or 0)
    second = float((match["second"] or "0").replace(",", "."))
    if match["half"]:
        if hour > 12:
            return np.nan
        hour = hour % 12 + 12 * (match["half"] in "Pp")
    total = round(3600 * hour + 60 * minute + second)
    return total if minute < 60 and second <= 60 and total <= DAY + 3600 else np.nan
