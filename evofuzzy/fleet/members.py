"""One series of a fleet: its model, how it came by that, and how well it does."""

import math
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from evofuzzy.errors import EvofuzzyError, EvofuzzyWarning, InputError, warn
from evofuzzy.fleet import fallback
from evofuzzy.fleet.borrowing import borrowed
from evofuzzy.fleet.roster import Roster
from evofuzzy.fleet.sources import Source
from evofuzzy.forecasting import metrics
from evofuzzy.forecasting.backtest import backtest_plan
from evofuzzy.forecasting.dataset import Dataset
from evofuzzy.forecasting.fitting import fit_plan, training_period, without_suspects
from evofuzzy.forecasting.grid import moment, times_of
from evofuzzy.forecasting.learning import Learning
from evofuzzy.forecasting.model import LoadModel
from evofuzzy.forecasting.schedule import schedule_of
from evofuzzy.forecasting.screened import Screened
from evofuzzy.forecasting.settings import BacktestSettings, ForecastSettings
from evofuzzy.search.loop import drive

#: Where a series' forecasts come from. One that is `WAITING` has not been offered donors yet.
MODEL, BORROWED, FALLBACK, FAILED, WAITING = "model", "borrowed", "fallback", "failed", "waiting"
# With less history than this, borrowing does better than fitting alone.
_OWN_MODEL_DAYS = 70
#: A series lends its model only if it has been fitted on this many days.
DONOR_DAYS = 84


@dataclass(frozen=True)
class Recipe:
    """How a fleet's series are fitted and tested. With `rolling`, that is a backtest."""

    settings: ForecastSettings
    learning: Learning
    roster: Roster = field(default_factory=Roster)
    test_from: str | None = None
    rolling: BacktestSettings | None = None


@dataclass
class Member:
    """`record` is its line in the fleet's table, as JSON values. `scored` has its `actual` and
    `forecast` by time: those of the test, or else, with a column `lead`, of held-out weeks.
    """

    record: dict[str, Any]
    model: LoadModel | None = None
    scored: pd.DataFrame = field(default_factory=pd.DataFrame)


@contextmanager
def contained(record: dict[str, Any]) -> Iterator[None]:
    """Notes the block's warnings in the `record`, and its fault as the `cause`. Neither goes further.

    Only a fault of the storage does, since that is not this series' own.
    """
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("ignore")
        warnings.simplefilter("always", EvofuzzyWarning)
        try:
            yield
        except OSError:
            raise
        except Exception as error:
            known = isinstance(error, EvofuzzyError)
            record["cause"] = str(error) if known else f"{type(error).__name__}: {error}"
    record["notes"] = list(
        dict.fromkeys([*record.get("notes", ()), *(str(each.message) for each in caught)])
    )


def fit_member(
    name: str, source: Source, recipe: Recipe, donors: Mapping[str, LoadModel] | None
) -> Member:
    """Without `donors`, a short series is left `WAITING`."""
    member, data = (
        Member({"series": name, "status": FAILED, "group": source.group(name), "cause": ""}),
        None,
    )
    with contained(member.record):
        settings = recipe.roster.settings(name, recipe.settings)
        data = source.dataset(name, settings)
        first = _first_test_row(data, recipe)
        screened = Screened.of(data, settings)
        member.record |= {
            "suspect": int(np.count_nonzero(screened.causes())),
            "notes": screened.warnings(),
        }
        training = training_period(data, first, settings)
        if recipe.rolling and first is not None:
            tested, fits = drive(
                backtest_plan(data, first, settings, recipe.rolling, recipe.learning)
            )
            member.model, member.scored = fits[-1].model, tested.forecasts.drop(columns="origin")
            training = training_period(
                data, int(data.times.searchsorted(tested.forecasts["origin"].max())), settings
            )
            member.record |= {"status": MODEL, **trained_on(training)}
        else:
            learn(member, training, settings, recipe.learning, donors)
            if member.model is not None and first is not None:
                member.scored = member.model.test(data, first)
    if data is not None and member.record["cause"]:
        member.model = None
        _fall_back(member, data, settings, recipe)
    if data is not None and not member.scored.empty:
        with contained(member.record):
            member.record |= scores(member.scored, Screened.of(data, settings).known_at(), settings)
    return member


def learn(
    member: Member,
    training: Dataset,
    settings: ForecastSettings,
    learning: Learning,
    donors: Mapping[str, LoadModel] | None,
    start: LoadModel | None = None,
) -> None:
    """Give the member a model of its own, or a borrowed one if its history is short."""
    trusted = without_suspects(training, settings) if len(training) > 1 else training
    member.record |= trained_on(trusted)
    if member.record["days"] < _OWN_MODEL_DAYS and learning.method == "default":
        if donors is None:
            member.record["status"] = WAITING
            return
        if member.record["days"] and (found := borrowed(trusted, settings, donors)):
            member.model, member.record["donors"] = found
            member.record["status"] = BORROWED
            return
    fitted = drive(fit_plan(training, settings, learning, start))
    member.model, member.scored = (
        replace(fitted.model, sizes=[]),
        fitted.held_out
        if fitted.held_out.empty or "lead" in fitted.held_out
        else fitted.held_out.assign(lead=fitted.model.design.lag),
    )
    member.record["status"] = MODEL


def trained_on(training: Dataset) -> dict[str, Any]:
    days = float(np.count_nonzero(~np.isnan(training.load)) / training.per_day)
    return {
        "days": round(days, 1),
        "trained_until": training.times[-1].isoformat() if len(training) else None,
    }


def _first_test_row(data: Dataset, recipe: Recipe) -> int | None:
    """None also for a series that ends before the test."""
    when = recipe.test_from or (
        recipe.rolling and data.times[3 * (data.newest + 1) // 4].normalize()
    )
    if when is None:
        return None
    first = int(data.times.searchsorted(moment(when, data.times, "test_from")))
    if first > data.newest:
        message = f"The load ends at {data.times[data.newest].isoformat()}, before the test."
        warn(message)
    return first if first <= data.newest else None


def _fall_back(member: Member, data: Dataset, settings: ForecastSettings, recipe: Recipe) -> None:
    member.scored, own = pd.DataFrame(), dict[str, Any]()
    with contained(own):
        screened, schedule = Screened.of(data, settings), schedule_of(settings, data.step)
        if np.isnan(screened.known_at().load).all():
            raise InputError("Every reading is suspect.")
        member.record["status"] = FALLBACK
        if (first := _first_test_row(data, recipe)) is not None:
            pairs = schedule.tested(data, np.arange(first, data.newest + 1))
            periods = screened.periods(pairs.origins)
            parts = (pairs.take(periods == each) for each in np.unique(periods))
            forecasts = [
                fallback.seasonal(
                    screened.known_at(int(p.origins.max())), p, settings, settings.levels
                )
                for p in parts
            ]
            scored = pd.concat(forecasts)
            scored.insert(0, "actual", screened.known_at().load[pairs.rows])
            member.scored = (
                scored.assign(issued=times_of(pairs.issued, data.start.tz))
                if settings.issue_at
                else scored
            )


def scores(scored: pd.DataFrame, trusted: Dataset, settings: ForecastSettings) -> dict[str, float]:
    """`skill` is the share of the better naive forecast's MAE that the forecasts save."""
    table = metrics.trusted(scored).dropna(subset="forecast")
    if table.empty:
        return {}
    actual = table["actual"].to_numpy()
    figures = metrics.errors(actual, table["forecast"].to_numpy())
    naive = metrics.baselines(trusted, schedule_of(settings, trusted.step)).reindex(table.index)
    best = naive.sub(actual, axis=0).abs().mean().min()
    figures["skill"] = 1 - figures["mae"] / best if best > 0 else math.nan
    if "lower" in table:
        figures["coverage"] = float(table["actual"].between(table["lower"], table["upper"]).mean())
    return {key: float(value) for key, value in figures.items() if math.isfinite(value)} | {
        "scored": len(table)
    }
