"""Where in a sheet of cells the table is: below titles, under a header, above the first footer."""

import re
import statistics
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import zip_longest

import numpy as np
import pyarrow as pa

from evofuzzy.errors import InputError
from evofuzzy.series.reading import limits
from evofuzzy.series.reading.dates import looks_dated
from evofuzzy.series.reading.names import is_time, is_year
from evofuzzy.series.reading.numbers import looks_numeric
from evofuzzy.series.reading.table import PADDING, Origin, Table

Rows = Sequence[Sequence[str]]
TOP_ROWS = 400
_COLUMNS_SEARCHED = 60
_UNIT = re.compile(
    r"[\[(].*[\])]|(in )?([kmgt]?(wh?|var?)|%|°?[cf]|deg ?[cf]|p\.?u\.?|m/s|\S+/[mk]wh|utc|cet|"
    r"units?|[ymdhs]{2,4}([-/.: ][ymdhs]{2,4})+)|[-=:+ ]*",
    re.IGNORECASE,
)


class NoTable(InputError):
    """A file or sheet holds nothing like a table of values."""


@dataclass(frozen=True)
class Layout:
    """The names of the columns, and the index of the first row under them."""

    names: list[str]
    start: int


def _tidy(cell: str) -> str:
    return " ".join(cell.replace("\u200b", "").split()).strip(PADDING)


def find_layout(top: Rows, name: str) -> Layout:
    """The layout of a table whose first rows are `top`."""
    rows = [[cell.strip(PADDING) for cell in row] for row in top]
    if max(map(len, rows), default=0) > limits.COLUMNS:
        raise InputError(f"{name} has over {limits.COLUMNS:,} columns. Keep those that you need.")
    data = _data_rows(rows)
    if not data:
        raise NoTable(f"{name} holds no rows of times and values. Check that it is the right file.")
    filled = {index for index, row in enumerate(rows) if any(row)}
    some = [rows[index] for index in data[:: len(data) // 40 + 1]]
    usual, width = (statistics.mode(map(measure, some)) for measure in (_filled, _extent))

    # A title may begin with a date too, so the table starts where three such rows are in a run.
    order, is_data = sorted(filled), set(data)
    runs = (row for at, row in enumerate(order) if is_data.issuperset(order[at : at + 3]))
    first = next(runs, data[0])
    above = [i for i in order if i < first and i not in is_data and 2 * _filled(rows[i]) >= usual]
    above = [i for i in above if not _is_stray(rows[i], rows[first], i - 1 in above)]
    full = [i for i in above if _extent(rows[i]) >= width] or above
    if not full:
        return Layout([f"column {n + 1}" for n in range(max(len(rows[i]) for i in data))], data[0])
    header = full[-1]
    start = header + 1
    while header - 1 in full and _explains(rows[header], rows[header - 1]):
        header -= 1
    while start < first and _is_units(rows[start]):
        start += 1
    over = rows[header - 1] if header - 1 in filled and header - 1 not in is_data else []
    return Layout(_names(list(map(_tidy, rows[header])), list(map(_tidy, over))), start)


def _filled(row: Sequence[str]) -> int:
    return sum(map(bool, row))


def _extent(row: Sequence[str]) -> int:
    return max((index + 1 for index, cell in enumerate(row) if cell), default=0)


def _is_units(row: Sequence[str]) -> bool:
    return all(_UNIT.fullmatch(cell) for cell in row)


def _explains(row: Sequence[str], upper: Sequence[str]) -> bool:
    """Whether `row` gives the units or types of the names in `upper`."""
    named = any(map(is_time, upper)) and not any(looks_numeric(c) or looks_dated(c) for c in upper)
    unit_last = _UNIT.fullmatch(row[_extent(row) - 1]) and _filled(upper) >= _filled(row) > 2
    return _is_units(row) or bool(named and unit_last)


def _is_stray(row: Sequence[str], data: Sequence[str], under_names: bool) -> bool:
    """Whether this is a row of values with a bad time, which must not pass for the header."""
    numeric = [a for a, b in zip(row[1:], data[1:]) if looks_numeric(b)]
    mistyped = row[0][:1].isdigit() or (row[0] == "" and len(numeric) < 20)
    mistyped |= under_names and not any(is_time(cell) or is_year(cell) for cell in row[:12])
    return mistyped and bool(numeric) and all(map(looks_numeric, numeric))


def _data_rows(rows: Rows) -> list[int]:
    """The rows that have a date, or else a number, in the column where most rows have one."""

    def with_most(test: Callable[[str], bool]) -> list[int]:
        some = rows[:: len(rows) // 40 + 1]
        columns = range(min(max(map(len, rows), default=0), _COLUMNS_SEARCHED))
        hits = [sum(test(row[c]) for row in some if c < len(row)) for c in columns]
        column = next((c for c in columns if hits[c] and hits[c] >= 0.8 * max(hits)), None)
        if column is None:
            return []
        return [i for i, row in enumerate(rows) if column < len(row) and test(row[column])]

    dated = with_most(looks_dated)
    if 2 * len(dated) >= len(rows):
        return dated
    numeric = with_most(looks_numeric)
    if dated and 2 * len(dated) >= len(numeric):
        return dated
    # A day per row may be headed by the numbers 1 to 24, but not in its first column.
    leading = [index for index in numeric if looks_numeric(rows[index][0])]
    return leading if 2 * len(leading) > len(numeric) else numeric


def _names(header: Sequence[str], over: Sequence[str]) -> list[str]:
    """Unique names. Those that are empty or repeated borrow from the row above."""
    counts = Counter(header)
    names: dict[str, None] = {}
    group = ""
    for number, (cell, upper) in enumerate(zip_longest(header, over[: len(header)]), 1):
        group = upper or group
        name = cell.lstrip("# ") if number == 1 else cell
        if _filled(over) > 1 and (counts[cell] > 1 or not cell):
            name = f"{group} {cell}".strip() if cell else upper
        name = name or f"column {number}"
        names[f"{name} (column {number})" if name in names else name] = None
    return list(names)


def squared(rows: Rows, lines: Sequence[int], width: int, name: str) -> list[pa.Array]:
    """`width` columns from rows of any length. Values beyond the last column are refused."""
    for row, line in zip(rows, lines):
        if len(row) > width and any(looks_numeric(cell.strip()) for cell in row[width:]):
            if not any(map(looks_dated, row[:width])) and not looks_numeric(row[0]):
                continue
            raise InputError(
                f"{name}, line {line} has {_extent(row)} cells under {width} column names. "
                "Name every column, and put quotes around numbers that contain the separator."
            )
    return [
        pa.array([row[column] if column < len(row) else "" for row in rows], pa.string())
        for column in range(width)
    ]


def table_of_rows(rows: Rows, name: str) -> Table:
    """The table in a sheet. Cells beside it that have no name are remarks, and are left out."""
    first = next((index for index, row in enumerate(rows) if any(row)), 0)
    layout = find_layout(rows[first : first + TOP_ROWS], name)
    start, width = first + layout.start, len(layout.names)
    kept = [index for index in range(start, len(rows)) if any(rows[index])]
    lines = [index + 1 for index in kept]
    columns = squared([rows[index][:width] for index in kept], lines, width, name)
    named = {key: pa.chunked_array([cells]) for key, cells in zip(layout.names, columns)}
    return Table(named, Origin.of(name, np.array(lines)))
