"""Fits the linear part of a model, and chooses by it what weather to use."""

import json
import re
from dataclasses import dataclass, field, replace

import numpy as np

from evofuzzy.arrays import Flags, Floats
from evofuzzy.errors import warn
from evofuzzy.forecasting.design import SEASONAL_DAYS, Design
from evofuzzy.forecasting.every_lead.regression import LeadRegression
from evofuzzy.forecasting.every_lead.strategy import LinearPart
from evofuzzy.forecasting.inputs import scenarios
from evofuzzy.forecasting.inputs.effects_fitting import fit_effects
from evofuzzy.forecasting.inputs.examples import matrix, named
from evofuzzy.forecasting.inputs.history import History
from evofuzzy.forecasting.inputs.recent import WEATHER, Decomposition, Recent
from evofuzzy.forecasting.inputs.special_days import SpecialDays
from evofuzzy.forecasting.inputs.structure import Structure
from evofuzzy.forecasting.inputs.weather import Variable, weather_of
from evofuzzy.forecasting.learning import WeatherCheck
from evofuzzy.forecasting.schedule import Pairs
from evofuzzy.search.protocol import Plan, Task, gather

# With weather for less than this share of the load, the rest may do more harm than good.
_WELL_COVERED = 0.9
# Held-out weeks cannot tell errors apart that are this close, and then the user's choice stands.
_LUCK = 0.005


@dataclass(frozen=True)
class Training:
    """The history to learn from, and the `pairs` that stand for its forecasts.

    The arrays have an entry for each row: its weight, which is 0 without a load; whether it has all
    the weather; and whether it is held out.
    """

    history: History
    design: Design
    pairs: Pairs
    weights: Floats
    covered: Flags
    held_out: Flags


@dataclass(frozen=True)
class Candidate:
    """What a linear part may use. `names` are its inputs; or None for all but those that match
    the pattern `without`.
    """

    variables: list[Variable]
    seasonal: bool
    overlap_only: bool = False
    names: list[str] | None = None
    structure: Structure = field(default_factory=Structure)
    without: str | None = None

    def weights(self, training: Training) -> Floats:
        weights = training.weights ** (1 / self.structure.memory)
        return weights * training.covered if self.overlap_only else weights

    def draws_scenarios(self, training: Training) -> bool:
        """Whether nothing tells of the weather ahead, and there are years of it to go by."""
        weather, day = [each for each in self.variables if each.knots], training.history.per_day
        return bool(
            weather
            and all(each.observed for each in weather)
            and training.design.lag > scenarios.SHORTEST_LEAD_DAYS * day
            and np.ptp(np.flatnonzero(training.covered)) >= scenarios.FEWEST_DAYS * day
        )


def linear_parts(
    name: str, training: Training, wanted: list[tuple[Candidate, bool]]
) -> Plan[list[tuple[LinearPart, float]]]:
    """For each candidate, fitted on all rows or not on the held-out ones, its error on those."""
    tasks = [Task(_fit, each, cost=1 + len(each[0].variables)) for each in wanted]
    results = yield from gather(name, training, tasks)
    return [(LinearPart.from_dict(json.loads(text)), float(error)) for text, error in results]


def _fit(training: Training, candidate: Candidate, holding_out: bool) -> tuple[str, float]:
    linear, error = fit_linear(
        training, candidate, training.held_out & holding_out, training.held_out
    )
    # As text, so that a checkpoint keeps the order of its entries, on which sums depend.
    return json.dumps(linear.to_dict()), error


def fit_linear(
    training: Training, candidate: Candidate, unseen: Flags, judged: Flags
) -> tuple[LinearPart, float]:
    """Fitted without the `unseen` rows, and its mean absolute error on the `judged` ones."""
    history, design, pairs = training.history, training.design, training.pairs
    weights, structure, load = (
        candidate.weights(training) * ~unseen,
        candidate.structure,
        history.data.load,
    )
    days = SpecialDays.of(history, design.settings.holidays, structure.ignored_days)
    scaled, variables = design.scale.apply(load), candidate.variables
    effects = fit_effects(history, days, variables, scaled, weights, candidate.seasonal, structure)
    parts = Decomposition(history, design, effects)
    if candidate.draws_scenarios(training):
        climate = _climate(training, parts)
        effects = parts.effects = replace(effects, climate=climate)
    recent = Recent(parts, pairs, {})
    inputs = named(recent.inputs(), candidate.names)
    if candidate.without:
        inputs = [e for e in inputs if e.premise or not re.fullmatch(candidate.without, e.name)]
    X, kinds = matrix(inputs), [each.kind for each in inputs]
    ages = (pairs.rows[-1] - pairs.rows) / history.per_day
    y, phases = scaled[pairs.rows] - recent.bases, history.phase[pairs.rows]
    regression = LeadRegression.of(
        X, kinds, y, pairs.leads, phases, weights[pairs.rows], ages, structure.timing_price
    )
    judged = (judged & training.covered)[pairs.rows]
    line, _ = regression.predict(X[judged], pairs.leads[judged], phases[judged])
    errors = design.scale.undo(recent.bases[judged] + line) - load[pairs.rows[judged]]
    error = np.average(np.abs(errors), weights=training.weights[pairs.rows[judged]])
    return LinearPart([each.name for each in inputs], effects, parts.ordinary, regression), float(
        error
    )


def _climate(training: Training, parts: Decomposition) -> scenarios.Climate:
    """With the weather from before the first load, if that is whole and leads up to it."""
    history, effects = training.history, parts.effects
    records = [(history, parts.themes[WEATHER], training.covered)]
    if (data := history.data.earlier) is not None:
        earlier = training.design.history(data)
        weather = weather_of(earlier, [each for each in effects.variables if each.knots])
        known = ~np.isnan(next(iter(weather.values())).given)
        smoothed: dict[str, Floats] = {
            each.name: np.zeros((1, len(earlier))) for each in effects.variables
        }
        smoothed |= {name: each.smoothed for name, each in weather.items()}
        effect = effects.of_weather(
            smoothed, np.full(len(earlier), parts.rest.mean()), earlier.slot
        )
        records.insert(0, (earlier, effect, known))
    days, values = (
        np.concatenate(each)
        for each in zip(
            *(((h.day + h.phase)[known], effect[known]) for h, effect, known in records)
        )
    )
    return scenarios.Climate.of(days, values, history.per_day)


def best_use_of_weather(
    training: Training, whole: Candidate
) -> Plan[tuple[Candidate, LinearPart, WeatherCheck | None]]:
    """The candidate that does best on held-out rows, and its linear part fitted without them.

    Flags are always kept, since a rare one may not occur among those rows.
    """
    flags = [each for each in whole.variables if not each.knots]
    candidates = [whole, replace(whole, variables=flags)]
    measured = training.weights > 0
    share = training.covered[measured].mean()
    if share < _WELL_COVERED:
        span = np.ptp(np.flatnonzero(training.covered & measured)) / training.history.per_day
        candidates.insert(
            1, replace(whole, seasonal=bool(span >= SEASONAL_DAYS), overlap_only=True)
        )
    fits = yield from linear_parts("weather", training, [(each, True) for each in candidates])
    errors = [error for _, error in fits]
    best = int(np.argmin([*errors[:-1], errors[-1] * (1 + _LUCK)]))
    check = WeatherCheck(min(errors[:-1]), errors[-1], best < len(errors) - 1)
    names = " and ".join(each.name for each in whole.variables if each.knots and not each.mixed)
    notes = []
    if share < _WELL_COVERED:
        notes.append(f"There is {names} for only {100 * share:.0f} % of the training period.")
    if not check.used:
        notes.append(
            f"With {names}, the error on held-out weeks is {-100 * check.gain:.1f} % larger than "
            "without, so the model leaves it out."
        )
    elif notes:
        rows = "that part alone" if candidates[best].overlap_only else "the whole period"
        notes.append(f"The model learns from {rows}, which did best on held-out weeks.")
    if notes:
        warn(" ".join(notes))
    return candidates[best], fits[best][0], check
