"""The profiles that a SimBench net carries, also once it has been saved as a pandapower file."""

from typing import Any

import numpy as np
import pandas as pd

from evofuzzy.errors import InputError

_GROUPS = {"load": "load", "renewables": "output", "powerplants": "output", "storage": "storage"}
_SOURCES = {"solar": "PV", "wind": "WP"}


def own_names(table: str, profile: str) -> tuple[str, str]:
    """The columns that an element's P and Q follow. Only loads have one for Q."""
    if table == "load":
        return f"load/{profile}_pload", f"load/{profile}_qload"
    return f"{'storage' if table == 'storage' else 'output'}/{profile}", ""


def own_profiles(net: Any, name: str) -> pd.DataFrame | None:
    """Shares by time. `solar` and `wind` are those that the most capacity follows."""
    tables = net.get("profiles")
    tables = {key: tables.get(key) for key in _GROUPS} if isinstance(tables, dict) else {}
    tables = {key: t for key, t in tables.items() if isinstance(t, pd.DataFrame) and len(t)}
    if not tables:
        return None
    first = next(iter(tables.values()))
    try:
        columns = {
            f"{_GROUPS[key]}/{column}": table[column].to_numpy(float)
            for key, table in tables.items()
            for column in table.columns.drop("time", errors="ignore")
        }
        frame = pd.DataFrame(columns, _times(first["time"]))
    except (KeyError, ValueError, TypeError) as error:
        raise InputError(f"The profiles in {name} are not in SimBench's form: {error}") from None
    if "profile" in net["sgen"]:
        installed = net["sgen"].groupby("profile")["p_mw"].sum().sort_values(kind="stable")
        for source, prefix in _SOURCES.items():
            for profile in installed.index:
                if str(profile).startswith(prefix) and f"output/{profile}" in frame:
                    frame[source] = frame[f"output/{profile}"]
    return frame


def _times(stamps: pd.Series) -> pd.DatetimeIndex:
    """They are on Germany's clock."""
    written = "%d.%m.%Y %H:%M" if "." in str(stamps.iloc[0]) else "ISO8601"
    times = pd.DatetimeIndex(pd.to_datetime(stamps, format=written), name="time")
    if len(times) > 2 and len(np.unique(np.diff(times.to_numpy()))) > 1 and times.tz is None:
        first = ~times.duplicated()
        times = times.tz_localize("Europe/Berlin", ambiguous=first, nonexistent="shift_forward")
    if not (times.is_unique and times.is_monotonic_increasing):
        raise ValueError("their times do not rise")
    return times
