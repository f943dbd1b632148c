"""A fleet for Python: long or wide DataFrames in, and a long one out."""

import os
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import pandas as pd

from evofuzzy.errors import EvofuzzyWarning, InputError
from evofuzzy.fleet import folder, parts
from evofuzzy.fleet.fitting import coherences, fit_fleet
from evofuzzy.fleet.issuing import WHOLE, Request, issue_fleet, stacked
from evofuzzy.fleet.members import BORROWED, MODEL, Member, Recipe, contained
from evofuzzy.fleet.parts import INDEX, Index
from evofuzzy.fleet.shelves import InMemory
from evofuzzy.fleet.sources import Frames
from evofuzzy.forecasting.backtest import first_test_row
from evofuzzy.forecasting.dataset import extra_columns
from evofuzzy.search.loop import drive
from evofuzzy.search.pool import Pool
from evofuzzy.series.calendar import columns_among
from evofuzzy.series.options import ReadOptions


@dataclass(frozen=True)
class Fleet:
    """`training` is the data of the fit, unless the fleet was loaded."""

    index: Index
    shelf: InMemory
    training: tuple[Any, Any] | None = None

    @classmethod
    def fit(cls, load: Any, exog: Any, options: ReadOptions, recipe: Recipe, pool: Pool) -> "Fleet":
        index, shelf = (
            Index(recipe, {k: v for k, v in options.to_mapping().items() if v}),
            InMemory(),
        )
        source, _ = _source(load, exog, index)
        records = drive(fit_fleet("part", source, recipe, shelf), pool)
        coherence = coherences(shelf, list(records.values())) if options.group else None
        _warn(
            [r for r in records.values() if r["status"] not in (MODEL, BORROWED)],
            "have no model",
            "series()",
        )
        training = load.copy(), None if exog is None else exog.copy()
        return cls(replace(index, records=records, coherence=coherence), shelf, training)

    def predict(self, load: Any, exog: Any, request: Request, pool: Pool) -> pd.DataFrame:
        if load is None and self.training is None:
            raise InputError("A loaded fleet holds no data. Give it the recent load.")
        if load is None and self.training is not None:
            load, exog = self.training[0], self.training[1] if exog is None else exog
        source, keys = _source(load, exog, self.index)
        issue = drive(issue_fleet(source, self.index, self.shelf, request), pool)
        forecasts, summary = _with_keys(issue.forecasts, keys), issue.summary
        where = 'the result\'s attrs["summary"]'
        if summary["status"] != WHOLE:
            _warn(
                [line for line in issue.lines if line["cause"]],
                "have a fallback or no forecast",
                where,
            )
        _warn(
            [line | {"cause": line["notes"][0]} for line in issue.lines if line["notes"]],
            "have warnings",
            where,
        )
        forecasts.attrs["summary"] = summary
        return forecasts

    def test(
        self, load: Any, exog: Any, start: Any, levels: Sequence[float] | None
    ) -> pd.DataFrame:
        source, keys = _source(load, exog, self.index)
        tables, labels, left_out = [], [], []
        for name in source.names:
            member, line = self.shelf.members.get(name), {"series": name, "cause": ""}
            with contained(line):
                if member is None or member.model is None:
                    raise InputError("It has no model.")
                data = source.dataset(name, member.model.design.settings)
                tables.append(member.model.test(data, first_test_row(data, start), None, levels))
                labels.append((name, member.record["status"]))
            left_out += [line] * bool(line["cause"])
        if not tables:
            raise InputError(
                f"No series could be tested. The first is {name!r}: {left_out[0]['cause']}"
            )
        _warn(left_out, "were not tested", "")
        tested = stacked(tables, labels, ())
        return _with_keys(tested.fillna({"suspect": ""}), keys)

    def series(self) -> pd.DataFrame:
        table = pd.DataFrame(self.index.records.values()).set_index("series")
        return table.drop(columns=["part", "place", "update"], errors="ignore")

    def rules(self) -> pd.DataFrame:
        models = {
            name: each.model for name, each in sorted(self.shelf.members.items()) if each.model
        }
        tables = {n: pd.DataFrame(m.rules, range(1, len(m.rules) + 1)) for n, m in models.items()}
        return pd.concat(tables, names=["series", "rule"]) if tables else pd.DataFrame()

    def save(self, path: str | os.PathLike[str]) -> None:
        home = str(Path(path).absolute())
        if os.path.exists(home) and (not os.path.isdir(home) or os.listdir(home)):
            raise InputError(f"A fleet is saved as a folder, and {path} is taken. Give a new one.")
        members = {
            name: replace(each, record=dict(each.record))
            for name, each in self.shelf.members.items()
        }
        for number, names in enumerate(parts.shared_out(list(self.index.records))):
            parts.write_part(home, f"part-{number:04}.zip", [members[name] for name in names])
        with folder.writing(f"{home}/{INDEX}") as file:
            file.write(
                replace(self.index, records={n: members[n].record for n in self.index.records})
                .to_json()
                .encode()
            )

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> "Fleet":
        home = str(Path(path).absolute())
        index = Index.from_json(Path(home, INDEX).read_bytes(), str(Path(path, INDEX)))
        return cls(
            index,
            InMemory({n: Member(r, parts.read_model(home, r)) for n, r in index.records.items()}),
        )


def _warn(lines: list[dict[str, Any]], what: str, where: str) -> None:
    if lines:
        message = (
            f"{len(lines):,} series {what}, such as {lines[0]['series']!r}: {lines[0]['cause']}"
        )
        warnings.warn(message + f" See {where}." * bool(where), EvofuzzyWarning, stacklevel=4)


def _with_keys(table: pd.DataFrame, keys: dict[str, Any]) -> pd.DataFrame:
    """With the user's own values, such as numbers, for the names of the series."""
    return table.assign(series=[keys.get(name, name) for name in table["series"]])


def _by_time(table: Any, role: str) -> pd.DataFrame:
    if not isinstance(table, pd.DataFrame | pd.Series):
        raise InputError(f"{role} must be a pandas DataFrame.")
    table = pd.DataFrame(table)
    if isinstance(table.index, pd.DatetimeIndex):
        return table
    table = table.reset_index() if any(table.index.names) else table
    timely = [name for name in ("ds", "time") if name in table]
    timely += [name for name in table if pd.api.types.is_datetime64_any_dtype(table[name])]
    if not timely:
        raise InputError(
            f"{role} needs a DatetimeIndex, or a column of times such as `time` or `ds`."
        )
    try:
        return table.drop(columns=timely[0]).set_axis(
            pd.DatetimeIndex(table[timely[0]], name="time")
        )
    except (ValueError, TypeError) as error:
        raise InputError(f"The column {timely[0]!r} must hold times: {error}") from None


def _source(load: Any, exog: Any, index: Index) -> tuple[Frames, dict[str, Any]]:
    """And each name's value in the data."""
    options, recipe, table = ReadOptions(**index.reading), index.recipe, _by_time(load, "load")
    each = next((name for name in (options.each, "series", "unique_id") if name in table), None)
    if each is None and not options.each_column:
        raise InputError(
            f"The data has no column {options.each!r} of series. It has {list(table)}."
        )
    if each is None:
        asked = {*extra_columns(recipe.settings), *columns_among(recipe.roster.columns_asked())}
        common = [name for name in table if name in asked]
        keys = {str(name): name for name in table if name not in asked}
        own = {name: [table[common].assign(load=table[key])] for name, key in keys.items()}
    else:
        target = next((name for name in (options.target, "load", "y") if name in table), "load")
        groups = dict(iter(table.rename(columns={target: "load"}).groupby(each, observed=True)))
        keys, own = (
            {str(key): key for key in groups},
            {str(key): [frame] for key, frame in groups.items()},
        )
    if not own:
        raise InputError("The data holds no series.")
    shared = [] if exog is None else [_by_time(exog, "exog")]
    if shared and each in shared[0]:
        for key, frame in shared.pop().groupby(each, observed=True):
            own.get(str(key), []).append(frame)
    return Frames(own, shared, recipe.roster, options.group), keys
