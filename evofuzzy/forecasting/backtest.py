"""Testing from one origin or from rolling ones."""

from dataclasses import replace

import pandas as pd

from evofuzzy.errors import InputError
from evofuzzy.forecasting.fitting import Fitted, Learning, fit_plan, training_period
from evofuzzy.forecasting.grid import moment, step_of
from evofuzzy.forecasting.settings import BacktestSettings, ForecastSettings, duration
from evofuzzy.models.registry import MODELS
from evofuzzy.search.protocol import Plan

_MOST_ORIGINS = 2000


def first_test_row(frame: pd.DataFrame, test_from: object) -> int:
    """The row at which the test period starts. It must hold a measured load."""
    first = int(frame.index.searchsorted(moment(test_from, frame.index, "test_from")))
    if frame["load"].iloc[first:].isna().all():
        last = frame["load"].last_valid_index().isoformat()
        raise InputError(f"test_from is {test_from}, but the load ends at {last}. Test earlier.")
    return first


def backtest_plan(
    frame: pd.DataFrame,
    first: int,
    settings: ForecastSettings,
    rolling: BacktestSettings,
    learning: Learning,
) -> Plan[tuple[pd.DataFrame, list[Fitted]]]:
    """Check the input now, and return a plan for the forecasts from row `first` on, and the fits.

    The forecasts have an `origin` column: the first time that their model forecast. Every refit
    starts from the first fit rather than from the one before it, so that all can run at once.
    """
    every = pd.Timedelta(duration(rolling.refit, "refit")) // step_of(frame.index)
    starts = list(range(first, len(frame), every))
    if len(starts) > _MOST_ORIGINS:
        raise InputError(f"refit gives {len(starts):,} origins, over {_MOST_ORIGINS:,}. Raise it.")
    opening = fit_plan(training_period(frame, first, settings), settings, learning)
    if MODELS[learning.method].warm_starts:
        shorter = replace(learning.settings, generations=rolling.refit_generations)
        learning = replace(learning, settings=shorter)

    def refit(start: int, earlier: Fitted) -> Plan[Fitted]:
        training = training_period(frame, start, settings)
        fitted = yield from fit_plan(training, settings, learning, earlier.model)
        return replace(fitted, inputs=[], held_out=fitted.held_out[:0])

    def plan() -> Plan[tuple[pd.DataFrame, list[Fitted]]]:
        fits = [(yield from opening)]
        later = {f"origin-{n}": refit(start, fits[0]) for n, start in enumerate(starts[1:], 2)}
        fits += (yield later).values()
        windows = [
            fitted.model.test(frame.iloc[: start + every], start).assign(origin=frame.index[start])
            for start, fitted in zip(starts, fits)
        ]
        return pd.concat(windows), fits

    return plan()
