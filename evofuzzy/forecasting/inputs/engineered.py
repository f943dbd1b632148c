"""Inputs a fixed lag ahead: recent load against its usual shape, the calendar, and weather.

Default models of format 1 refer to these by name, so nothing here may change its result.
Load enters on the soft-log scale, relative to its value at the origin. No input reads load later
than the origin, or an exogenous value later than the time being forecast.
"""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from evofuzzy.arrays import Floats, Integers
from evofuzzy.forecasting.design import Design
from evofuzzy.forecasting.grid import spell
from evofuzzy.forecasting.inputs.examples import Input
from evofuzzy.forecasting.inputs.filled import FilledHistory, trailing_mean

_MEMORY_DAYS = 28
_HALF_LIVES = {"recent": 2.0, "usual": 8.0}
_YEAR_END_REST = 0.55


def engineered(history: FilledHistory, rows: Integers, design: Design) -> Iterator[Input]:
    rest = _rest(history)
    yield from _calendar_inputs(history, rows, design, rest)
    yield from _load_inputs(history, rows, design, rest)
    for position, name in enumerate(history.exog):
        if name in design.knots:
            yield from _weather_inputs(history, rows, design, rest, name, position)
        else:
            values = history.exog[name]
            yield Input(name, values[rows], "flag", name, rank=6)
            yield Input(f"{name} at the origin", values[rows - design.lag], "flag")


def _rest(history: FilledHistory) -> Floats:
    """1 on days off, 0 on working days, and between them around Christmas, when many take leave."""
    month, day = history.local.month, history.local.day
    year_end = ((month == 12) & (day >= 24)) | ((month == 1) & (day <= 2))
    leave = _YEAR_END_REST * year_end * history.keeps_christmas
    return np.maximum(history.weekend | history.holiday, leave)


def _on_like_days(
    history: FilledHistory, values: Floats, rest: Floats, first_day: int, half_life: float
) -> Floats:
    """For each row, the mean of `values` (..., rows) at its clock time on earlier days.

    A day weighs more if it is recent, as restful as the row's own, and the same weekday.
    """
    rows = np.arange(len(rest))
    newest = rows - first_day * history.per_day
    weekday = np.where(history.holiday, 6, history.local.day_of_week)
    total, mass = values[..., np.maximum(newest, 0)] * 1e-12, np.full(len(rows), 1e-12)
    for days in range(first_day, first_day + _MEMORY_DAYS):
        then = np.minimum(history.days_before(rows, days), newest)
        known, then = then >= 0, np.maximum(then, 0)
        alike = (1.001 - np.abs(rest - rest[then])) ** 2 * (1 + (weekday == weekday[then]))
        weight = known * alike * 0.5 ** ((days - first_day) / half_life)
        total += weight * values[..., then]
        mass += weight
    return total / mass


def _calendar_inputs(
    history: FilledHistory, rows: Integers, design: Design, rest: Floats
) -> Iterator[Input]:
    local, origin, day = history.local[rows], rows - design.lag, history.per_day
    if day > 1:
        angle = 2 * np.pi * (local.hour + local.minute / 60).to_numpy() / 24
        yield Input("time of day (cos)", np.cos(angle), "clock", "time of day")
        yield Input("time of day (sin)", np.sin(angle), "clock", "time of day")
    yield Input("day off", rest[rows], "flag", "day off", rank=1)
    yield Input("day off at the origin", rest[origin], "flag", "day off at the origin", rank=5)
    yield Input("day off before the origin", rest[np.maximum(origin - day, 0)], "flag")
    yield Input("holiday", history.holiday[rows] * 1.0, "flag")
    yield Input("holiday at the origin", history.holiday[origin] * 1.0, "flag")
    for number, name in (0, "Monday"), (4, "Friday"), (5, "Saturday"), (6, "Sunday"):
        yield Input(name, (local.day_of_week == number) * 1.0, "flag")
    if design.seasonal:
        angle = 2 * np.pi * local.day_of_year.to_numpy() / 365.25
        yield Input("season (cos)", np.cos(angle), "season", "season", rank=3)
        yield Input("season (sin)", np.sin(angle), "season", "season", rank=3)


def _load_inputs(
    history: FilledHistory, rows: Integers, design: Design, rest: Floats
) -> Iterator[Input]:
    z, origin, day = design.scale.apply(history.load), rows - design.lag, history.per_day
    first_day = -(-design.lag // day)

    def at(when: Integers) -> Integers:
        return np.clip(when, 0, origin)

    def relative(name: str, values: Floats) -> Input:
        return Input(name, values - z[origin], "change")

    hours = (1, 2, 4, 8, 12, 18, 22) if day > 1 else (48,)
    for steps in sorted({1, *map(history.steps, hours)}):
        name = f"load {spell(steps * history.step)} before the origin"
        yield relative(name, z[at(origin - steps)])
    yield relative("load a week before the origin", z[at(history.days_before(origin, 7))])
    if first_day * day != design.lag:
        yield relative(
            "load at this time on the last day", z[at(history.days_before(rows, first_day))]
        )
    daily = trailing_mean(z, day)
    if day > 1:
        yield relative("the last day's mean load", daily[origin])
        peaks = pd.Series(z).rolling(day, min_periods=1).max().to_numpy()
        yield relative("the last day's peak load", peaks[origin])
    yield relative("the last week's mean load", trailing_mean(z, 7 * day)[origin])

    for label, half_life in _HALF_LIVES.items():
        usual = _on_like_days(history, z, rest, first_day, half_life)
        excess = z - usual
        yield relative(f"{label} load on such days", usual[rows])
        yield Input(f"excess over {label} load at the origin", excess[origin], "change")
        for span in (2, 6, 24) if day > 1 else ():
            mean = trailing_mean(excess, history.steps(span))[origin]
            yield Input(f"excess over {label} load in the last {span} h", mean, "change")

    # From here on, `usual` and `excess` are those of the longer memory.
    yield Input("surge at the origin", np.maximum(excess[origin], 0), "change")
    week = [excess[at(history.days_before(rows, first_day + back))] for back in range(7)]
    yield Input("the last week's median excess at this time", np.median(week, axis=0), "change")
    yield Input("the last week's lowest excess at this time", np.min(week, axis=0), "change")
    if day > 1:
        span = history.steps(4)
        yield Input("surge of the last day", trailing_mean(excess, day)[origin].clip(0), "change")
        ahead = trailing_mean(excess, span)[at(origin - day + span)]
        yield Input("excess in the first 4 h of the last day", ahead, "change")
        shape = usual[rows] - trailing_mean(usual, day)[origin]
        yield Input("usual load over its daily mean", shape, "change")
    name = "the last day's load against the last 3 weeks'"
    level = (daily - trailing_mean(z, 21 * day))[origin]
    yield Input(name, level, "change", name, rank=7, consequent=False)
    yield Input("load at the origin", z[origin], "level")


def _weather_inputs(
    history: FilledHistory, rows: Integers, design: Design, rest: Floats, name: str, position: int
) -> Iterator[Input]:
    """The first exogenous column is taken to matter most."""
    values, origin = history.exog[name], rows - design.lag
    middle, high = design.knots[name]
    daily = trailing_mean(values, history.per_day)
    yield Input(name, values[rows], "exog", name, rank=6 if position else 2)
    before = f"{name} at the origin"
    yield Input(before, values[origin], "exog", None if position else before, rank=4)
    spans = {name: values}
    if history.per_day > 1:
        yield Input(f"{name} over 24 h", daily[rows], "exog")
        spans[f"{name} over 4 h"] = trailing_mean(values, history.steps(4))
        spans[f"{name} over 24 h"] = daily
    bends = {}
    for label, series in spans.items():
        bends[f"{label} below {middle:.4g}"] = np.maximum(middle - series, 0)
        bends[f"{label} above {middle:.4g}"] = np.maximum(series - middle, 0)
        bends[f"{label} beyond {high:.4g}"] = np.maximum(series - high, 0)
    first_day = -(-design.lag // history.per_day)
    stacked = np.array(list(bends.values()))
    usual = _on_like_days(history, stacked, rest, first_day, _HALF_LIVES["usual"])
    for (label, series), typical in zip(bends.items(), usual):
        yield Input(f"{label}, against the origin", series[rows] - series[origin], "exog")
        yield Input(f"{label}, against usual", series[rows] - typical[rows], "exog")
