"""Profiles from files or from a DataFrame: a column for each, or a fleet's forecasts."""

from dataclasses import replace

import numpy as np
import pandas as pd

from evofuzzy.errors import InputError, warn
from evofuzzy.series.reading.containers import read_tables
from evofuzzy.series.reading.fleets import tables_by_series
from evofuzzy.series.reading.names import counted, is_plainly_load, listed
from evofuzzy.series.reading.reader import read_table
from evofuzzy.series.reading.records import LOAD
from evofuzzy.series.reading.selection import could_be_load, numeric_columns
from evofuzzy.series.reading.sources import with_times
from evofuzzy.series.reading.table import Table
from evofuzzy.voltage.profiles.names import GENERAL, meaning_of
from evofuzzy.voltage.settings import ProfileSettings

# The columns of a fleet's forecasts.
_SERIES, _FORECAST = "series", "forecast"


def read_profiles(settings: ProfileSettings, owners: set[str]) -> tuple[pd.DataFrame, str]:
    """Those that are somebody's, on a regular grid; and the unit of any whose name gives none."""
    tables = read_tables(settings, [])
    if settings.each or any(t.find(_SERIES) and t.find(_FORECAST) for t in tables):
        return _read_fleet(settings, tables, owners), settings.unit or "MW"
    return _read_columns(
        replace(settings, each_column=False), tables, owners
    ), settings.unit or "share"


def from_frame(
    frame: pd.DataFrame, settings: ProfileSettings, owners: set[str]
) -> tuple[pd.DataFrame, str]:
    """The same for a DataFrame by time, such as one that `LoadForecaster.predict` returns."""
    if "time" in frame:
        frame = frame.set_index("time")
    if not isinstance(frame.index, pd.DatetimeIndex) or frame.index.hasnans or frame.empty:
        raise InputError("profiles needs a time for each row, in a DatetimeIndex.")
    each, unit = settings.each or _SERIES, settings.unit or "share"
    try:
        if each in frame:
            values = settings.target or (_FORECAST if _FORECAST in frame else LOAD)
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
    conditions = [condition.partition("=")[0].strip() for condition in settings.where]
    names = []
    for table, time in with_times(tables, settings, None, []):
        taken = [table.find(name) or "" for name in (*conditions, *settings.add)]
        numeric = numeric_columns(table, taken := [*time.used, *taken])
        # A profile that is empty or holds text must not pass for one that is absent.
        named = (name for name in table.columns if meaning_of(name, owners, "share"))
        names += [*numeric, *(name for name in named if name not in taken)]
    names = list(dict.fromkeys(names))
    meanings = {name: found for name in names if (found := meaning_of(name, owners, "share"))}
    only_weather = all(found.owner in GENERAL[1:] for found in meanings.values())
    if settings.target or (only_weather and any(map(could_be_load, set(names) - set(meanings)))):
        # The reader knows a load by many names.
        target = settings.target and next(
            filter(None, (t.find(settings.target) for t in tables)), ""
        )
        others = [n for n, found in meanings.items() if found[:2] != (LOAD, False) and n != target]
        reading = read_table(settings, others, tables=tables)
        if not (settings.target or is_plainly_load(reading.target)):
            warn(f"Took {reading.target!r} for the profile of every load.")
        return reading.frame
    first, *others = sorted(_known(names, owners), key=lambda name: name != LOAD)
    frame = read_table(replace(settings, target=first), others, tables=tables).frame
    return frame.rename(columns={LOAD: first})


def _read_fleet(settings: ProfileSettings, tables: list[Table], owners: set[str]) -> pd.DataFrame:
    forecast = _FORECAST if any(table.find(_FORECAST) for table in tables) else None
    options = replace(settings, each=settings.each or _SERIES, target=settings.target or forecast)
    series, single = tables_by_series(options, [], []), replace(options, each=None, where=())
    # A spreadsheet's formula is kept inert by a quote before it.
    names = {name.removeprefix("'"): name for name in series}
    readings = {
        name: read_table(single, tables=series[names[name]]) for name in _known(list(names), owners)
    }
    if len({reading.step for reading in readings.values()}) > 1:
        raise InputError("The profiles have different steps. Give --resample the longest.")
    try:
        frame = pd.concat(
            {name: each.frame[LOAD] for name, each in readings.items()}, axis=1, sort=True
        )
    except TypeError:
        raise InputError("Only some of the profiles give their zone. Give --timezone.") from None
    return frame.astype(np.float64)
