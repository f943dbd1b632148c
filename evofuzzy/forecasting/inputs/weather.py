"""Weather as each forecast knew it: measured up to its origin, and foreseen from there on.

A column of `exog` is foreseen by its newest vintage. An `observed` column has no future values, so
it is foreseen from the `exog` columns, corrected by their recent errors (model output statistics).
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property, lru_cache

import numpy as np

from evofuzzy.arrays import Floats, Integers
from evofuzzy.compiling import kernel
from evofuzzy.forecasting.inputs.history import History
from evofuzzy.forecasting.inputs.like_days import Likeness, Trailing, filled, usual_values
from evofuzzy.forecasting.inputs.upsampling import Archive, spread, upsampled
from evofuzzy.forecasting.schedule import Pairs

#: Buildings store heat, so the load follows the weather smoothed over these times, in hours.
SMOOTHINGS = (0, 2, 6, 24, 72)
SMOOTHED_DAYS = 6
_BIAS_HALF_LIFE = 10.0
_GAP_HALF_LIFE = 3.0
_PASSING_HOURS = 6
_CHUNK = 4096


@dataclass(frozen=True)
class Variable:
    """What the training period says of a column.

    Its values count only within `bounds`. The effect on the load may bend at the `knots`; a flag
    has none. An observed variable moves with each `exog` column by its entry in `slopes`, and keeps
    `persistence` of an anomaly for a day. A column that is the forecast of an observed one acts on
    the load through that alone, and so not `directly`.

    A `mix` is no column but a weighted mean of stations, and has each one's weight and own mean.
    Those stations are `mixed`, and act on the load only slightly by themselves. `stretch` multiplies
    the smoothing times, and `delay` is the hours by which the load lags.
    """

    name: str
    mean: float
    deviation: float
    bounds: list[float]
    knots: list[float]
    observed: bool = False
    slopes: Mapping[str, float] = field(default_factory=dict)
    persistence: float = 0.0
    directly: bool = True
    mix: Mapping[str, list[float]] = field(default_factory=dict)
    mixed: bool = False
    stretch: float = 1.0
    delay: float = 0.0

    def bounded(self, values: Floats) -> Floats:
        return values.clip(self.bounds[0], self.bounds[1])


class Weather:
    """A variable over a history.

    `given` has a value for each row, as it was known by that row's time, or NaN. `past` is the same
    without gaps.
    """

    def __init__(
        self, history: History, variable: Variable, others: Mapping[str, "Weather"]
    ) -> None:
        self.variable, self._history = variable, history
        self._drivers = [(others[name], slope) for name, slope in variable.slopes.items()]
        given, self._archive = (
            (mixed_values(history, variable.mix, variable.observed), None)
            if variable.mix
            else given_values(history, variable.name, variable.observed)
        )
        self.given = variable.bounded(given)
        gaps = np.isnan(self.given)
        self.past = np.where(gaps, 0.0, self.given)
        if variable.knots and gaps.any():
            days, first = Likeness.none(len(history)), max(int(gaps.argmax()) - 1, 0)
            anomalies, day = self.given - variable.mean, history.per_day
            (usual,) = usual_values(anomalies[None], [_GAP_HALF_LIFE], days, day, first)
            self.past[first:] = filled(self.given[first:], usual + variable.mean, day)

    @cached_property
    def smoothed(self) -> Floats:
        """`past` under each of the SMOOTHINGS, (smoothings, rows)."""
        offsets, filters = _filters(self._history.per_day, self.variable.stretch)
        return self._delayed(np.asarray(_smoothed(self.past, offsets, filters)))

    def _delayed(self, smoothed: Floats) -> Floats:
        """Moving toward the next smoothing makes the first one lag, and needs no later value."""
        if self.variable.delay:
            share = self.variable.delay / (SMOOTHINGS[1] * self.variable.stretch)
            smoothed[0] += share * (smoothed[1] - smoothed[0])
        return smoothed

    @property
    def is_certain(self) -> bool:
        """Whether every issue foresees the values that `past` then holds."""
        return self._archive is None and not self.variable.observed

    def outlook(self, pairs: Pairs, nudge: float = 0.0) -> Floats:
        """`smoothed` at each pair's row as its issue foresaw it, with `nudge` on what is foreseen."""
        if self.is_certain and not nudge:
            return self.smoothed[:, pairs.rows]
        offsets, filters = _filters(self._history.per_day, self.variable.stretch)
        near, parts = int(np.searchsorted(offsets, pairs.leads.max())), []
        for start in range(0, len(pairs.rows), _CHUNK):
            origins, rows, issued = (part[start : start + _CHUNK, None] for part in pairs)
            then = np.maximum(rows - offsets, 0)
            values, newer = self.past[then], then[:, :near]
            foreseen = self._foreseen(origins, np.maximum(newer, origins + 1), issued) + nudge
            values[:, :near] = np.where(newer > origins, foreseen, values[:, :near])
            parts.append(filters @ values.T)
        return self._delayed(np.concatenate(parts, axis=1))

    def _foreseen(self, origins: Integers, rows: Integers, issued: Integers) -> Floats:
        if self.is_certain:
            return self.past[rows]
        day = self._history.per_day
        # The same time of day, within a day after the origin.
        soon = origins + 1 + (rows - origins - 1) % day
        if self._archive is not None:
            values = self.variable.bounded(self._archive.at(rows, issued))
            return np.where(np.isnan(values), self.past[np.maximum(soon - day, 0)], values)
        bias, anomaly, lasting = self.errors
        leads = (rows - origins) / day
        values = bias[soon] + lasting[origins] * self.variable.persistence**leads
        values += (anomaly - lasting)[origins] * np.exp(-leads * 24 / _PASSING_HOURS)
        for driver, slope in self._drivers:
            values += slope * driver._foreseen(origins, rows, issued)
        return np.asarray(values)

    @cached_property
    def errors(self) -> tuple[Floats, Floats, Floats]:
        """Of what the drivers leave unexplained: its mean at this time on earlier days, the anomaly
        beyond that, and the anomaly's mean over the last day.
        """
        rest = self.past - sum(slope * driver.past for driver, slope in self._drivers)
        days, day = Likeness.none(len(rest)), self._history.per_day
        (bias,) = usual_values(rest[None], [_BIAS_HALF_LIFE], days, day)
        lasting = Trailing(rest - bias).mean(np.arange(len(rest)), day)
        return bias, rest - bias, lasting


def given_values(history: History, name: str, observed: bool) -> tuple[Floats, Archive | None]:
    """A column as it was known by each row's time, and its vintages if it has any."""
    data = history.data
    if name not in data.vintages:
        return upsampled(data, name, not observed), None
    archive = Archive(spread(data, data.vintages[name]))
    return archive.at(np.arange(len(data)), data.stamps), archive


def mixed_values(history: History, mix: Mapping[str, list[float]], observed: bool) -> Floats:
    """Where a station has no value, the others' departures from their means stand for it."""
    weights, means = np.array(list(mix.values())).T
    departures = (
        np.array([given_values(history, name, observed)[0] for name in mix]) - means[:, None]
    )
    present = weights @ ~np.isnan(departures)
    mean = weights @ np.nan_to_num(departures) / np.where(present > 0, present, np.nan)
    return np.asarray(weights @ means / weights.sum() + mean)


def weather_of(history: History, variables: list[Variable]) -> dict[str, Weather]:
    weather: dict[str, Weather] = {}
    for variable in variables:
        weather[variable.name] = Weather(history, variable, weather)
    return weather


@kernel
def _smoothed(values: Floats, offsets: Integers, filters: Floats) -> Floats:
    """Each filter's weights fall by one ratio, so a row's sum follows from that of an earlier row."""
    result = np.empty((len(filters), len(values)))
    stride = offsets[1] - offsets[0]
    for place, weights in enumerate(filters):
        ratio, sums = weights[1] / weights[0], result[place]
        for row in range(len(values)):
            before = sums[row - stride] if row >= stride else values[0]
            dropped = values[max(row - stride - offsets[-1], 0)]
            sums[row] = weights[0] * values[row] + ratio * (before - weights[-1] * dropped)
    return result


@lru_cache(maxsize=64)
def _filters(per_day: int, stretch: float) -> tuple[Integers, Floats]:
    """Steps back, about an hour apart, and each smoothing's weights on them.

    They end after SMOOTHED_DAYS, so that a forecast does not depend on where its history starts.
    """
    offsets = np.arange(0, SMOOTHED_DAYS * per_day, max(per_day // 24, 1))
    weights = np.exp(-24 * offsets / per_day / np.maximum(SMOOTHINGS, 1e-9)[:, None] / stretch)
    return offsets, weights / weights.sum(axis=1, keepdims=True)
