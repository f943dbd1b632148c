"""What the training period says of each column of weather, and which are stations of one quantity."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from evofuzzy.arrays import Floats, spread_rows
from evofuzzy.errors import InputError
from evofuzzy.forecasting.inputs.history import History
from evofuzzy.forecasting.inputs.weather import Variable, Weather, given_values, mixed_values
from evofuzzy.forecasting.settings import ForecastSettings

_KNOTS = (0.15, 0.4, 0.6, 0.8, 0.93)
_RIDGE = 0.02
# A forecast follows the daily anomalies of what it forecasts at least this closely.
_SAME_QUANTITY = 0.7
# A wild value must not make a wild forecast. So values count up to this share of the range beyond
# the training period's, which is taken without its rarest values.
_BEYOND = 0.4
_RARE = 0.002
# Stations of one quantity follow each other this closely, and differ by less than a deviation.
_SAME_FIELD = 0.88
_FEWEST_STATIONS = 3


def fit_variables(history: History, settings: ForecastSettings) -> list[Variable]:
    """One for each of `exog`, and then for each of `observed`. A mix comes before its stations."""
    weather: dict[str, Weather] = {}
    for observed, names in (False, settings.exog), (True, settings.observed):
        given = {name: given_values(history, name, observed)[0] for name in names}
        variables = [_variable(name, values, observed) for name, values in given.items()]
        for variable in _with_mixes(history, variables, given):
            if observed:
                variable, forecast = _foreseeable(history, variable, weather)
                if forecast is not None:
                    forecast.variable = replace(forecast.variable, directly=False)
            weather[variable.name] = Weather(history, variable, weather)
    return [each.variable for each in weather.values()]


def _variable(name: str, given: Floats, observed: bool) -> Variable:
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
    return Variable(name, float(values.mean()), float(values.std()) or 1.0, bounds, knots, observed)


def _with_mixes(
    history: History, variables: list[Variable], given: Mapping[str, Floats]
) -> list[Variable]:
    """Each group of stations gains its mean. Columns with vintages are left as they are."""
    rows, result, left = spread_rows(len(history), 5000), [], list(variables)

    def alike(one: Variable, other: Variable) -> bool:
        pair = np.array([given[one.name][rows], given[other.name][rows]])
        pair = pair[:, ~np.isnan(pair).any(axis=0)]
        if not other.knots or other.name in history.data.vintages or pair.shape[1] < len(rows) / 2:
            return False
        near = np.sqrt(np.mean((pair[0] - pair[1]) ** 2)) < min(one.deviation, other.deviation)
        return bool(near and np.ptp(pair, axis=1).all() and np.corrcoef(pair)[0, 1] >= _SAME_FIELD)

    while left:
        stations = [each for each in left if alike(left[0], each)]
        if len(stations) < _FEWEST_STATIONS or stations[0] is not left[0]:
            result.append(left.pop(0))
            continue
        mix, observed = {each.name: [1.0, each.mean] for each in stations}, stations[0].observed
        name = f"{stations[0].name} and {len(stations) - 1} like stations"
        result.append(
            replace(_variable(name, mixed_values(history, mix, observed), observed), mix=mix)
        )
        result += [replace(each, mixed=True) for each in stations]
        left = [each for each in left if each.name not in mix]
    return result


def _foreseeable(
    history: History, variable: Variable, others: Mapping[str, Weather]
) -> tuple[Variable, Weather | None]:
    """With the slopes and the persistence that best foresee its daily anomalies; and the column
    that is its forecast, if one follows it closely.
    """
    alone, forecast = Weather(history, variable, others), None
    drivers = [
        each
        for each in others.values()
        if each.variable.knots and not (each.variable.observed or each.variable.mixed)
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
