"""The plan that fits a load model by the strategy that its method calls for, and describes it."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from evofuzzy.arrays import Floats, spread_rows
from evofuzzy.errors import InputError
from evofuzzy.forecasting import readiness
from evofuzzy.forecasting.dataset import Dataset
from evofuzzy.forecasting.design import Design
from evofuzzy.forecasting.every_lead import fitting as every_lead
from evofuzzy.forecasting.every_lead.strategy import RECIPE
from evofuzzy.forecasting.explanation.rules import RuleWriter
from evofuzzy.forecasting.explanation.themes import responses
from evofuzzy.forecasting.fixed_lag import fitting as fixed_lag
from evofuzzy.forecasting.inputs.examples import Input
from evofuzzy.forecasting.learning import Learning, Trained, WeatherCheck
from evofuzzy.forecasting.model import LoadModel
from evofuzzy.forecasting.schedule import schedule_of
from evofuzzy.forecasting.screened import Screened
from evofuzzy.forecasting.settings import ForecastSettings
from evofuzzy.forecasting.training_range import TrainingRange
from evofuzzy.fuzzy.tsk import TSKSystem
from evofuzzy.models.registry import MODELS
from evofuzzy.search.protocol import Plan
from evofuzzy.series.calendar import COLUMN, ambiguous_among
from evofuzzy.series.dates_file import listed_out

_DESCRIBED_ROWS = 4000
# Forecasts that add up to less than this share of the load are clearly low.
_LOW_SUM = 0.98


@dataclass(frozen=True)
class Fitted:
    """The model; its search's best score by generation; and its inputs on some training rows.

    `strengths` has the weight of each input in a rule base. `sums_low` says that the forecasts
    are medians of a skewed load. `responses` has the load against the weather.
    The rest is as in `Trained`.
    """

    model: LoadModel
    history: Floats
    inputs: list[Input]
    strengths: Floats
    held_out: pd.DataFrame
    held_out_by_lead: pd.DataFrame
    weather_check: WeatherCheck | None
    sums_low: bool
    responses: dict[str, pd.Series]


def training_period(data: Dataset, first_test: int | None, settings: ForecastSettings) -> Dataset:
    """What is known at the origin of the first test row, so that no test forecast sees its future.

    Without a test, it is everything up to the last load.
    """
    if first_test is None:
        return data.window(0, data.newest + 1)
    origin = schedule_of(settings, data.step).tested(data, np.array([first_test])).origins[0]
    return data.window(0, max(int(origin) + 1, 0))


def fit_plan(
    training: Dataset,
    settings: ForecastSettings,
    learning: Learning,
    start: LoadModel | None = None,
    so_far: Callable[[LoadModel], None] | None = None,
) -> Plan[Fitted]:
    """Check `training` now, and return the plan that learns from it.

    With `start`, its inputs are kept, and the search goes on from its predictor. A search with
    more than the usual effort gives `so_far` a model whenever it has a better one.
    """
    if len(training) < 2:
        raise InputError("There is too little history: nothing comes before the test period.")
    if learning.version > 1:
        training = without_suspects(training, settings)
    recipe = MODELS[learning.method].inputs
    if recipe == RECIPE and learning.version == 1:
        recipe = "engineered"
    if start is None:
        marked = set(ambiguous_among(settings.holidays) if learning.version > 1 else ())
        marked &= training.columns.keys()
        sources = [COLUMN * (name in marked) + name for name in settings.holidays]
        settings = replace(settings, holidays=listed_out(sources))
    design = start.design if start else Design.of(training, settings, recipe, learning.version)
    if design.recipe == RECIPE:

        def tell(trained: Trained) -> None:
            assert so_far is not None
            so_far(_described(trained, learning.method).model)

        training_plan = every_lead.fit_plan(
            training, design, learning, start, tell if so_far else None
        )
    else:
        training_plan = fixed_lag.fit_plan(training, design, learning, start)

    def plan() -> Plan[Fitted]:
        trained = yield from training_plan
        fitted = _described(trained, learning.method)
        if start is None and fitted.sums_low:
            message = (
                f"The forecasts add up to only {100 * trained.median_sum:.0f} % of the load, as they "
                "are medians and this load is skewed. To add them up, fit with --point mean."
            )
            readiness.warn([message])
        return fitted

    return plan()


def without_suspects(training: Dataset, settings: ForecastSettings) -> Dataset:
    trusted = Screened.of(training, settings).known_at(len(training) - 1)
    return trusted.window(int(np.isnan(trusted.load).argmin()), len(trusted))


def _described(trained: Trained, method: str) -> Fitted:
    strategy, learnt, history = trained.strategy, trained.learnt, trained.history
    shown = trained.pairs.take(spread_rows(len(trained.pairs.rows), _DESCRIBED_ROWS))
    sensitivity = strategy.sensitivity(history, shown)
    writer = RuleWriter(sensitivity)

    def worded(predictor: Any) -> list[dict[str, Any]]:
        if isinstance(predictor, TSKSystem):
            return writer.describe(predictor)
        return list(predictor.describe(strategy.names)) if hasattr(predictor, "describe") else []

    sizes = [
        {"score": float(score), "rules": worded(one), "predictor": one.to_dict()}
        for score, one in learnt.front
        if np.isfinite(score)
    ]
    weather = {n: readiness.known_values(strategy, history, n, shown)[0] for n in strategy.weather}
    seen = TrainingRange.of({"load": history.data.load, **weather})
    model = LoadModel(method, strategy, learnt.predictor, seen, worded(learnt.predictor), sizes)
    scores = trained.held_out, trained.held_out_by_lead, trained.weather_check
    sums_low = trained.median_sum < _LOW_SUM and strategy.design.settings.point == "median"
    system = learnt.predictor
    strengths = writer.strengths(system) if isinstance(system, TSKSystem) else np.empty(0)
    curves = responses(sensitivity, system) if isinstance(system, TSKSystem) else {}
    return Fitted(
        model, learnt.history, sensitivity.examples.inputs, strengths, *scores, sums_low, curves
    )
