"""What a profile's name says: whose it is, whether it is P or Q, and its unit."""

import re
from collections.abc import Iterable
from typing import NamedTuple

from evofuzzy.series.reading.names import folded
from evofuzzy.voltage.networks.network import Element

GENERAL = ("load", "wind", "solar", "generation", "storage")
_MEGAWATTS = {"share": None, "MW": 1.0, "kW": 1e-3}
_UNITS = {"mw": (False, 1.0), "kw": (False, 1e-3), "mvar": (True, 1.0), "kvar": (True, 1e-3)}


class Meaning(NamedTuple):
    """`unit` is the MW or Mvar that a value of 1 stands for, or None if the values are shares."""

    owner: str
    reactive: bool
    unit: float | None


def spelt(name: str) -> str:
    return re.sub(r"[()\[\]]", "", folded(name))


def names_of(element: Element) -> list[str]:
    """Those of the profiles that it would follow, the most particular first."""
    return [spelt(name) for name in (element.key, element.name, *element.follows) if name]


def owners_among(elements: Iterable[Element]) -> set[str]:
    return {name for element in elements for name in names_of(element)} | set(GENERAL)


def meaning_of(name: str, owners: set[str], unit: str) -> Meaning | None:
    """None if it is nobody's. A bare number is that of a load."""
    text = spelt(name)
    for whole in text, f"load{text.lstrip('0') or 0}" * text.isdecimal():
        if whole in owners:
            return Meaning(whole, False, _MEGAWATTS[unit])
    endings = {"p": (False, _MEGAWATTS[unit]), "q": (True, _MEGAWATTS[unit]), **_UNITS}
    endings |= {"pq"[reactive] + key: (reactive, size) for key, (reactive, size) in _UNITS.items()}
    for ending, (reactive, size) in endings.items():
        if text.endswith(ending) and (owner := text.removesuffix(ending)) in owners:
            return Meaning(owner, reactive, size)
    return None
