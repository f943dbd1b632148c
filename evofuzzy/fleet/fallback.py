"""A seasonal forecast, for a series that has no model."""

import warnings
from collections.abc import Sequence

import numpy as np
import pandas as pd

from evofuzzy.arrays import Floats
from evofuzzy.errors import InputError
from evofuzzy.forecasting.dataset import Dataset
from evofuzzy.forecasting.model import column_names
from evofuzzy.forecasting.schedule import Pairs, schedule_of
from evofuzzy.forecasting.settings import ForecastSettings

_WEEKS, _DAYS, _JUDGED_DAYS = 4, 7, 28
_FEWEST_ERRORS = 20


def seasonal(
    data: Dataset, pairs: Pairs, settings: ForecastSettings, levels: Sequence[float]
) -> pd.DataFrame:
    """The same time in the last four weeks, or else in the last days. `data` has been screened.

    The bounds come from that method's errors before the first origin, or else from the load's spread.
    """
    forecasts, day = _forecasts(data, pairs, settings.point), data.per_day
    if np.isnan(forecasts).all():
        raise InputError(
            f"There is no trusted load in the last {7 * _WEEKS} days to forecast from."
        )
    first = max(int(pairs.origins[~np.isnan(forecasts)].min()), 0)
    rows = np.arange(max(first - _JUDGED_DAYS * day, 0), first + 1)
    past = schedule_of(settings, data.step).tested(data, rows)
    errors = data.load[rows] - _forecasts(data, past, settings.point)
    if np.sum(~np.isnan(errors)) < _FEWEST_ERRORS:
        errors = data.load[rows] - np.nanmedian(data.load[: first + 1])
    sizes = np.abs(errors[~np.isnan(errors)])
    reaches = [np.quantile(sizes, level / 100) if len(sizes) else np.nan for level in levels]
    values = np.array(
        [forecasts, *(forecasts + side * each for each in reaches for side in (-1, 1))]
    )
    floor = -np.inf if (data.load[: first + 1] < 0).any() else np.minimum(forecasts, 0)
    return pd.DataFrame(np.maximum(values, floor).T, data.times[pairs.rows], column_names(levels))


def _forecasts(data: Dataset, pairs: Pairs, point: str) -> Floats:
    result, middle = (
        np.full(len(pairs.rows), np.nan),
        np.nanmedian if point == "median" else np.nanmean,
    )
    for period, count in (7 * data.per_day, _WEEKS), (data.per_day, _DAYS), (1, data.per_day):
        wanted = pairs.take(np.isnan(result))
        then = wanted.rows + -wanted.leads // period * period - period * np.arange(count)[:, None]
        with warnings.catch_warnings(action="ignore"):
            result[np.isnan(result)] = middle(
                np.where(then >= 0, data.load[then.clip(0)], np.nan), axis=0
            )
    return result
