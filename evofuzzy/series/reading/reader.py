"""Load files in, a regular table out."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from evofuzzy.errors import InputError
from evofuzzy.series.options import ReadOptions
from evofuzzy.series.reading import selection
from evofuzzy.series.reading.containers import read_tables
from evofuzzy.series.reading.dates import DAY, Calendar
from evofuzzy.series.reading.fleets import own_target, tables_by_series
from evofuzzy.series.reading.grid import refuse_strays
from evofuzzy.series.reading.joining import INVALID, choose_grid, on_grid
from evofuzzy.series.reading.load import Column, LoadReader, rows_by_label
from evofuzzy.series.reading.numbers import holds_marks, read_numbers
from evofuzzy.series.reading.points import Points, Repeats
from evofuzzy.series.reading.records import LOAD, Records, is_load, read_records
from evofuzzy.series.reading.resampling import read_step
from evofuzzy.series.reading.sources import Source, find_sources
from evofuzzy.series.reading.table import Table, matching
from evofuzzy.series.reading.weather import read_further, read_vintages
from evofuzzy.series.reading.zones import Zone, read_zone
from evofuzzy.series.screening.suspects import Suspects

FilePath = str | os.PathLike[str]


@dataclass(frozen=True)
class Reading:
    """What the files hold.

    `frame` has a row for every `step`, with "load" and the other columns asked for, NaN where
    nothing was measured. `target` and `time` are the files' names for those columns, and `others`
    their remaining columns. `notes` say what was chosen or left out. `vintages` has the further
    columns of each table whose rows are dated by their publication; `frame` lacks those values.
    It also lacks the loads in `invalid`, which the files disown.
    """

    frame: pd.DataFrame
    step: pd.Timedelta
    target: str
    notes: list[str]
    time: tuple[str, ...] = ()
    others: tuple[str, ...] = ()
    ends: bool | None = None
    repeats: Repeats = field(default_factory=Repeats)
    vintages: tuple[pd.DataFrame, ...] = ()
    invalid: pd.Series | None = None


def read_table(
    options: ReadOptions,
    columns: Sequence[str] = (),
    vintage: str | None = None,
    marks: Sequence[str] = (),
    tables: list[Table] | None = None,
) -> Reading:
    """The load and the named `columns`, from whichever files have them, joined by time.

    A table that has the column `vintage` may have many rows for one time. The columns in
    `marks` are read only if they exist, and hold nothing but yes and no. With `tables`, those are
    read in place of the files.
    """
    columns = list(dict.fromkeys(columns))
    if LOAD in columns:
        raise InputError(f"{LOAD!r} is the name of the target, so it cannot be a further column.")
    asked = read_zone(options.timezone) if options.timezone else None
    step = read_step(options.resample) if options.resample else None
    notes: list[str] = []
    try:
        tables = read_tables(options, notes) if tables is None else tables
        columns += [n for n in marks if n not in columns and any(holds_marks(t, n) for t in tables)]
        sources = find_sources(tables, options, columns, vintage, notes)
    except InputError as error:
        # Names in another code page come out garbled, and then match nothing.
        hints = [note for note in notes if "--encoding" in note]
        raise InputError(" ".join([str(error), *hints[:1]])) from None
    calendar = Calendar(options.date_order, notes)
    settled = {name for source in sources for name in source.used}
    records = [each for s in sources for each in _records(s, options, calendar, settled, notes)]
    settled |= {s.table.find(n) or "" for s in sources for n in selection.conditions(options.where)}
    zone = asked or _common_zone([each for each, _ in records])
    parts = [
        Column(each, k, name) for each, s in records for k, name in s.columns.items() if is_load(k)
    ]
    tables, measured = [each.records.table for each in parts], [each.measured for each in parts]
    selection.refuse_mixtures(tables, measured, settled, options.duplicates == "sum")

    target = sources[0].columns[LOAD]
    load = LoadReader(options, zone, step, settled, notes).read(parts, target)
    if not len(load.points):
        raise InputError(f"{tables[0].name}: {target!r} has no values. Check --target and --where.")
    having = [each for each, _ in records if not all(map(is_load, each.values))]
    dated = [each for each in having if vintage and each.table.find(vintage)]
    vintages = [read_vintages(each, str(vintage), options, calendar, zone, notes) for each in dated]
    plain = [each for each in having if not (vintage and each.table.find(vintage))]
    others = {
        key: read_further(giving, key, options, zone, settled, notes)
        for key in columns
        if (giving := [each for each in plain if key in each.values])
    }
    refuse_strays(load.points, zone)
    ends = _stamps_end([each.records for each in parts], load.points, zone)
    if options.register:
        ends = bool(len(load.points) < 2 or np.diff(load.points.times).min() < DAY / 2)
    blank = np.concatenate([each.records.times[~each.measured] for each in parts])
    try:
        grid, resampler = choose_grid(load, target, zone, step, bool(ends), notes)
    except InputError as error:
        raise InputError(" ".join([str(error), *(n for n in notes if "--register" in n)])) from None
    frame, invalid = on_grid(load, others, target, grid, resampler, blank, notes), None
    if INVALID in frame:
        disowned = frame.pop(INVALID) > 0
        invalid, frame[LOAD] = frame[LOAD][disowned], frame[LOAD].mask(disowned)
        if frame[LOAD].isna().all():
            raise InputError(
                f"{tables[0].name} marks every value of {target!r} as invalid. To take them all the "
                "same, give --suspect keep."
            )
    return Reading(
        frame,
        pd.Timedelta(seconds=grid.step),
        " + ".join([target, *options.add]),
        list(dict.fromkeys(notes)),
        tuple(sources[0].time.used),
        _other_columns(sources),
        ends if grid.step < DAY or not options.register else None,
        load.repeats,
        tuple(vintages),
        invalid,
    )


def _records(
    source: Source, options: ReadOptions, calendar: Calendar, settled: set[str], notes: list[str]
) -> list[tuple[Records, Source]]:
    """A table's rows. Series that are to be added are read apart, since each has its own clock
    changes and its own register.
    """
    whole = read_records(source.table, source.time, source.columns, options, calendar, notes)
    series = (
        rows_by_label(whole, LOAD, settled)
        if options.duplicates == "sum" and LOAD in whole.values
        else {}
    )
    tables = {labels: whole.table.take(rows) for labels, rows in series.items()}
    return [
        (
            replace(
                read_records(table, source.time, source.columns, options, calendar, []),
                labels=labels,
            ),
            source,
        )
        for labels, table in tables.items()
    ] or [(whole, source)]


def _other_columns(sources: list[Source]) -> tuple[str, ...]:
    unused = (name for each in sources for name in each.table.columns if name not in each.used)
    return tuple(dict.fromkeys(unused))


def _common_zone(records: list[Records]) -> Zone | None:
    known = [each for each in records if each.zone is not None]
    unknown = [each for each in records if each.zone is None]
    if known and unknown:
        raise InputError(
            f"{known[0].table.name} gives the zone of its times, but {unknown[0].table.name} does "
            "not. Name that one with --timezone."
        )
    return records[0].zone


def _stamps_end(loads: list[Records], load: Points, zone: Zone | None) -> bool | None:
    """What the files say; or True if they run from just after one midnight up to another."""
    said = {each.ends: each.table.name for each in loads if each.ends is not None}
    if len(said) > 1:
        raise InputError(
            f"{said[True]} stamps the end of each interval, but {said[False]} the start. "
            "Convert each with `evofuzzy inspect --out`, and shift one by a step."
        )
    if said or len(load) < 3:
        return next(iter(said), None)
    zone = None if loads[0].in_utc else zone
    first, last = (pd.Timestamp(time, unit="s", tz=zone) for time in load.times[[0, -1]])
    step = load.times[1] - load.times[0]
    after_midnight = 3600 * first.hour + 60 * first.minute + first.second == step
    return True if after_midnight and step < DAY and last.hour == last.minute == 0 else None


def read_load(
    files: FilePath | Sequence[FilePath],
    *,
    time: str | None = None,
    target: str | None = None,
    where: Mapping[str, object] | str | Sequence[str] | None = None,
    timezone: str | None = None,
    stamps: str | None = None,
    date_order: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    duplicates: str | None = None,
    resample: str | None = None,
    add: str | Sequence[str] = (),
    register: bool = False,
    quantity: str | None = None,
    suspect: str | None = None,
    each: str | None = None,
    each_column: bool = False,
) -> Any:
    """The load in a file, folder or pattern, or in several, as a regular series named "load".

    Steps without a measurement are NaN. The index has a zone only if the files or `timezone` give
    one. The options are those of `evofuzzy inspect`; `where` may also be a mapping. What was chosen
    or left out is listed in the result's ``attrs["notes"]``. Raises InputError for a file that
    cannot be read, or that can be read in more than one way.

    Rows that the file marks invalid are NaN, unless `suspect` is "keep". If it is "mask", so are
    the readings that look wrong in hindsight. A forecaster screens its load by itself.

    With `each` or `each_column`, the result is a DataFrame by time, with `series` and `load`.
    """
    if isinstance(where, Mapping):
        where = [f"{column}={value}" for column, value in where.items()]
    values: dict[str, object] = {
        "files": files,
        "time": time,
        "target": target,
        "where": where or (),
    }
    values |= {"timezone": timezone, "stamps": stamps, "date_order": date_order, "sheet": sheet}
    values |= {"decimal": decimal, "encoding": encoding, "duplicates": duplicates}
    values |= {"add": add, "register": register, "quantity": quantity, "suspect": suspect}
    values |= {"resample": resample, "each": each, "each_column": each_column}
    options = ReadOptions.from_mapping(values)
    if not options.is_fleet:
        return _load_of(read_table(options), suspect)
    loads, notes = {}, list[str]()
    for name, tables in tables_by_series(options, [], notes).items():
        try:
            loads[name] = _load_of(
                read_table(
                    replace(
                        options, target=own_target(options), each="", each_column=False, where=()
                    ),
                    tables=tables,
                ),
                suspect,
            )
        except InputError as error:
            notes.append(f"Left out {name!r}: {error}")
    if not loads:
        raise InputError(f"No series could be read. {' '.join(notes[-1:])}")
    long = pd.concat(loads, names=["series"]).reset_index("series")
    long.attrs["notes"] = notes
    return long


def _load_of(reading: Reading, suspect: str | None) -> pd.Series:
    load = reading.frame[LOAD]
    if suspect == "mask":
        suspects = Suspects.among(load, reading.step)
        if stretches := suspects.stretches():
            reading.notes.append(
                f"Left out suspect readings: {suspects.describe(stretches, load.index)}."
            )
        load = pd.Series(suspects.masked(), load.index, name=LOAD)
    load.attrs["notes"] = reading.notes
    return load


def read_values(path: FilePath, target: str | None = None) -> np.ndarray:
    """One column in the order of its rows, for a series without dates. NaN marks no value."""
    table, *more = read_tables(ReadOptions(files=(os.fspath(path),)), [])
    if more:
        raise InputError(f"{path} holds several tables. Give a file with one.")
    if target is None:
        target = selection.choose_target(selection.numeric_columns(table, ()), table)
    name = table.find(target)
    if name is None:
        raise selection.no_column(target, [table])
    # Under a single column an empty line may stand for a missing value. Elsewhere it is spacing.
    if len(table.columns) > 1:
        blank = [matching(table.text(column), "") for column in table.columns]
        table = table.take(np.flatnonzero(~np.all(blank, axis=0)))
    values = read_numbers(table, name, None, [])
    measured = np.flatnonzero(~np.isnan(values))
    if not len(measured):
        raise InputError(f"{path}: {name!r} has no values. Check the file.")
    return values[measured[0] : measured[-1] + 1].copy()
