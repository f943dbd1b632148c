"""A forecast as the usual load plus what the weather, the calendar and the recent level add."""

from typing import get_args

import numpy as np
import pandas as pd

from evofuzzy.errors import InputError
from evofuzzy.forecasting.every_lead.strategy import EveryLead
from evofuzzy.forecasting.inputs.examples import Sensitivity, Theme
from evofuzzy.forecasting.inputs.history import History
from evofuzzy.forecasting.inputs.recent import EXPECTED, theme_of
from evofuzzy.forecasting.model import LoadModel
from evofuzzy.forecasting.schedule import Pairs
from evofuzzy.fuzzy.tsk import TSKSystem
from evofuzzy.threads import one_thread

_BANDS = 14


def themes(model: LoadModel, history: History, pairs: Pairs) -> pd.DataFrame:
    """`usual`, `weather`, `calendar`, `recent` and `other`, which add up to `forecast`, by time.

    Each term of the line and of the rules goes to the theme of its input. `other` is what is left:
    the constants, and the step from a median to a mean, or up to zero.
    """
    strategy, system = model.strategy, model.predictor
    if not (isinstance(strategy, EveryLead) and isinstance(system, TSKSystem)):
        raise InputError("Only a default model of this version splits into themes. Fit one anew.")
    forecasts, scale = model.forecasts(history, pairs, ())["forecast"], model.design.scale
    with one_thread():
        recent, regression = strategy.recent(history, pairs), strategy.linear.regression
        examples = strategy.linear.examples_of(recent)
        slopes = regression.slopes(pairs.leads, history.phase[pairs.rows])
        slopes += system.shares(examples.X) @ system.coefficients * np.c_[examples.units]
        medians = strategy.outlook(history, pairs, system).sample.medians
    # An input that is no departure from the usual counts from its mean.
    departs = [
        each.kind in ("change", "effect") or "against" in each.name for each in examples.inputs
    ]
    terms = slopes * (examples.X - np.where(departs, 0, regression.means))
    owners = np.array([each.theme for each in examples.inputs])
    parts = {theme: terms[:, owners == theme].sum(axis=1) for theme in get_args(Theme)}
    # The expected load holds the effects, so the terms on it belong to their themes in part.
    passed_on = slopes[:, [each.name.startswith(EXPECTED) for each in examples.inputs]].sum(axis=1)
    for effect, anomaly in recent.anomalies.items():
        parts[theme_of(effect)] += (1 + passed_on) * anomaly
        parts["recent"] -= (1 + passed_on) * anomaly
    drift = medians - examples.bases - examples.units * system.predict(examples.X)
    parts["recent"] += recent.bases - recent.usual_load + drift
    usual, whole = scale.undo(recent.usual_load), medians - recent.usual_load
    whole = np.where(np.abs(whole) < 1e-9, 1e-9, whole)
    in_load = (scale.undo(recent.usual_load + whole) - usual) / whole
    table = pd.DataFrame(
        {"usual": usual} | {k: v * in_load for k, v in parts.items()}, forecasts.index
    )
    return table.assign(other=forecasts - table.sum(axis=1), forecast=forecasts)


def responses(sensitivity: Sensitivity, system: TSKSystem) -> dict[str, pd.Series]:
    """The forecast against each main column of weather, with all else as it is on average.

    It joins up the model's own slopes, each averaged over the forecasts in a band of that weather.
    """
    examples, found = sensitivity.examples, {}
    loads = examples.loads(system.predict(examples.X))
    for name, (step, again) in sensitivity.nudged.items():
        weather = sensitivity.weather[name]
        edges = np.unique(np.quantile(weather, np.linspace(0.005, 0.995, _BANDS + 1)))
        if len(edges) < 3:
            continue
        slopes = pd.Series((again.loads(system.predict(again.X)) - loads) / step)
        bands = np.digitize(weather, edges[1:-1])
        rises = slopes.groupby(bands).mean().reindex(range(len(edges) - 1), fill_value=0) * np.diff(
            edges
        )
        curve = np.append(0, rises.cumsum())
        found[name] = pd.Series(curve + (loads - np.interp(weather, edges, curve)).mean(), edges)
    return found
