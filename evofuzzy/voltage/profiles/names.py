"""What a profile's name says: whose it is, whether it is P or Q, and its unit."""

import re
from collections.abc import Iterable
from typing import NamedTuple

from evofuzzy.series.reading.names import folded
from evofuzzy.voltage.networks.network import Element

GENERAL = ("load", "wind", "solar", "generation", "storage")
_PREFIXES = {"k": 1e-3, "m": 1.0, "g": 1e3}
_UNIT = r"[kmg]?(?:wh?|varh?)"


class Meaning(NamedTuple):
    """`unit` is one such as "kw" or "mwh", or None if the values are shares."""

    owner: str
    reactive: bool
    unit: str | None


def spelt(name: str) -> str:
    return re.sub(r"[()\[\]]", "", folded(name))


def names_of(element: Element) -> list[str]:
    """Those of the profiles that it would follow, the most particular first."""
    return [spelt(name) for name in (element.key, element.name, *element.follows) if name]


def owners_among(elements: Iterable[Element]) -> set[str]:
    return {name for element in elements for name in names_of(element)} | set(GENERAL)


def meaning_of(name: str, owners: set[str], unit: str) -> Meaning | None:
    """None if it is nobody's. A bare number is that of a load."""
    text, usual = spelt(name), None if unit == "share" else unit.lower()
    for whole in text, f"load{text.lstrip('0') or 0}" * text.isdecimal():
        if whole in owners:
            return Meaning(whole, False, usual)
    for cut in range(len(text) - 1, max(len(text) - 7, 0), -1):
        if text[:cut] in owners and (ending := re.fullmatch(f"([pq])?({_UNIT})?", text[cut:])):
            return Meaning(text[:cut], ending[1] == "q" or "var" in text[cut:], ending[2] or usual)
    return None


def unit_in(name: str) -> str:
    """The one that any name ends in, if it does."""
    found = re.search(rf"(?i)(?<![a-z])({_UNIT})\W*$", name)
    return found[1] if found else ""


def megawatts(unit: str, hours: float) -> float:
    """The MW or Mvar that a value of 1 stands for, where a step lasts that many `hours`."""
    return _PREFIXES.get(unit[0], 1e-6) / (hours if unit.endswith("h") else 1)
