"""Tables as CSV, JSON and aligned text."""

import json
import math
import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

_FORMULA = re.compile(r"^(?=[=@\t\r]|[+-](?![\d.]+(e[+-]?\d+)?$))")


def iso_times(times: pd.DatetimeIndex) -> list[str]:
    """ISO 8601 stamps, with an offset where the zone is known."""
    local = times.tz_localize(None)
    stamps = np.datetime_as_string(local.to_numpy(), unit="s").tolist()
    if times.tz is None:
        return list(stamps)
    minutes = ((local - times.tz_convert(None)) // pd.Timedelta(minutes=1)).tolist()
    spelt = {m: f"{'-' if m < 0 else '+'}{abs(m) // 60:02}:{abs(m) % 60:02}" for m in set(minutes)}
    return [stamp + spelt[offset] for stamp, offset in zip(stamps, minutes)]


def plain_values(values: Any) -> list[Any]:
    """For a chart: times on their own clock, numbers to six digits, and None where there is none."""
    values = values if isinstance(values, pd.Index) else pd.Index(values)
    if isinstance(values, pd.DatetimeIndex):
        return list(np.datetime_as_string(values.tz_localize(None).to_numpy(), unit="m").tolist())
    return [
        each
        if not isinstance(each, float)
        else float(f"{each:.6g}")
        if math.isfinite(each)
        else None
        for each in values.tolist()
    ]


def _inert(value: Any) -> Any:
    return _FORMULA.sub("'", value) if isinstance(value, str) else value


def to_csv(frame: pd.DataFrame) -> str:
    """The columns of `frame`, without its index. No text in it can run as a spreadsheet formula."""
    written = {}
    for name, column in frame.items():
        if pd.api.types.is_datetime64_any_dtype(column):
            values: Any = iso_times(pd.DatetimeIndex(column))
        elif pd.api.types.is_numeric_dtype(column):
            values = column.array
        else:
            safe = {value: _inert(value) for value in column.dropna().unique()}
            values = column.map(safe).array
        written[_inert(name)] = values
    return str(pd.DataFrame(written).to_csv(index=False, lineterminator="\n"))


def _strict(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {key: _strict(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_strict(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def to_json(value: Any) -> str:
    """Strict JSON: a number that is not defined becomes null."""
    return json.dumps(_strict(value), indent=2) + "\n"


def cell(value: Any) -> str:
    """A value as a person would read it in a table: four significant digits, or whole."""
    if value is None or (isinstance(value, float) and math.isnan(value)):
        return ""
    if isinstance(value, float):
        return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.4g}"
    return str(value)


def to_text(rows: Sequence[Mapping[str, Any]]) -> str:
    """Aligned columns for a terminal: text to the left, numbers to the right."""
    lines = [""] * (len(rows) + 1)
    for name in dict.fromkeys(key for row in rows for key in row):
        cells = [name, *(cell(row.get(name)) for row in rows)]
        align = str.ljust if any(isinstance(row.get(name), str) for row in rows) else str.rjust
        width = max(map(len, cells))
        lines = [f"{line}{align(text, width)}  " for line, text in zip(lines, cells)]
    return "\n".join(line.rstrip() for line in lines)
