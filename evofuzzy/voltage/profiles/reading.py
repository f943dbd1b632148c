"""Profiles from files or from a DataFrame: a column for each, or a fleet's forecasts."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np
import pandas as pd

from evofuzzy.errors import InputError, warn
from evofuzzy.series.options import ReadOptions
from evofuzzy.series.reading.containers import read_tables
from evofuzzy.series.reading.fleets import tables_by_series
from evofuzzy.series.reading.names import counted, is_plainly_load, listed
from evofuzzy.series.reading.reader import Reading, read_table
from evofuzzy.series.reading.records import LOAD
from evofuzzy.series.reading.selection import could_be_load, numeric_columns
from evofuzzy.series.reading.sources import with_times
from evofuzzy.series.reading.table import Table
from evofuzzy.series.reading.time_columns import TimeColumns
from evofuzzy.voltage.profiles.names import GENERAL, meaning_of, unit_in
from evofuzzy.voltage.settings import ProfileSettings

# The columns of a fleet's forecasts.
_SERIES, _FORECAST = "series", "forecast"


def read_profiles(settings: ProfileSettings, owners: set[str]) -> tuple[pd.DataFrame, str]:
    """Those that are somebody's, on a regular grid; and the unit of any whose name gives none."""
    tables = read_tables(settings, [])
    if settings.each or any(t.find(_SERIES) and t.find(_FORECAST) for t in tables):
        return _read_fleet(settings, tables, owners), settings.unit or "MW"
    columns = _read_columns(replace(settings, each_column=False), tables, owners)
    return columns, settings.unit or "share"


def from_frame(
    frame: pd.DataFrame, settings: ProfileSettings, owners: set[str]
) -> tuple[pd.DataFrame, str]:
    """The same for a DataFrame by time, such as one that `LoadForecaster.predict` returns."""
    usual = ReadOptions().to_mapping()
    for key, value in settings.to_mapping().items():
        if key not in ("each", "target") and hasattr(ReadOptions, key) and value != usual.get(key):
            raise InputError(f"{key} says how to read files, so it does not apply to a DataFrame.")
    if "time" in frame:
        frame = frame.set_index("time")
    if not isinstance(frame.index, pd.DatetimeIndex) or frame.index.hasnans or frame.empty:
        raise InputError("profiles needs a time for each row, in a DatetimeIndex.")
    each, unit = settings.each or _SERIES, settings.unit or "share"
    try:
        if each in frame:
            values = settings.target or (_FORECAST if _FORECAST in frame else LOAD)
            if values not in frame:
                raise InputError(
                    f"profiles has no column {values!r}. Name that of the values as target."
                )
            frame, unit = frame.pivot(columns=each, values=values), settings.unit or "MW"
        frame = frame.rename(columns=str).sort_index()
        frame = frame[_known(list(frame), owners)].astype(float)
    except InputError:
        raise
    except (KeyError, ValueError, TypeError) as error:
        raise InputError(f"profiles must hold one number for each name and time: {error}") from None
    if not (frame.index.is_unique and frame.columns.is_unique):
        raise InputError("profiles has the same time, or the same name, twice.")
    gaps = frame.index[1:] - frame.index[:-1]
    if len(gaps) and (gaps % gaps.min()).max() > pd.Timedelta(0):
        raise InputError("profiles must have a regular step. Resample it.")
    return frame.rename_axis(index="time", columns=None), unit


def _known(names: list[str], owners: set[str]) -> list[str]:
    known = [name for name in names if meaning_of(name, owners, "share")]
    advice = (
        f"A profile is called {', '.join(GENERAL)}, or by an element's name or its kind and number, "
        "such as 'load 3'."
    )
    if not known:
        raise InputError(f"None of {listed(names)} is a profile of this network. {advice}")
    if unknown := [name for name in names if name not in known]:
        warn(f"Nothing follows {counted(len(unknown), 'profile')}: {listed(unknown)}. {advice}")
    return known


def _read_columns(settings: ProfileSettings, tables: list[Table], owners: set[str]) -> pd.DataFrame:
    by_table = [
        _columns(*each, settings, owners) for each in with_times(tables, settings, None, [])
    ]
    names = list(dict.fromkeys(name for own in by_table for name in own))
    meanings = {name: found for name in names if (found := meaning_of(name, owners, "share"))}
    strangers, owned = (
        [name for name in names if name not in meanings],
        {m.owner for m in meanings.values()},
    )
    # The reader knows a load by many names. Beside the wind, any such column must be the load.
    may_be_load = could_be_load if "wind" in owned else _is_total_load
    if settings.target or (owned <= set(GENERAL[1:]) and any(map(may_be_load, strangers))):
        targets = {table.find(settings.target or "") for table in tables}
        others = [n for n, m in meanings.items() if m[:2] != (LOAD, False) and n not in targets]
        reading = read_table(settings, others, tables=tables)
        if not (settings.target or _is_total_load(reading.target)):
            warn(f"Took {reading.target!r} for the profile of every load.")
        name = next(filter(None, (table.find(reading.target) for table in tables)), reading.target)
        return reading.frame.rename(columns={LOAD: f"{LOAD} {unit_in(name)}".strip()})
    first, *others = sorted(_known(names, owners), key=lambda name: name != LOAD)
    if len(tables) == len(by_table) > 1 and not (settings.where or owned <= {LOAD, "wind"}):
        leading = [next((name for name in own if name in meanings), None) for own in by_table]
        _refuse_mixed_steps(
            read_table(replace(settings, target=name), tables=[table])
            for table, name in zip(tables, leading)
            if name
        )
    frame = read_table(replace(settings, target=first), others, tables=tables).frame
    return frame.rename(columns={LOAD: first})


def _columns(
    table: Table, time: TimeColumns, settings: ProfileSettings, owners: set[str]
) -> list[str]:
    """A profile that is empty or holds text is among them, or it would pass for one that is absent."""
    conditions = (condition.partition("=")[0].strip() for condition in settings.where)
    taken = [*time.used, *(table.find(name) or "" for name in (*conditions, *settings.add))]
    named = (name for name in table.columns if meaning_of(name, owners, "share"))
    return [*numeric_columns(table, taken), *(name for name in named if name not in taken)]


def _is_total_load(name: str) -> bool:
    return is_plainly_load(name) and not any(map(str.isdigit, name))


def _refuse_mixed_steps(readings: Iterable[Reading]) -> None:
    if len({reading.step for reading in readings}) > 1:
        raise InputError("The profiles have different steps. Give --resample the longest.")


def _read_fleet(settings: ProfileSettings, tables: list[Table], owners: set[str]) -> pd.DataFrame:
    forecast = _FORECAST if any(table.find(_FORECAST) for table in tables) else None
    options = replace(settings, each=settings.each or _SERIES, target=settings.target or forecast)
    series, single = tables_by_series(options, [], []), replace(options, each=None, where=())
    # A spreadsheet's formula is kept inert by a quote before it.
    names = {name.removeprefix("'"): name for name in series}
    readings = {
        name: read_table(single, tables=series[names[name]]) for name in _known(list(names), owners)
    }
    _refuse_mixed_steps(readings.values())
    try:
        frame = pd.concat(
            {name: each.frame[LOAD] for name, each in readings.items()}, axis=1, sort=True
        )
    except TypeError:
        raise InputError("Only some of the profiles give their zone. Give --timezone.") from None
    return frame.astype(np.float64)
