"""The table of series, which gives each its own holidays, weather and group."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import pandas as pd

from evofuzzy.errors import InputError
from evofuzzy.forecasting.settings import ForecastSettings
from evofuzzy.series.reading.files import decode_text
from evofuzzy.series.reading.names import find, folded

_LISTS, _TEXTS = ("holidays", "exog", "observed"), ("clock",)


@dataclass(frozen=True)
class Roster:
    """Each series' row, as text by column. Empty cells are left out."""

    rows: Mapping[str, Mapping[str, str]] = field(default_factory=dict)

    @classmethod
    def read(cls, path: str | None, each: str | None) -> "Roster":
        """From a file of delimited text."""
        if path is None:
            return cls()
        import csv

        try:
            text = decode_text(Path(path).expanduser().read_bytes(), path)
        except OSError as error:
            raise InputError(
                f"The table of series {path} cannot be read: {error.strerror}."
            ) from None
        lines = [line for line in text.split("\n") if line.strip(" ,;\t")]
        separator = max(",;\t", key=lambda mark: "".join(lines[:1]).count(mark))
        try:
            header, *rows = csv.reader(lines, delimiter=separator, skipinitialspace=True)
        except (csv.Error, ValueError):
            raise InputError(
                f"{path} is no table of series. Give it a header and a row for each."
            ) from None
        if any(len(row) > len(header) and any(row[len(header) :]) for row in rows):
            raise InputError(
                f"{path} has a row with more cells than its header. Put quotes around lists."
            )
        cells = [dict(zip(map(str.strip, header), row)) for row in rows]
        return cls.of(
            pd.DataFrame(cells, columns=list(dict.fromkeys(map(str.strip, header)))), each
        )

    @classmethod
    def of(cls, table: pd.DataFrame, each: str | None) -> "Roster":
        """The names are in the column `each` or `series`, else a named index or the first column."""
        table = table.reset_index() if table.index.name else table
        titles = list(map(str, table.columns))
        key = find(each or "series", titles) or find("series", titles) or titles[0]
        rows: dict[str, dict[str, str]] = {}
        for row in table.set_axis(titles, axis=1).to_dict("records"):
            name = _text(row.pop(key))
            if name in rows:
                raise InputError(f"The table of series has {name!r} twice. Keep one row.")
            known = {
                folded(k) if folded(k) in (*_LISTS, *_TEXTS) else k: _text(v)
                for k, v in row.items()
            }
            rows[name] = {title: text for title, text in known.items() if text}
        return cls(rows)

    def only(self, names: Any) -> "Roster":
        return Roster({name: self.rows[name] for name in names if name in self.rows})

    def settings(self, name: str, common: ForecastSettings) -> ForecastSettings:
        """Its own holidays come first, and its own weather replaces the common."""
        row = self.rows.get(name, {})
        own: dict[str, Any] = {key: row[key] for key in _TEXTS if key in row}
        own |= {key: tuple(re.split(r"\s*[;,|]\s*", row[key])) for key in _LISTS if key in row}
        if "holidays" in own:
            own["holidays"] = tuple(dict.fromkeys([*own["holidays"], *common.holidays]))
        return replace(common, **own) if own else common

    def labels(self, name: str) -> dict[str, str]:
        """Its other cells, such as its station and its group."""
        return {k: v for k, v in self.rows.get(name, {}).items() if k not in (*_LISTS, *_TEXTS)}

    def columns_asked(self) -> list[str]:
        """The columns of the data that any series takes weather or holidays from."""
        cells = (row[key] for row in self.rows.values() for key in _LISTS if key in row)
        return list(
            dict.fromkeys(name for cell in cells for name in re.split(r"\s*[;,|]\s*", cell))
        )


def _text(value: Any) -> str:
    if isinstance(value, list | tuple):
        return ";".join(map(str, value))
    return "" if pd.isna(value) else str(value).strip()
