"""Takes tables of many series apart, into a table for each."""

import re
from collections.abc import Collection, Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from evofuzzy.errors import InputError
from evofuzzy.series.options import ReadOptions
from evofuzzy.series.reading import limits, names, selection
from evofuzzy.series.reading.containers import read_tables
from evofuzzy.series.reading.files import expand, partition_of
from evofuzzy.series.reading.numbers import holds_numbers, is_empty
from evofuzzy.series.reading.records import LOAD
from evofuzzy.series.reading.sources import with_times
from evofuzzy.series.reading.table import Table, distinct
from evofuzzy.series.reading.time_columns import TimeColumns

#: What `each` is for a fleet that has a file for each series.
FILE = "file"
#: Stands for the name of a table that all series share, such as one of weather.
SHARED = ""
_is_weather = names.Vocabulary(
    r"temp rh t2m w\s?\d+",
    "temperat humid bulb dew wind irradia solar cloud precip pressure holiday",
)


def own_target(options: ReadOptions) -> str | None:
    """What the load is called in a series' own tables."""
    return LOAD if options.each_column else options.target


def named_by_path(path: Path, options: ReadOptions) -> str | None:
    """The series that a file's name or folder says it holds, if either does."""
    if options.each == FILE:
        return re.sub(r"(?i)(\.[a-z]\w{1,6})?(\.(gz|bz2|xz|zip))?$", "", path.name, count=1)
    return partition_of(path).get(options.each or "")


def tables_by_series(
    options: ReadOptions, asked: Collection[str], notes: list[str]
) -> dict[str, list[Table]]:
    """All of it at once, and with the shared tables beside each series' own."""
    found: dict[str, list[Table]] = {}
    for path in expand(options.files):
        for series in split_file(path, options, asked, notes):
            for name, table in series:
                found.setdefault(name, []).append(table)
    shared = found.pop(SHARED, [])
    if not found:
        raise no_series(options)
    return {name: [*tables, *shared] for name, tables in found.items()}


def no_series(options: ReadOptions) -> InputError:
    if options.each_column:
        return InputError("The files have no column of numbers to take for a series. Check them.")
    return InputError(
        f"No file has a column {options.each!r} with the names of series. Give --each the right "
        "column, `file` for a file a series, or --each-column for a column a series."
    )


def split_file(
    path: Path, options: ReadOptions, asked: Collection[str], notes: list[str]
) -> Iterator[Iterator[tuple[str, Table]]]:
    """For each table in a file, its series by name. `asked` names the columns that are no loads."""
    tables = read_tables(replace(options, files=(str(path),)), notes)
    for table in tables:
        where = [c for c in options.where if table.find(c.partition("=")[0].strip())]
        try:
            (table,) = selection.keep_rows([table], where)
        except InputError as error:
            notes.append(f"Left out {table.name}: {error}")
            continue
        vintage = next(
            (name for name in asked if table.find(name) and names.is_bookkeeping(name)), None
        )
        if not (timed := with_times([table], options, vintage, [])):
            continue
        ((unfolded, time),) = timed
        # One series' few rows may not show which columns tell the time.
        table = replace(
            table,
            time=time if unfolded is table and not _has_other_times(table, time, asked) else None,
        )
        column = table.find(options.each) if options.each else None
        if options.each_column:
            yield _by_column(unfolded, time, asked)
        elif column:
            yield _by_value(table, column)
        elif (name := named_by_path(path, options)) and _has_load(unfolded, time, options, asked):
            yield iter([(name, table)])
        else:
            yield iter([(SHARED, table)])


def _has_other_times(table: Table, time: TimeColumns, asked: Collection[str]) -> bool:
    return any(table.find(name) in time.used for name in asked)


def _loads(table: Table, time: TimeColumns, asked: Collection[str]) -> list[str]:
    taken = {table.find(name) for name in asked} - {None}
    return [
        name
        for name in table.columns
        if name not in {*time.used, *taken} and not (taken and _is_weather(name))
        if holds_numbers(table, name) or (is_empty(table, name) and not name.startswith("column "))
    ]


def _has_load(
    table: Table, time: TimeColumns, options: ReadOptions, asked: Collection[str]
) -> bool:
    """A file of weather alone has none."""
    if not any(table.find(name) for name in asked):
        return True
    return bool(table.find(options.target) if options.target else _loads(table, time, asked))


def _by_column(
    table: Table, time: TimeColumns, asked: Collection[str]
) -> Iterator[tuple[str, Table]]:
    loads = _loads(table, time, asked)
    kept = {*time.used, time.local, *(table.find(name) for name in asked)}
    common = {name: cells for name, cells in table.columns.items() if name in kept}
    if not loads:
        yield SHARED, table
    for name in loads:
        # As text, so that all of a table's series have the same columns.
        cells = table.columns[name]
        cells = (
            cells
            if pa.types.is_floating(cells.type) and _all_floats(table, loads)
            else cells.cast(pa.string())
        )
        yield name, replace(table, columns=common | {LOAD: cells}, time=time)


def _all_floats(table: Table, columns: list[str]) -> bool:
    return all(pa.types.is_floating(table.columns[name].type) for name in columns)


def _by_value(table: Table, column: str) -> Iterator[tuple[str, Table]]:
    cells = table.columns[column].cast(pa.string()).fill_null("")
    texts, rows = distinct(pc.utf8_trim_whitespace(cells))
    if len(texts) > limits.SERIES or (len(texts) > 100 and 2 * len(texts) > len(table)):
        raise InputError(
            f"{table.name}: {column!r} has {len(texts):,} values in {len(table):,} rows, too many for "
            f"the names of series. Check --each; a fleet has at most {limits.SERIES:,}."
        )
    columns = {
        name: pa.chunked_array([cells.combine_chunks()])
        for name, cells in table.columns.items()
        if name != column
    }
    table, order = replace(table, columns=columns), np.argsort(rows, kind="stable")
    for name, own in zip(texts, np.split(order, np.bincount(rows).cumsum()[:-1])):
        if name:
            yield name, table.take(own)
