"""Whether a column holds energy or power, from its name, its cells or a column of units."""

import re
from dataclasses import dataclass

import numpy as np

from evofuzzy.series.reading import names
from evofuzzy.series.reading.table import Table, distinct

_UNIT = re.compile(
    r"(?P<prefix>k|m|g|kilo|mega|giga)?(?P<base>wh|watthours?|w|watts?|varh|var|vah|va)"
)
_IN_NAME = re.compile(r"(?i)\b([kmg]wh?|wh|(?<=[(\[])w(?=[)\]]))\b")
_POWERS_OF_TEN = {"": 0, "k": 3, "m": 6, "g": 9}


@dataclass(frozen=True)
class Unit:
    """A `base` such as "wh", times ten to a `power`. A unit that is not known is its own base."""

    base: str
    power: int

    @classmethod
    def of(cls, text: str) -> "Unit":
        spelt = re.sub(r"[\s\-_.·\[\]()]", "", text.casefold())
        if not (match := _UNIT.fullmatch(spelt)):
            return cls(spelt, 0)
        base = re.sub("watts?", "w", re.sub("hours?", "h", match["base"]))
        return cls(base, _POWERS_OF_TEN[(match["prefix"] or "")[:1]])

    @property
    def is_energy(self) -> bool:
        return self.base in ("wh", "varh", "vah")


def unit_column(table: Table, name: str) -> str | None:
    """The column that gives the unit of the column `name`, row by row."""
    found = [
        other
        for other in table.columns
        if other != name and names.is_unit(other)
        if any(_UNIT.fullmatch(Unit.of(text).base) for text in set(table.sample[other]))
    ]
    own = [other for other in found if names.folded(name) in names.folded(other)]
    following = [
        other for other in list(table.columns)[list(table.columns).index(name) :] if other in found
    ]
    return next(iter(own or following or found), None)


def written_units(table: Table, name: str, measured: np.ndarray) -> tuple[list[str], np.ndarray]:
    """The units that a table states for the `measured` rows of a column, and each row's place among
    them, or -1.
    """
    column = unit_column(table, name)
    if column is None:
        suffixes = (re.search(r"(?i)\d[ *]?([kmg]?wh?)$", text) for text in table.sample[name][:20])
        named = _IN_NAME.search(name.replace("_", " "))
        first = next((match[1] for match in (*suffixes, named) if match), None)
        return [first] if first else [], np.full(len(table), 0 if first else -1, np.int8)
    texts, rows = distinct(table.text(column))
    used = [place for place in np.unique(rows[measured]) if texts[place]]
    places = np.full(len(texts), -1)
    places[used] = np.arange(len(used))
    return [texts[place] for place in used], places[rows]
