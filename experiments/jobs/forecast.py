"""Fit a load forecaster, and test it on the period that follows its training."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from evofuzzy.forecasting.backtest import first_test_row
from evofuzzy.forecasting.fitting import Learning, fit_plan, training_period
from evofuzzy.forecasting.settings import TestedSettings
from evofuzzy.models.registry import MODELS
from evofuzzy.search.protocol import Plan
from evofuzzy.selection.registry import SELECTORS
from evofuzzy.series.options import ReadOptions
from experiments.jobs.job import Choices, Job, Outcome, Trial
from experiments.reading import read_frame
from experiments.reports.forecast import ForecastResult

LEARNING: Mapping[str, Any] = {
    "forecast": TestedSettings,
    "model": Choices(lambda name: MODELS[name].settings, "default"),
    "selector": Choices(
        lambda name: SELECTORS[name].settings,
        lambda sections: MODELS[sections["model"].name].selector,
    ),
}


def learning_of(trial: Trial) -> Learning:
    model, selector = trial["model"], trial["selector"]
    return Learning(model.name, model.settings, selector.name, selector.settings, trial.seed)


def read_load(trial: Trial) -> tuple[pd.DataFrame, str]:
    """The trial's frame up to its last measured load, and that column's name."""
    frame, target = read_frame(trial["data"], trial["forecast"])
    return frame.loc[: frame["load"].last_valid_index()], target


def fit_and_test(frame: pd.DataFrame, target: str, trial: Trial) -> Plan[Outcome]:
    settings, test_from = trial["forecast"].untested(), trial["forecast"].test_from
    first = None if test_from is None else first_test_row(frame, test_from)
    training = frame if first is None else training_period(frame, first, settings)
    fitting = fit_plan(training, settings, learning_of(trial))

    def plan() -> Plan[Outcome]:
        fitted = yield from fitting
        tested = None if first is None else fitted.model.test(frame, first)
        reading = trial.sections.get("data", ReadOptions())
        result = ForecastResult(target, frame["load"], len(training), [fitted], tested, reading)
        return result.outcome()

    return plan()


JOB = Job({"data": ReadOptions, **LEARNING}, lambda trial: fit_and_test(*read_load(trial), trial))
