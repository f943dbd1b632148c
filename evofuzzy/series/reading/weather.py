"""Weather files with several rows for one time: a row for each station, or for each vintage."""

from dataclasses import replace

import numpy as np
import pandas as pd

from evofuzzy.errors import InputError
from evofuzzy.series.options import ReadOptions
from evofuzzy.series.reading import names
from evofuzzy.series.reading.dates import Calendar
from evofuzzy.series.reading.grid import snapped
from evofuzzy.series.reading.labels import telling_apart
from evofuzzy.series.reading.points import Points, in_order
from evofuzzy.series.reading.records import LOAD, Records, is_load
from evofuzzy.series.reading.stamps import read_stamps
from evofuzzy.series.reading.table import Table, distinct, matching
from evofuzzy.series.reading.time_columns import TimeColumns
from evofuzzy.series.reading.zones import Zone, read_zone, spoken, zone_in_name


def stations_of(table: Table) -> tuple[list[str], np.ndarray]:
    """The stations that a table tells apart, if any, and each row's place among them."""
    for name in filter(names.is_station, table.columns):
        stations, rows = distinct(table.text(name))
        if 1 < len(stations) <= len(table) / 2:
            return stations, rows
    return [], np.zeros(len(table), int)


def read_further(
    giving: list[Records],
    key: str,
    options: ReadOptions,
    zone: Zone | None,
    settled: set[str],
    notes: list[str],
) -> Points:
    """A column beside the load, in order. Where loads are added up, their weather is averaged."""
    points = snapped(Points.joined([_station_means(each, key, notes) for each in giving]), notes)
    rule = "mean" if options.duplicates == "sum" else options.duplicates
    tables = [(each.table, each.times) for each in giving]
    points, repeats = in_order(
        points, key, rule, zone, lambda: telling_apart(tables, settled, False)
    )
    notes.extend(repeats.notes(key, rule))
    return points


def _station_means(records: Records, key: str, notes: list[str]) -> Points:
    """A weather column, as the mean of the stations that report at each time."""
    points = records.points(key)
    if LOAD in records.values:
        return points
    stations, rows = stations_of(records.table)
    if not stations or not len(points):
        return points
    reported = ~(np.isnan(records.values[key]) | np.isnan(records.times))
    table = pd.DataFrame({"time": points.times, "station": rows[reported], "value": points.values})
    table = table.drop_duplicates()
    if table.duplicated(["time", "station"]).any():
        return points
    times, firsts, counts = np.unique(table["time"], return_index=True, return_counts=True)
    short = int(np.sum(counts < len(stations)))
    notes.append(
        _averaged(key, stations)
        + (f" At {names.counted(short, 'time')}, some are missing." if short else "")
    )
    means = table.groupby("time")["value"].mean().to_numpy()
    return replace(points.take(table.index[firsts].to_numpy()), times=times, values=means)


def _averaged(key: str, stations: list[str]) -> str:
    return (
        f"Took the mean of {key!r} over the stations {names.listed(stations)}; --where picks some."
    )


def read_vintages(
    records: Records,
    vintage: str,
    options: ReadOptions,
    calendar: Calendar,
    zone: Zone | None,
    notes: list[str],
) -> pd.DataFrame:
    """The further columns by time, with a row for each vintage, which the column `vintage` holds."""
    table, keys = records.table, [key for key in records.values if not is_load(key)]
    frame = pd.DataFrame({key: records.values[key] for key in keys})
    frame[vintage] = _published(records, vintage, options, calendar, zone)
    stations, rows = stations_of(table)
    given = frame[keys].notna().any(axis=1) & ~np.isnan(records.times)
    if (undated := given & frame[vintage].isna()).any():
        raise InputError(
            f"{table.origin.place(undated.argmax())}: {vintage!r} does not hold a time. Every row of "
            "weather in this file needs the time at which it was published."
        )
    by = [records.times[given], frame[vintage][given]]
    versions = frame[given].groupby([*by, rows[given]])[keys]
    differs = (versions.transform("max") > versions.transform("min")).any(axis=1)
    if differs.any() and options.duplicates in (None, "sum"):
        row = int(differs.idxmax())
        raise InputError(
            f"{table.origin.place(row)}: {spoken(records.times[row], zone)} has different values in "
            "one vintage. Choose rows with --where, or what to keep with --duplicates last."
        )
    notes += [_averaged(key, stations) for key in keys if stations]
    frame = (
        versions.agg("first" if options.duplicates in (None, "sum") else options.duplicates)
        .groupby(level=[0, 1])
        .mean()
        .reset_index(level=1)
    )
    times = pd.to_datetime(frame.index.to_numpy(np.int64), unit="s")
    return frame.set_axis(times.tz_localize("UTC").tz_convert(zone) if zone else times)


def _published(
    records: Records, vintage: str, options: ReadOptions, calendar: Calendar, zone: Zone | None
) -> pd.DatetimeIndex:
    """Without an offset or a zone in its name, the column keeps the clock of the file's times."""
    table, asked = records.table, read_zone(options.timezone) if options.timezone else None
    name = str(table.find(vintage))
    rows = np.flatnonzero(~matching(table.text(name), ""))
    wall, offsets = np.full((2, len(table)), np.nan)
    if len(rows):
        stamps = read_stamps(table.take(rows), TimeColumns((name,)), calendar, asked, False)
        wall[rows], offsets[rows] = stamps.wall, stamps.offsets
    own = zone_in_name(name)
    if zone is None:
        if own is not None or not np.isnan(offsets).all():
            raise InputError(
                f"{table.name}: {name!r} gives its zone, but the times do not. Name theirs with "
                "--timezone."
            )
        return pd.to_datetime(wall, unit="s")
    # In an hour that occurs twice, the later is safe: nothing is then used too early.
    local = pd.to_datetime(wall, unit="s").tz_localize(
        own or records.zone or zone,
        ambiguous=np.zeros(len(wall), bool),
        nonexistent="shift_forward",
    )
    absolute = pd.to_datetime(wall - offsets, unit="s", utc=True)
    return local.tz_convert("UTC").where(np.isnan(offsets), absolute).tz_convert(zone)
