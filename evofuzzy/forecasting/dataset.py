"""A user's load and further columns, as arrays on the grid of the load."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from evofuzzy.arrays import Flags, Floats, Integers
from evofuzzy.errors import InputError
from evofuzzy.forecasting.grid import DAY, grid, microseconds, stamps_of, step_of
from evofuzzy.forecasting.settings import ForecastSettings, duration
from evofuzzy.series.calendar import ambiguous_among, columns_among

_LONGEST_GRID = 10_000_000
_EARLIER_DAYS = 4400
#: When a value without a vintage was published.
ALWAYS = np.iinfo(np.int64).min // 2


class Vintages(NamedTuple):
    """Every published value of a column: its row, the stamp of its publication, and the value."""

    rows: Integers
    published: Integers
    values: Floats

    @classmethod
    def joined(cls, parts: Sequence[Any]) -> "Vintages":
        return cls(*(np.concatenate(each) for each in zip(*parts)))

    def take(self, which: Any) -> "Vintages":
        return Vintages(*(part[which] for part in self))


def extra_columns(settings: ForecastSettings) -> list[str]:
    """The columns of numbers that the data must hold beside the load."""
    return list(dict.fromkeys([*settings.weather, *columns_among(settings.holidays)]))


@dataclass(frozen=True)
class Dataset:
    """One entry for each step from `start`, the first measured load, on; NaN where there is no value.

    A column whose values are dated by their publication is in `vintages`, not in `columns`.
    `invalid` marks the loads that their file disowns. `earlier` has the observed weather of the
    years before the first load, if the horizon is long enough to need it.
    """

    start: pd.Timestamp
    step: pd.Timedelta
    load: Floats
    columns: Mapping[str, Floats] = field(default_factory=dict)
    vintages: Mapping[str, Vintages] = field(default_factory=dict)
    invalid: Flags | None = None
    earlier: "Dataset | None" = None

    @classmethod
    def of(
        cls, load: Any, exog: Sequence[Any], settings: ForecastSettings, last: int = 0
    ) -> "Dataset":
        """`load` is a Series, or a DataFrame with a column `load`. The tables in `exog` are joined
        to it by time, and a later one wins where several have a value. With `last`, it starts
        that many loads before the end.
        """
        tables = [_Table.of(load, "load", settings.vintage)]
        tables += [_Table.of(table, "exog", settings.vintage) for table in exog]
        if "load" not in tables[0].names:
            raise InputError(f"The data needs a column named 'load', but has {tables[0].names}.")
        if len({table.times.tz is None for table in tables}) > 1:
            raise InputError("load and exog must both have a time zone, or neither.")
        data = _load_on_grid(tables, last)
        columns, vintages = {}, {}
        marks = [
            name
            for name in ambiguous_among(settings.holidays)
            if any(name in table.names and table.holds_marks(name) for table in tables)
        ]
        for name in dict.fromkeys([*extra_columns(settings), *marks]):
            having = [table for table in tables if name in table.names]
            if not having:
                raise _no_column(name, tables, settings)
            entries = [_entries(data, table, name, settings.vintage) for table in having]
            if settings.vintage and name in settings.exog:
                vintages[name] = Vintages.joined(entries)
                continue
            columns[name] = np.full(len(data), np.nan)
            for each in entries:
                # A later version of an observation was not known in time, so the first one stays.
                kept = (
                    each.take(np.argsort(-each.published, kind="stable"))
                    if settings.vintage
                    else each
                )
                columns[name][kept.rows] = kept.values
        if settings.vintage and not any(settings.vintage in table.names for table in tables):
            raise _no_column(settings.vintage, tables, settings)
        earlier = None if last else _earlier(data, tables, settings)
        return replace(data, columns=columns, vintages=vintages, earlier=earlier)

    def __len__(self) -> int:
        return len(self.load)

    @cached_property
    def per_day(self) -> int:
        return int(DAY // self.step)

    @cached_property
    def stamps(self) -> Integers:
        if self.per_day == 1:
            return stamps_of(self.times)
        first = self.start.as_unit("us").asm8.view(np.int64)
        return np.asarray(first + microseconds(self.step) * np.arange(len(self)))

    @cached_property
    def times(self) -> pd.DatetimeIndex:
        return grid(self.start, self.step, periods=len(self))

    @property
    def newest(self) -> int:
        """The last row that has a load."""
        return len(self) - 1 - int(np.isnan(self.load[::-1]).argmin())

    def window(self, start: int, stop: int) -> "Dataset":
        """Those rows. Any beyond the last are empty."""

        def cut(values: Floats) -> Floats:
            return np.concatenate([values[start:stop], np.full(max(stop - len(self), 0), np.nan)])

        first = self.times[start] if self.per_day == 1 else self.start + start * self.step
        vintages = {
            name: each._replace(rows=each.rows - start).take(
                (start <= each.rows) & (each.rows < stop)
            )
            for name, each in self.vintages.items()
        }
        columns = {name: cut(values) for name, values in self.columns.items()}
        invalid = None if self.invalid is None else cut(self.invalid * 1.0) == 1
        return Dataset(first, self.step, cut(self.load), columns, vintages, invalid, self.earlier)

    def series(self) -> pd.Series:
        """The load up to its last value."""
        return pd.Series(self.load, self.times, name="load").iloc[: self.newest + 1]


class _Table(NamedTuple):
    """A user's Series or DataFrame in time order, with the `names` of its columns."""

    data: pd.Series | pd.DataFrame
    times: pd.DatetimeIndex
    names: list[Any]

    @classmethod
    def of(cls, data: Any, role: str, vintage: str | None) -> "_Table":
        if not isinstance(getattr(data, "index", None), pd.DatetimeIndex):
            raise InputError(f"{role} must be a pandas Series or DataFrame with a DatetimeIndex.")
        if isinstance(data, pd.Series):
            names = [role if role == "load" else data.name]
        else:
            names = data.columns.tolist()
        stamps = data.index.asi8
        if (stamps[1:] > stamps[:-1]).all() and pd.NaT.value not in stamps[:1]:
            return cls(data, data.index, names)
        data = data.sort_index(kind="stable")
        if data.index.hasnans or (vintage not in names and data.index.has_duplicates):
            raise InputError(
                f"{role} has missing or repeated times. `read_load` can sort that out. If they are "
                "successive weather forecasts, name the column that dates them as vintage."
            )
        return cls(data, data.index, names)

    def column(self, name: str) -> pd.Series:
        if self.names.count(name) > 1:
            raise InputError(f"The data has two columns named {name!r}. Rename one.")
        return self.data if isinstance(self.data, pd.Series) else self.data[name]

    def holds_marks(self, name: str) -> bool:
        return bool(self.column(name).dropna().isin([0, 1, False, True]).all())


def _numbers(table: _Table, name: str) -> Floats:
    column = table.column(name)
    if isinstance(column.dtype, np.dtype) and column.dtype.kind in "biuf":
        return np.asarray(column.values, float)
    try:
        return np.asarray(column.to_numpy(float, na_value=np.nan))
    except (TypeError, ValueError) as error:
        raise InputError(f"The column {name!r} must hold numbers: {error}") from None


def _load_on_grid(tables: list[_Table], last: int) -> Dataset:
    index, values = tables[0].times, _numbers(tables[0], "load")
    measured = np.flatnonzero(np.isfinite(values))[-last:]
    stamps, values = stamps_of(index)[measured], values[measured]
    if (repeated := np.diff(stamps) == 0).any():
        if (differs := repeated & (np.diff(values) != 0)).any():
            raise InputError(f"{index[measured[differs.argmax()]]} has different values of load.")
        once = np.append(True, ~repeated)
        measured, stamps, values = measured[once], stamps[once], values[once]
    step, start = step_of(stamps), index[measured[0]]
    ends = [stamps_of(table.times)[-1] for table in tables if len(table.times)]
    steps = int(max(ends) - stamps[0]) // microseconds(step)
    if steps > _LONGEST_GRID:
        end = max(table.times[-1] for table in tables if len(table.times))
        raise InputError(
            f"From {start} to {end} is over {_LONGEST_GRID:,} steps. Is a date mistyped?"
        )
    # The spare steps hold a last value that lies between two steps.
    data = Dataset(start, step, np.full(steps + 2, np.nan))
    rows = _rows(data, stamps)
    if (stray := data.stamps[rows] != stamps).any():
        when = index[measured[stray.argmax()]]
        raise InputError(f"{when} is off the load's grid of {step}. Resample the load.")
    data.load[rows] = values
    return data


def _earlier(data: Dataset, tables: list[_Table], settings: ForecastSettings) -> Dataset | None:
    having = [
        table for table in tables if len(table.times) and {*table.names} & {*settings.observed}
    ]
    if not having or duration(settings.horizon, "horizon") <= DAY:
        return None
    days = min((data.start - min(table.times[0] for table in having)).days, _EARLIER_DAYS)
    if days < 30:
        return None
    start = data.start - (pd.DateOffset(days=days) if data.per_day == 1 else days * DAY)
    earlier = Dataset(start, data.step, np.full(days * data.per_day + 1, np.nan))
    columns = {name: np.full(len(earlier), np.nan) for name in settings.observed}
    for table in having:
        for name in columns.keys() & table.names:
            entries = _entries(earlier, table, name, None)
            columns[name][entries.rows] = entries.values
    # The last row has taken all later values.
    return replace(earlier, columns=columns).window(0, len(earlier) - 1)


def _rows(data: Dataset, stamps: Integers) -> Integers:
    """The first row at or after each stamp."""
    if len(stamps) and np.array_equal(stamps, data.stamps[: len(stamps)]):
        return np.arange(len(stamps))
    if data.per_day > 1:
        rows = -((data.stamps[0] - stamps) // microseconds(data.step))
    else:
        rows = np.searchsorted(data.stamps, stamps)
    return np.asarray(rows.clip(0, len(data) - 1))


def _entries(data: Dataset, table: _Table, name: str, vintage: str | None) -> Vintages:
    values, stamps = _numbers(table, name), stamps_of(table.times)
    first = np.searchsorted(stamps, data.stamps[0])
    given = first + np.flatnonzero(np.isfinite(values[first:]))
    published = np.full(len(given), ALWAYS)
    if vintage is not None and vintage in table.names:
        published = _published(table.column(vintage).iloc[given], data.start.tz)
    stamps = stamps[given]
    entries = Vintages(_rows(data, stamps), published, values[given])
    exact = data.stamps[entries.rows] == stamps
    # Values that mostly lie between the steps, as airports' reports do, move to the next step.
    if exact.all() or 2 * len(np.unique(entries.rows[exact])) < len(np.unique(entries.rows)):
        return entries
    return entries.take(exact)


def _published(column: pd.Series, zone: Any) -> Integers:
    """Times without a zone are read on the clock of `zone`; in a repeated hour, as the later."""
    if not len(column):
        return np.empty(0, np.int64)
    try:
        if pd.api.types.is_numeric_dtype(column):
            raise ValueError("it holds numbers")
        zoned = pd.Timestamp(column.iloc[0]).tz is not None
        published = pd.DatetimeIndex(pd.to_datetime(column, format="ISO8601", utc=zoned))
    except (TypeError, ValueError) as error:
        raise InputError(f"The vintage {column.name!r} must hold times: {error}") from None
    if published.hasnans:
        when = column.index[published.isna()][0]
        raise InputError(f"The vintage {column.name!r} is empty in a row for {when.isoformat()}.")
    if zoned and zone is None:
        raise InputError(f"The vintage {column.name!r} has a time zone, but the load has none.")
    if not zoned and zone is not None:
        later = np.zeros(len(published), bool)
        published = published.tz_localize(zone, ambiguous=later, nonexistent="shift_forward")
    return stamps_of(published)


def _no_column(name: str, tables: list[_Table], settings: ForecastSettings) -> InputError:
    if name in settings.holidays:
        return InputError(
            f"holidays is {name!r}, which is neither a column of the data nor a region such as "
            "GB-ENG or AU-NSW."
        )
    present = list(dict.fromkeys(column for table in tables for column in table.names))
    return InputError(f"The model needs the column {name!r}. The data has {present}.")
