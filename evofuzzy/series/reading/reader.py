"""Load files in, a regular table out."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from evofuzzy.errors import InputError
from evofuzzy.series.options import ReadOptions
from evofuzzy.series.reading import names, selection
from evofuzzy.series.reading.containers import read_tables
from evofuzzy.series.reading.dates import DAY, Calendar
from evofuzzy.series.reading.grid import refuse_strays, snapped
from evofuzzy.series.reading.joining import choose_grid, on_grid
from evofuzzy.series.reading.numbers import holds_marks, read_numbers
from evofuzzy.series.reading.points import Points, Repeats, in_order
from evofuzzy.series.reading.records import LOAD, Records, read_records
from evofuzzy.series.reading.resampling import read_step
from evofuzzy.series.reading.sources import Source, find_sources
from evofuzzy.series.reading.table import matching
from evofuzzy.series.reading.weather import read_vintages, station_means
from evofuzzy.series.reading.zones import Zone, read_zone

FilePath = str | os.PathLike[str]


@dataclass(frozen=True)
class Reading:
    """What the files hold.

    `frame` has a row for every `step`, with "load" and the other columns asked for, NaN where
    nothing was measured. `target` and `time` are the files' names for those columns, and `others`
    their remaining columns. `notes` say what was chosen or left out. `vintages` has the further
    columns of each table whose rows are dated by their publication; `frame` lacks those values.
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


def read_table(
    options: ReadOptions,
    columns: Sequence[str] = (),
    vintage: str | None = None,
    marks: Sequence[str] = (),
) -> Reading:
    """The load and the named `columns`, from whichever files have them, joined by time.

    A table that has the column `vintage` may have many rows for one time. The columns in
    `marks` are read only if they exist, and hold nothing but yes and no.
    """
    columns = list(dict.fromkeys(columns))
    if LOAD in columns:
        raise InputError(f"{LOAD!r} is the name of the target, so it cannot be a further column.")
    asked = read_zone(options.timezone) if options.timezone else None
    step = read_step(options.resample) if options.resample else None
    notes: list[str] = []
    try:
        tables = read_tables(options, notes)
        columns += [n for n in marks if n not in columns and any(holds_marks(t, n) for t in tables)]
        sources = find_sources(tables, options, columns, vintage, notes)
    except InputError as error:
        # Names in another code page come out garbled, and then match nothing.
        hints = [note for note in notes if "--encoding" in note]
        raise InputError(" ".join([str(error), *hints[:1]])) from None
    calendar = Calendar(options.date_order, notes)
    records = [read_records(s.table, s.time, s.columns, options, calendar, notes) for s in sources]
    zone = asked or _common_zone(records)
    loads = [each for each in records if LOAD in each.values]
    taken = {name for source in sources for name in source.used}
    conditions = selection.conditions(options.where)
    settled = taken | {each.table.find(name) or "" for each in loads for name in conditions}
    tables = [each.table for each in loads]
    selection.refuse_mixtures(tables, [~np.isnan(each.values[LOAD]) for each in loads], settled)

    target = sources[0].columns[LOAD]
    dated = [
        each
        for each in records
        if vintage and each.table.find(vintage) and each.values.keys() - {LOAD}
    ]
    vintages = tuple(
        read_vintages(each, str(vintage), options, calendar, zone, notes) for each in dated
    )
    plain = [each for each in records if not any(each is other for other in dated)]
    series, repeats = {}, {}
    for key in (LOAD, *columns):
        name = target if key == LOAD else key
        having = [each for each in (records if key == LOAD else plain) if key in each.values]
        if not having:
            continue
        points = Points.joined([station_means(each, key, notes) for each in having])
        series[key], repeats[key] = in_order(
            snapped(points, notes),
            name,
            options.duplicates,
            zone,
            lambda: selection.telling_apart([each.table for each in records], settled),
        )
        _note_repeats(repeats[key], name, options.duplicates, notes)
    if not len(series[LOAD]):
        raise InputError(f"{tables[0].name}: {target!r} has no values. Check --target and --where.")
    refuse_strays(series[LOAD], zone)
    ends = _stamps_end(loads, series[LOAD], zone)
    grid, resampler = choose_grid(series[LOAD], target, zone, step, bool(ends), notes)
    blank = np.concatenate([each.times[np.isnan(each.values[LOAD])] for each in loads])
    frame = on_grid(series, target, grid, resampler, blank, notes)
    if _only_rises(series[LOAD].values):
        notes.append(f"{target!r} never falls. If it is a meter's running total, take differences.")
    return Reading(
        frame,
        pd.Timedelta(seconds=grid.step),
        target,
        list(dict.fromkeys(notes)),
        tuple(sources[0].time.used),
        _other_columns(sources),
        ends,
        repeats[LOAD],
        vintages,
    )


def _only_rises(values: np.ndarray) -> bool:
    return len(values) > 100 and values[-1] > values[0] and bool((np.diff(values) >= 0).all())


def _other_columns(sources: list[Source]) -> tuple[str, ...]:
    unused = (name for each in sources for name in each.table.columns if name not in each.used)
    return tuple(dict.fromkeys(unused))


def _note_repeats(repeats: Repeats, name: str, rule: str | None, notes: list[str]) -> None:
    if repeats.copies:
        notes.append(f"Dropped {names.counted(repeats.copies, 'exact duplicate')} of {name!r}.")
    if repeats.conflicts:
        times = names.counted(repeats.conflicts, "time")
        notes.append(f"Kept the {rule} of the different values of {name!r} at {times}.")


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
) -> pd.Series:
    """The load in a file, folder or pattern, or in several, as a regular series named "load".

    Steps without a measurement are NaN. The index has a zone only if the files or `timezone` give
    one. The options are those of `evofuzzy inspect`; `where` may also be a mapping. What was chosen
    or left out is listed in the result's ``attrs["notes"]``. Raises InputError for a file that
    cannot be read, or that can be read in more than one way.
    """
    if isinstance(where, Mapping):
        where = [f"{column}={value}" for column, value in where.items()]
    values = {"files": files, "time": time, "target": target, "where": where or ()}
    values |= {"timezone": timezone, "stamps": stamps, "date_order": date_order, "sheet": sheet}
    values |= {"decimal": decimal, "encoding": encoding, "duplicates": duplicates}
    reading = read_table(ReadOptions.from_mapping(values | {"resample": resample}))
    load = reading.frame[LOAD]
    load.attrs["notes"] = reading.notes
    return load


def read_values(path: FilePath, target: str | None = None) -> np.ndarray:
    """One column in the order of its rows, for a series without dates. NaN marks no value."""
    table, *more = read_tables(ReadOptions(files=(os.fspath(path),)), [])
    if more:
        raise InputError(f"{path} holds several tables. Give a file with one.")
    if target is None:
        target = selection.choose_target(selection.numeric_columns(table, ()), table.name)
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
