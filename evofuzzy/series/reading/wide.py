"""Tables with a day per row and a column per hour or period."""

import re
from dataclasses import replace

import numpy as np
import pyarrow as pa

from evofuzzy.series.reading.clocks import looks_like_clock
from evofuzzy.series.reading.counters import PERIODS_A_DAY
from evofuzzy.series.reading.table import Table

SLOT, VALUE = "period of the day", "load"
_NUMBERED = re.compile(
    r"(\D*?)(\d{1,4})(?:\.0)? ?(\*|[xXaAbB]|DST|[hH시時时点]|Uhr| \(column \d+\))?"
)
_CLOCKED = re.compile(r"\D*?(\d\d?[AB]?:\d\d.*?)(?: \(column \d+\))?")


def slot_columns(table: Table) -> dict[str, str]:
    """The columns that stand for the times of one day, each with its time or number."""
    clocked = {name: _CLOCKED.fullmatch(name) for name in table.columns}
    slots = {name: m[1] for name, m in clocked.items() if m and looks_like_clock(m[1])}
    if len(slots) >= 23:
        return slots
    families: dict[str, dict[str, str]] = {}
    for name in table.columns:
        if (match := _NUMBERED.fullmatch(name)) and match[1] != "column ":
            repeated = (match[3] or "").strip().lower() not in ("", "a", "uhr", *"h시時时点")
            families.setdefault(match[1].lower(), {})[name] = match[2] + "*" * repeated
    for family in families.values():
        numbers = sorted({int(label.rstrip("*")) for label in family.values()})
        whole_day = any(usual <= len(numbers) <= usual * 25 / 24 for usual in PERIODS_A_DAY)
        consecutive = numbers[0] <= 1 and numbers[-1] - numbers[0] == len(numbers) - 1
        if whole_day and (consecutive or 2300 <= numbers[-1] <= 2400):
            return family
    return {}


def unfolded(table: Table, slots: dict[str, str]) -> Table:
    """A row for each slot of each day, with the columns SLOT and VALUE in place of `slots`."""
    labels = list(slots.values())
    if re.fullmatch(r"0?0:00(:00)?", labels[-1]):
        labels[-1] = "24:00"
    days, width = len(table), len(slots)
    day, slot = np.divmod(np.arange(days * width), width)
    stored = [table.columns[name] for name in slots]
    if len({cells.type for cells in stored}) > 1:
        stored = [table.text(name) for name in slots]
    stacked = pa.chunked_array([chunk for cells in stored for chunk in cells.chunks])
    rest = {name: cells for name, cells in table.columns.items() if name not in slots}
    long = replace(table, columns=rest).take(day)
    added = {SLOT: pa.chunked_array([labels]).take(slot), VALUE: stacked.take(slot * days + day)}
    return replace(long, columns=long.columns | added)
