"""Testing from one origin or from rolling ones."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from evofuzzy.errors import InputError
from evofuzzy.forecasting.dataset import Dataset
from evofuzzy.forecasting.fitting import Fitted, fit_plan, training_period
from evofuzzy.forecasting.grid import moment
from evofuzzy.forecasting.learning import Learning
from evofuzzy.forecasting.model import LoadModel
from evofuzzy.forecasting.settings import BacktestSettings, ForecastSettings, duration
from evofuzzy.models.registry import MODELS
from evofuzzy.search.protocol import Plan

_MOST_ORIGINS = 2000


@dataclass(frozen=True)
class Tested:
    """The results of `LoadModel.test` and of `LoadModel.by_lead` for one period."""

    forecasts: pd.DataFrame
    by_lead: pd.DataFrame

    @classmethod
    def of(cls, model: LoadModel, data: Dataset, first: int, stop: int) -> "Tested":
        return cls(model.test(data, first, stop), model.by_lead(data, first, stop))


def first_test_row(data: Dataset, test_from: object) -> int:
    """The row at which the test period starts. It must hold a measured load."""
    first = int(data.times.searchsorted(moment(test_from, data.times, "test_from")))
    if first > data.newest:
        last = data.times[data.newest].isoformat()
        raise InputError(f"test_from is {test_from}, but the load ends at {last}. Test earlier.")
    return first


def backtest_plan(
    data: Dataset,
    first: int,
    settings: ForecastSettings,
    rolling: BacktestSettings,
    learning: Learning,
) -> Plan[tuple[Tested, list[Fitted]]]:
    """Check the input now, and return a plan for the forecasts from row `first` on, and the fits.

    The forecasts have an `origin` column: the first time that their model forecast. Every refit
    starts from the first fit rather than from the one before it, so that all can run at once.
    """
    starts = _starts(data, first, pd.Timedelta(duration(rolling.refit, "refit")), settings)
    if len(starts) > _MOST_ORIGINS:
        raise InputError(f"refit gives {len(starts):,} origins, over {_MOST_ORIGINS:,}. Raise it.")
    opening = fit_plan(training_period(data, first, settings), settings, learning)
    if MODELS[learning.method].warm_starts:
        shorter = replace(learning.settings, generations=rolling.refit_generations)
        learning = replace(learning, settings=shorter)

    def refit(start: int, earlier: Fitted) -> Plan[Fitted]:
        training = training_period(data, start, settings)
        fitted = yield from fit_plan(training, settings, learning, earlier.model)
        return replace(fitted, inputs=[], held_out=pd.DataFrame(), held_out_by_lead=pd.DataFrame())

    def plan() -> Plan[tuple[Tested, list[Fitted]]]:
        fits = [(yield from opening)]
        later = {f"origin-{n}": refit(start, fits[0]) for n, start in enumerate(starts[1:], 2)}
        fits += (yield later).values()
        spans = zip(starts, [*starts[1:], data.newest + 1])
        windows = [Tested.of(fitted.model, data, *span) for fitted, span in zip(fits, spans)]
        forecasts = [w.forecasts.assign(origin=w.forecasts.index[0]) for w in windows]
        joined = pd.concat(forecasts)
        if "suspect" in joined:
            joined["suspect"] = joined.pop("suspect").fillna("")
        return Tested(joined, pd.concat([w.by_lead for w in windows])), fits

    return plan()


def _starts(
    data: Dataset, first: int, refit: pd.Timedelta, settings: ForecastSettings
) -> list[int]:
    """The first row that each model forecasts. One model makes the whole of a daily issue."""
    if settings.issue_at is None:
        return list(range(first, data.newest + 1, refit // data.step))
    days = data.times[first : data.newest + 1].tz_localize(None).normalize()
    turns = ((days - days[0]) // refit).to_numpy()
    return list((first + np.flatnonzero(np.diff(turns, prepend=-1))).tolist())
