"""The load forecaster for Python: pandas in, pandas out."""

import os
import warnings
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self, TypeAlias, cast

import pandas as pd

from evofuzzy.errors import EvofuzzyWarning, InputError
from evofuzzy.forecasting.backtest import first_test_row
from evofuzzy.forecasting.dataset import Dataset, extra_columns
from evofuzzy.forecasting.days import next_days
from evofuzzy.forecasting.explanation.contributions import explain
from evofuzzy.forecasting.fitting import fit_plan, training_period
from evofuzzy.forecasting.learning import Learning
from evofuzzy.forecasting.model import LoadModel
from evofuzzy.forecasting.readiness import warn
from evofuzzy.forecasting.screened import Screened
from evofuzzy.forecasting.settings import ForecastSettings
from evofuzzy.models.files import read_model, write_model
from evofuzzy.search.loop import drive
from evofuzzy.search.pool import Pool
from evofuzzy.search.protocol import seed_from
from evofuzzy.selection.registry import SELECTORS
from evofuzzy.series.dates_file import listed_out
from evofuzzy.series.options import ReadOptions

if TYPE_CHECKING:
    from evofuzzy.fleet.frames import Fleet

Data: TypeAlias = pd.Series | pd.DataFrame


class LoadForecaster:
    """Forecasts every step up to `horizon` ahead, with prediction intervals.

    The arguments are those of `evofuzzy fit`. Further keywords, such as `generations`, are settings
    of the `model`. `executor` is a `concurrent.futures` executor or a Dask client.

    Wherever a method takes `load`, that is a Series with a DatetimeIndex, or a DataFrame with a
    column `load`. The columns that the arguments name come from that frame, or from a second one,
    `exog`, which is joined to it by time, and wins where both have a value. A frame that has the
    `vintage` column may have several rows for one time.

    With `each` or `each_column` it fits a fleet, with a model for each series of a long or a wide
    DataFrame. Nixtla's columns `unique_id`, `ds` and `y` are understood. Results then have the
    columns `series` and `source`. `series_table` is a DataFrame or the name of a file.
    """

    def __init__(
        self,
        *,
        model: str = "default",
        horizon: Any = ForecastSettings.horizon,
        delay: Any = ForecastSettings.delay,
        issue_at: Any = None,
        holidays: Any = None,
        exog: Sequence[str] = (),
        observed: Sequence[str] = (),
        vintage: str | None = None,
        clock: str | None = None,
        point: str = ForecastSettings.point,
        levels: Sequence[float] = ForecastSettings.levels,
        suspect: str = ForecastSettings.suspect,
        each: str | None = None,
        each_column: bool = False,
        series_table: Any = None,
        group: str | None = None,
        selector: str | None = None,
        random_state: Any = 0,
        executor: Any = None,
        **settings: Any,
    ) -> None:
        when = {"horizon": _spelt(horizon), "delay": _spelt(delay), "issue_at": issue_at}
        calendar = {"holidays": () if holidays is None else holidays, "clock": clock}
        weather = {"exog": exog, "observed": observed, "vintage": vintage}
        self._settings = ForecastSettings.from_mapping(
            when | calendar | weather | {"point": point, "levels": levels, "suspect": suspect}
        )
        self._learning = Learning.usual(model, seed_from(random_state), **settings)
        if selector is not None:
            chosen = SELECTORS[selector].settings()
            self._learning = replace(self._learning, selector=selector, selector_settings=chosen)
        self._executor = executor
        self._fleet_options = ReadOptions(each=each, each_column=each_column, group=group)
        self._series_table, self._fleet = series_table, cast("Fleet | None", None)
        self._fitted: LoadModel | None = None
        self._training: list[Data] = []
        self._trained_on: pd.Series | None = None

    def __repr__(self) -> str:
        state = "not fitted" if self._fitted is None else f"{len(self._fitted.rules)} rules"
        state = state if self._fleet is None else f"{len(self._fleet.index.records)} series"
        return f"<LoadForecaster: {self._learning.method}, {self._settings.horizon} ahead, {state}>"

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_executor": None}

    def fit(self, load: Data, exog: Data | None = None) -> Self:
        """Learn from all of `load`. Unless the constructor named columns, all of `exog` are used.

        If a fit with more `effort` than usual is interrupted, the forecaster has its best model so far.
        """
        settings, tables, options = (
            self._settings,
            [] if exog is None else [exog],
            self._fleet_options,
        )
        if not options.is_fleet and {"unique_id", "ds", "y"} <= set(getattr(load, "columns", ())):
            options = replace(options, each="unique_id")
        if options.is_fleet:
            return self._fit_fleet(load, exog, options)
        if self._series_table is not None:
            raise InputError("series_table describes a fleet. Give each or each_column.")
        if isinstance(exog, Data) and not settings.exog:
            taken = "load", settings.vintage, *settings.holidays, *extra_columns(settings)
            settings = replace(
                settings, exog=tuple(c for c in pd.DataFrame(exog) if c not in taken)
            )
        data = Dataset.of(load, tables, settings)
        warn(Screened.of(data, settings).warnings(data.newest))

        def keep(model: LoadModel) -> None:
            self._fitted, self._training = model, [table.copy() for table in (load, *tables)]
            self._trained_on, self._fleet = data.series(), None

        plan = fit_plan(training_period(data, None, settings), settings, self._learning, None, keep)
        keep(drive(plan, Pool(self._executor)).model)
        return self

    def _fit_fleet(self, load: Data, exog: Data | None, options: ReadOptions) -> Self:
        from evofuzzy.fleet.frames import Fleet
        from evofuzzy.fleet.members import Recipe
        from evofuzzy.fleet.roster import Roster

        table, settings = self._series_table, self._settings
        roster = (
            Roster.of(table, options.each)
            if isinstance(table, pd.DataFrame)
            else Roster.read(table and os.fspath(table), options.each)
        )
        if exog is not None and not (settings.weather or roster.columns_asked()):
            raise InputError(
                "For a fleet, name the columns of exog to use: LoadForecaster(exog=[...])."
            )
        recipe = Recipe(
            replace(settings, holidays=listed_out(settings.holidays)), self._learning, roster
        )
        self._fleet, self._fitted = (
            Fleet.fit(load, exog, options, recipe, Pool(self._executor)),
            None,
        )
        return self

    def predict(
        self,
        load: Data | None = None,
        exog: Data | None = None,
        *,
        levels: Sequence[float] | None = None,
        issue_at: Any = None,
        suspect: str | None = None,
    ) -> pd.DataFrame:
        """`forecast`, `lower` and `upper` for each step after the last load, by time.

        Without `load`, it goes on from the training data. Levels after the first give columns such
        as `lower_50`. With an issue time, the model's or `issue_at`, the steps are those from the
        issue on the day that the load ends to the end of the next day. `suspect` overrules the
        model's setting.
        """
        if self._fleet is not None:
            from evofuzzy.fleet.issuing import Request

            return self._fleet.predict(
                load, exog, Request(levels, issue_at, suspect), Pool(self._executor)
            )
        model = replace(self._model, suspect=suspect)
        return model.next_steps(self._dataset(load, exog, model.memory + 1), levels, issue_at)

    def test(
        self,
        load: Data,
        exog: Data | None = None,
        *,
        start: Any,
        levels: Sequence[float] | None = None,
    ) -> pd.DataFrame:
        """`actual` and its forecast from a whole horizon earlier, for each time from `start` on.

        With an issue time, the forecast is that of the day before, and `issued` says when. If
        any actual is suspect, a column `suspect` says why; leave those rows out of a score.
        """
        if self._fleet is not None:
            return self._fleet.test(load, exog, start, levels)
        data = self._dataset(load, exog)
        # Rows after the last load are forecast too, as far as the tables go.
        end = max(table.index.max() for table in (load, exog) if table is not None and len(table))
        stop = int(data.times.searchsorted(end, "right"))
        first = first_test_row(data, start)
        tested = self._model.test(data, first, stop, levels)
        warn(self._model.screened(data).warnings(first=first - self._model.strategy.reach[0]))
        if self._trained_on is not None:
            seen = tested["actual"] == self._trained_on.reindex(tested.index)
            if seen.any():
                message = f"{seen.sum():,} of these times were trained on, so their errors run low."
                warnings.warn(message, EvofuzzyWarning, stacklevel=2)
        return tested

    def predict_days(
        self,
        load: Data | None = None,
        exog: Data | None = None,
        *,
        levels: Sequence[float] | None = None,
        issue_at: Any = None,
        rating: float | None = None,
    ) -> pd.DataFrame:
        """The `peak` and `energy` of each day that `predict` reaches, with their bounds.

        With a `rating`, `chance_above` is the probability that the day's peak passes it.
        """
        data = self._dataset(load, exog, self._model.memory + 1)
        return next_days(self._model, data, levels, issue_at, rating)

    def explain(
        self,
        load: Data | None = None,
        exog: Data | None = None,
        *,
        time: Any = None,
        by: str = "rule",
    ) -> pd.DataFrame:
        """The parts of the next steps' forecasts, or of that for one `time`.

        By "rule" they are each rule's firing and contribution. By "theme" they are the `usual` load,
        and what the `weather`, the `calendar` and the `recent` level add to it.
        """
        return explain(self._model, self._dataset(load, exog), time, by=by)

    def rules(self) -> pd.DataFrame:
        """The rules in words, numbered from 1."""
        if self._fleet is not None:
            return self._fleet.rules()
        rules = self._model.rules
        return pd.DataFrame(rules, index=pd.RangeIndex(1, len(rules) + 1, name="rule"))

    def series(self) -> pd.DataFrame:
        """A fleet's table: each series' `status`, the `cause` if it has no model, and its scores."""
        if self._fleet is None:
            raise InputError("Only a fitted fleet has a table of series. Give each, and call fit.")
        return self._fleet.series()

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the model as JSON, the same as a run's `model.json`. The data is not included.

        A fleet is written into a new folder, which `evofuzzy predict` and `update` take too.
        """
        if self._fleet is not None:
            self._fleet.save(path)
        else:
            write_model(path, self._model.to_json())

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> Self:
        """Open a saved model, or that of a run's folder. This runs no code from the file.

        The file does not say how the model was searched for, so another `fit` uses the defaults.
        """
        if Path(path, "fleet.json").is_file():
            from evofuzzy.fleet.frames import Fleet

            fleet = Fleet.load(path)
            recipe, split = fleet.index.recipe, ("each", "each_column", "group")
            options = {key: value for key, value in fleet.index.reading.items() if key in split}
            table = pd.DataFrame.from_dict(recipe.roster.rows, "index").rename_axis("series")
            forecaster = cls(**recipe.settings.to_mapping(), **options, series_table=table)
            forecaster._fleet, forecaster._learning = fleet, recipe.learning
            return forecaster
        model = LoadModel.from_json(*read_model(path))
        forecaster = cls(model=model.method, **model.design.settings.to_mapping())
        forecaster._fitted = model
        return forecaster

    @property
    def _model(self) -> LoadModel:
        if self._fleet is not None:
            raise InputError(
                "That works on one series at a time: `evofuzzy predict --series NAME`."
            )
        if self._fitted is None:
            raise InputError("The forecaster is not fitted yet. Call fit first.")
        return self._fitted

    def _dataset(self, load: Data | None, exog: Data | None, last: int = 0) -> Dataset:
        settings = self._model.design.settings
        if load is None and not self._training:
            raise InputError("A loaded model holds no data. Give it the recent load.")
        if exog is not None and not extra_columns(settings):
            raise InputError("This model was fitted without exog, so it cannot use any.")
        first, *tables = self._training if load is None else [load]
        return Dataset.of(first, tables if exog is None else [*tables, exog], settings, last)


def _spelt(duration: Any) -> str:
    return (
        f"{duration.total_seconds() / 60:g}min"
        if hasattr(duration, "total_seconds")
        else str(duration)
    )
