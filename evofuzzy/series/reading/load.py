"""From the rows of the load files to one sorted series: units, repeats, registers and sums."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from evofuzzy.errors import InputError
from evofuzzy.series.options import ReadOptions
from evofuzzy.series.reading import labels, names, registers, sums, units
from evofuzzy.series.reading.grid import is_irregular, snapped
from evofuzzy.series.reading.points import Points, Repeats, in_order
from evofuzzy.series.reading.records import Records
from evofuzzy.series.reading.table import distinct
from evofuzzy.series.reading.zones import Zone


@dataclass(frozen=True)
class Load:
    """`invalid` has the times among the `points` whose values the files disown."""

    points: Points
    invalid: np.ndarray
    repeats: Repeats
    is_energy: bool


@dataclass(frozen=True)
class Column:
    """The values under `key` in some records, which their table calls `name`."""

    records: Records
    key: str
    name: str

    @property
    def measured(self) -> np.ndarray:
        return ~np.isnan(self.records.values[self.key])

    @property
    def times(self) -> np.ndarray:
        """NaN for rows without a value."""
        return np.where(self.measured, self.records.times, np.nan)


@dataclass(frozen=True)
class LoadReader:
    """`settled` names the columns that cannot tell series apart, since they have another use."""

    options: ReadOptions
    zone: Zone | None
    step: int | None
    settled: set[str]
    notes: list[str]

    def read(self, columns: list[Column], target: str) -> Load:
        columns, written = self._in_one_unit(columns)
        parts: dict[str, list[Column]] = {}
        for column in columns:
            name = column.name if self.options.add else target
            parts.setdefault(" ".join([name, *column.records.labels]), []).append(column)
        read = {name: self._part(each, name) for name, each in parts.items()}
        self._refuse_other_quantities(columns, written)
        energy = any(units.Unit.of(text).is_energy for text in written) or names.is_energy(target)
        quantity = self.options.quantity or ("energy" if energy or self.options.register else "")
        points, invalid, repeats = zip(*read.values())
        series: Mapping[str, Points] = dict(zip(read, points))
        if self.options.register:
            series = {
                name: registers.differences(each, name, self.zone, self.step, self.notes)
                for name, each in registers.held_while_idle(series).items()
            } or series
        ends = self.options.register or bool(columns[0].records.ends)
        series = sums.at_one_step(series, quantity == "energy", self.zone, ends, self.notes)
        return Load(
            sums.added(series, self.notes),
            np.concatenate(invalid),
            Repeats(sum(each.copies for each in repeats), sum(each.conflicts for each in repeats)),
            quantity == "energy",
        )

    def _in_one_unit(self, columns: list[Column]) -> tuple[list[Column], list[str]]:
        """With Wh, kWh and so on converted to the first that is stated; and all stated units."""
        stated = [units.written_units(c.records.table, c.name, c.measured) for c in columns]
        written = list(dict.fromkeys(text for texts, _ in stated for text in texts))
        if len(set(map(units.Unit.of, written))) < 2:
            return columns, written
        first, converted = units.Unit.of(written[0]), []
        for column, (texts, rows) in zip(columns, stated):
            own = map(units.Unit.of, texts)
            powers = np.array([*((u.power - first.power) * (u.base == first.base) for u in own), 0])
            values = {column.key: column.records.values[column.key] * 10.0 ** powers[rows]}
            converted.append(replace(column, records=replace(column.records, values=values)))
        if scaled := [
            t for t in written if units.Unit.of(t) != first and units.Unit.of(t).base == first.base
        ]:
            self.notes.append(f"Converted the values in {names.listed(scaled)} to {written[0]}.")
        return converted, written

    def _refuse_other_quantities(self, columns: list[Column], written: list[str]) -> None:
        if len({units.Unit.of(text).base for text in written}) > 1:
            found = (units.unit_column(each.records.table, each.name) for each in columns)
            name = next(filter(None, found), None)
            cure = f"Choose with {labels.where_flag(name, written[0])}" if name else "Convert them"
            if name or self.options.add:
                raise InputError(
                    f"The load is in {names.listed(written)}, which do not mix. {cure}."
                )

    def _part(self, columns: list[Column], name: str) -> tuple[Points, np.ndarray, Repeats]:
        """One tariff or feeder, and the times at which it is invalid."""
        points = Points.joined([each.records.points(each.key) for each in columns])
        marks = np.concatenate([each.records.disowned(each.key) for each in columns])
        points, invalid = snapped(points, self.notes), np.empty(0, np.int64)
        if marks.any():
            # A valid reading replaces an invalid one, and of several invalid ones the first is kept.
            invalid, firsts = np.unique(points.times[marks], return_index=True)
            alone = ~np.isin(invalid, points.times[~marks]) & (not self.options.register)
            kept = ~marks
            kept[np.flatnonzero(marks)[firsts[alone]]] = True
            points, invalid = points.take(kept), invalid[alone]
        rule, repeats = self.options.duplicates, Repeats()
        # A logger that writes each change may do so twice within a second.
        if rule is None and (self.options.register or self.step) and is_irregular(points.times):
            rule = "last" if 20 * len(np.unique(points.times)) > 19 * len(points) else None
        if rule == "sum" and not columns[0].records.labels:
            points = sums.added_by_time(points, self.notes)
        else:
            tables = [(each.records.table, each.times) for each in columns]
            points, repeats = in_order(
                points,
                name,
                None if rule == "sum" else rule,
                self.zone,
                lambda: labels.telling_apart(tables, self.settled),
            )
        self.notes.extend(repeats.notes(name, rule))
        if not self.options.register and registers.looks_like_register(points.values):
            self.notes.append(
                f"{name!r} hardly ever falls. If it is a meter's running total, give --register."
            )
        return points, invalid, repeats


def rows_by_label(
    records: Records, key: str, settled: set[str]
) -> dict[tuple[str, ...], np.ndarray]:
    """The rows of each series that a table holds, by its labels. Empty if it has no such column."""
    table = records.table
    times = np.where(np.isnan(records.values[key]), np.nan, records.times)
    found = labels.label_columns(table, times, settled)
    keys = [n for n in table.columns if names.is_series_key(n) and n not in settled | set(found)]
    keys = [name for name in keys if len(set(table.sample[name])) <= max(1, len(table) / 10)]
    if not (columns := [distinct(table.text(name)) for name in (*keys, *found)]):
        return {}
    for name, (texts, _) in zip((*keys, *found), columns):
        parts = [text for text in texts if labels.may_be_added(text, name)]
        if 0 < len(parts) < len(texts):
            flags = " ".join(labels.where_flag(name, text) for text in parts[:12])
            raise InputError(
                f"{name!r} has {names.listed(t for t in texts if t not in parts)}, which is no part of "
                f"one load with the others. Choose the rows to add, as in {flags}."
            )
    groups = pd.Series(times).groupby([rows for _, rows in columns]).indices
    return {
        tuple(texts[place] for (texts, _), place in zip(columns, np.atleast_1d(places))): rows
        for places, rows in groups.items()
    }
