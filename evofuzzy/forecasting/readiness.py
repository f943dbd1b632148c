"""Whether the data at hand is enough for some forecasts, and what is missing from it."""

import warnings
from collections.abc import Iterable, Iterator

import numpy as np
import pandas as pd

from evofuzzy.arrays import Floats
from evofuzzy.errors import EvofuzzyWarning, InputError
from evofuzzy.forecasting.grid import times_of
from evofuzzy.forecasting.inputs.history import History
from evofuzzy.forecasting.inputs.weather import given_values
from evofuzzy.forecasting.schedule import Pairs
from evofuzzy.forecasting.strategy import Strategy
from evofuzzy.forecasting.training_range import TrainingRange
from evofuzzy.series.calendar import columns_among, is_date

_LONGEST_WEATHER_GAP = pd.Timedelta(hours=3)
_YEAR = np.timedelta64(366, "D")


def warn(messages: Iterable[str]) -> None:
    for message in messages:
        warnings.warn(message, EvofuzzyWarning, stacklevel=4)


def known_values(
    strategy: Strategy, history: History, name: str, pairs: Pairs
) -> tuple[Floats, Floats]:
    """A column as it was known by each row's time, and as each pair's issue knew its row."""
    past, archive = history.data.columns.get(name), None
    if past is None or strategy.design.version > 1:
        past, archive = given_values(history, name, name in strategy.design.settings.observed)
    return past, past[pairs.rows] if archive is None else archive.at(pairs.rows, pairs.issued)


def check_test(strategy: Strategy, history: History, pairs: Pairs) -> Iterator[str]:
    pairs = pairs.take(~np.isnan(history.data.load[pairs.rows]))
    for name in strategy.weather:
        past, ahead = known_values(strategy, history, name, pairs)
        values = past[pairs.origins] if name in strategy.design.settings.observed else ahead
        if missing := np.isnan(values).sum():
            yield (
                f"{name} is missing at {missing:,} of the {len(values):,} times tested, and was "
                "filled from earlier values. That makes the errors larger."
            )
    yield from _outdated_dates(strategy, history, pairs)


def check_gaps(strategy: Strategy, history: History, pairs: Pairs) -> Iterator[str]:
    """Warnings about what the forecasts of one issue lack. Raises if they lack too much."""
    settings, end = strategy.design.settings, int(pairs.origins[0]) + 1
    week = slice(max(end - 7 * history.per_day, 0), end)
    last_week = {"load": history.data.load[week]}
    for name in dict.fromkeys([*strategy.weather, *columns_among(settings.holidays)]):
        past, ahead = known_values(strategy, history, name, pairs)
        if name not in settings.observed and np.isnan(ahead).any():
            yield _filled_in(name, np.isnan(ahead), history, pairs)
        if name in strategy.weather:
            last_week[name] = past[week]
    for name, values in last_week.items():
        if missing := np.isnan(values).sum():
            yield (
                f"{missing} of the last week's {len(values)} values of {name} are missing, and "
                "were filled from earlier ones. The forecast may be less accurate than usual."
            )
    yield from _outdated_dates(strategy, history, pairs)


def check_ranges(
    strategy: Strategy, seen: TrainingRange, history: History, pairs: Pairs
) -> Iterator[str]:
    """Warnings about values around one issue that are unlike those that the model learnt from."""
    data, end = history.data, int(pairs.origins[0]) + 1
    start = max(end - 1 - history.per_day, 0)
    recent = {"load": data.load[start:end]}
    for name in strategy.weather:
        past, ahead = known_values(strategy, history, name, pairs)
        observed = name in strategy.design.settings.observed
        recent[name] = np.concatenate([past[start:end], ahead[:0] if observed else ahead])
    for name, values in (
        {"load": data.load} | {n: data.columns.get(n) for n in strategy.weather}
    ).items():
        low, high = seen.ranges[name]
        if values is not None and low < high and (low, high) != (0, 1) and _is_constant(values):
            yield f"Every value of {name} is {np.nanmax(values):.12g}, which it was not in training."
    yield from seen.departures(lambda row: data.times[start + row], recent)


def _is_constant(values: Floats) -> bool:
    return bool(np.fmin.reduce(values) == np.fmax.reduce(values))


def _filled_in(name: str, missing: np.ndarray, history: History, pairs: Pairs) -> str:
    times = history.data.times[pairs.rows]
    cause = (
        f"{name} is missing for {missing.sum()} of the {len(missing)} steps to forecast, "
        f"from {times[missing][0].isoformat()} on."
    )
    longest = np.diff(np.flatnonzero(np.diff(missing, prepend=False, append=False)))[::2].max()
    if longest * history.step <= _LONGEST_WEATHER_GAP and not missing.all():
        return f"{cause} They were filled in."
    cure = "in rows with an empty load or in a file of their own"
    if name in history.data.vintages:
        cure = f"published by the issue at {times_of(pairs.issued[:1], times.tz)[0].isoformat()}"
    raise InputError(f"{cause} Give its future values up to {times[-1].isoformat()}, {cure}.")


def _outdated_dates(strategy: Strategy, history: History, pairs: Pairs) -> Iterator[str]:
    last = max(filter(is_date, strategy.design.settings.holidays), default=None)
    if (
        last
        and len(pairs.rows)
        and history.day[pairs.rows[-1]] > (np.datetime64(last) + _YEAR).astype(int)
    ):
        yield f"The model's list of holidays ends on {last}. If there are later ones, fit with those."
