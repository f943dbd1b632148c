"""Weather as each forecast knew it: measured up to its origin, and foreseen from there on.

A column of `exog` is foreseen by its newest vintage. An `observed` column has no future values, so
it is foreseen from the `exog` columns, corrected by their recent errors (model output statistics).
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cache, cached_property

import numpy as np

from evofuzzy.arrays import Floats, Integers
from evofuzzy.compiling import kernel
from evofuzzy.errors import InputError
from evofuzzy.forecasting.inputs.history import History
from evofuzzy.forecasting.inputs.like_days import Likeness, Trailing, filled, usual_values
from evofuzzy.forecasting.inputs.upsampling import Archive, spread, upsampled
from evofuzzy.forecasting.schedule import Pairs
from evofuzzy.forecasting.settings import ForecastSettings

#: Buildings store heat, so the load follows the weather smoothed over these times, in hours.
SMOOTHINGS = (0, 2, 6, 24, 72)
SMOOTHED_DAYS = 6
_KNOTS = (0.15, 0.4, 0.6, 0.8, 0.93)
_BIAS_HALF_LIFE = 10.0
_GAP_HALF_LIFE = 3.0
_PASSING_HOURS = 6
_RIDGE = 0.02
# A forecast follows the daily anomalies of what it forecasts at least this closely.
_SAME_QUANTITY = 0.7
# A wild value must not make a wild forecast. So values count up to this share of the range beyond
# the training period's, which is taken without its rarest values.
_BEYOND = 0.4
_RARE = 0.002
_CHUNK = 4096


@dataclass(frozen=True)
class Variable:
    """What the training period says of a column.

    Its values count only within `bounds`. The effect on the load may bend at the `knots`; a flag
    has none. An observed variable moves with each `exog` column by its entry in `slopes`, and keeps
    `persistence` of an anomaly for a day. A column that is the forecast of an observed one acts on
    the load through that alone, and so not `directly`.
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
        given, self._archive = given_values(history, variable.name, variable.observed)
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
        offsets, filters = _filters(self._history.per_day)
        return np.asarray(_smoothed(self.past, offsets, filters))

    @property
    def is_certain(self) -> bool:
        """Whether every issue foresees the values that `past` then holds."""
        return self._archive is None and not self.variable.observed

    def outlook(self, pairs: Pairs, nudge: float = 0.0) -> Floats:
        """`smoothed` at each pair's row as its issue foresaw it, with `nudge` on what is foreseen."""
        if self.is_certain and not nudge:
            return self.smoothed[:, pairs.rows]
        offsets, filters = _filters(self._history.per_day)
        near, parts = int(np.searchsorted(offsets, pairs.leads.max())), []
        for start in range(0, len(pairs.rows), _CHUNK):
            origins, rows, issued = (part[start : start + _CHUNK, None] for part in pairs)
            then = np.maximum(rows - offsets, 0)
            values, newer = self.past[then], then[:, :near]
            foreseen = self._foreseen(origins, np.maximum(newer, origins + 1), issued) + nudge
            values[:, :near] = np.where(newer > origins, foreseen, values[:, :near])
            parts.append(filters @ values.T)
        return np.concatenate(parts, axis=1)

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


def weather_of(history: History, variables: list[Variable]) -> dict[str, Weather]:
    weather: dict[str, Weather] = {}
    for variable in variables:
        weather[variable.name] = Weather(history, variable, weather)
    return weather


def fit_variables(history: History, settings: ForecastSettings) -> list[Variable]:
    """One for each of `exog`, and then for each of `observed`."""
    weather: dict[str, Weather] = {}
    for name in settings.weather:
        observed = name in settings.observed
        given, _ = given_values(history, name, observed)
        values = given[~np.isnan(given)]
        if not len(values):
            raise InputError(
                f"No value of {name!r} was known by the time that it is for. If it is measured and "
                "not forecast, give it as --observed."
            )
        is_flag = np.isin(values, (0, 1)).all() and not observed
        knots = [] if is_flag else np.quantile(values, _KNOTS).tolist()
        low, high = (0.0, 1.0) if is_flag else np.quantile(values, (_RARE, 1 - _RARE)).tolist()
        if low == high:
            low, high = float(values.min()), float(values.max())
        bounds = [low - _BEYOND * (high - low), high + _BEYOND * (high - low)]
        values = values.clip(bounds[0], bounds[1])
        variable = Variable(
            name, float(values.mean()), float(values.std()) or 1.0, bounds, knots, observed
        )
        if observed:
            variable, forecast = _foreseeable(history, variable, weather)
            if forecast is not None:
                forecast.variable = replace(forecast.variable, directly=False)
        weather[name] = Weather(history, variable, weather)
    return [each.variable for each in weather.values()]


def _foreseeable(
    history: History, variable: Variable, others: Mapping[str, Weather]
) -> tuple[Variable, Weather | None]:
    """With the slopes and the persistence that best foresee its daily anomalies; and the column
    that is its forecast, if one follows it closely.
    """
    alone, forecast = Weather(history, variable, others), None
    drivers = [
        each for each in others.values() if each.variable.knots and not each.variable.observed
    ]
    known = ~np.isnan([each.given for each in (alone, *drivers)]).any(axis=0)
    if drivers and known.any():
        X, y = np.array([each.errors[2][known] for each in drivers]), alone.errors[2][known]
        gram = X @ X.T + 1e-12 * np.eye(len(X))
        slopes = np.linalg.solve(gram + np.diag(_RIDGE * np.diag(gram)), X @ y).tolist()
        variable = replace(variable, slopes={d.variable.name: s for d, s in zip(drivers, slopes)})
        correlations = X @ y / np.sqrt(np.diag(gram) * (y @ y + 1e-12))
        if correlations.max() >= _SAME_QUANTITY:
            forecast = drivers[int(correlations.argmax())]
    lasting, day = Weather(history, variable, others).errors[2], history.per_day
    kept = lasting[day:] @ lasting[:-day] / (lasting @ lasting + 1e-300)
    return replace(variable, persistence=float(np.clip(kept, 0, 0.95))), forecast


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


@cache
def _filters(per_day: int) -> tuple[Integers, Floats]:
    """Steps back, about an hour apart, and each smoothing's weights on them.

    They end after SMOOTHED_DAYS, so that a forecast does not depend on where its history starts.
    """
    offsets = np.arange(0, SMOOTHED_DAYS * per_day, max(per_day // 24, 1))
    weights = np.exp(-24 * offsets / per_day / np.maximum(SMOOTHINGS, 1e-9)[:, None])
    return offsets, weights / weights.sum(axis=1, keepdims=True)
