"""Fit a load forecaster, and test it on the period that follows its training."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from evofuzzy.forecasting.backtest import Tested, first_test_row
from evofuzzy.forecasting.dataset import Dataset
from evofuzzy.forecasting.design import VERSION
from evofuzzy.forecasting.fitting import fit_plan, training_period
from evofuzzy.forecasting.learning import Learning
from evofuzzy.forecasting.model import LoadModel
from evofuzzy.forecasting.readiness import warn
from evofuzzy.forecasting.screened import Screened
from evofuzzy.forecasting.settings import BacktestSettings, ForecastSettings, TestedSettings
from evofuzzy.models.files import MODEL
from evofuzzy.models.registry import MODELS
from evofuzzy.search.protocol import Plan
from evofuzzy.selection.registry import SELECTORS
from evofuzzy.series.options import ReadOptions
from experiments.kinds.kind import Choices, Kind, Trial
from experiments.kinds.load_files import read_dataset
from experiments.reports.forecast import ForecastResult, model_file
from experiments.reports.outcome import Outcome
from storage.folder import RunFolder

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
    version = 1 if trial.format == 1 else VERSION
    return Learning(
        model.name, model.settings, selector.name, selector.settings, trial.seed, version
    )


def read_load(trial: Trial) -> tuple[Dataset, str]:
    """The trial's data, and the name of its load. It warns of suspect readings."""
    options, settings = trial["data"], settings_of(trial)
    # A run of format 1 took every row of its files.
    keep = trial.format == 1 or settings.suspect == "keep"
    data, target = read_dataset(replace(options, suspect="keep") if keep else options, settings)
    if not keep:
        warn(Screened.of(data, settings).warnings())
    return data, target


def settings_of(trial: Trial) -> ForecastSettings:
    """Those of its model. The key `suspect` may stand in [data] too."""
    settings: ForecastSettings = trial["forecast"].untested()
    said = trial.sections.get("data", ReadOptions()).suspect
    return replace(settings, suspect=said or settings.suspect)


def report(result: ForecastResult) -> str:
    # Drawing needs libraries that are slow to import, and that most trials of a sweep do without.
    from experiments.reports.forecast_page import render

    return render(result)


def fit_and_test(data: Dataset, target: str, trial: Trial) -> Plan[Outcome]:
    settings, test_from = settings_of(trial), trial["forecast"].test_from
    first = None if test_from is None else first_test_row(data, test_from)
    training = training_period(data, first, settings)
    reading = trial.sections.get("data", ReadOptions())

    def keep(model: LoadModel) -> None:
        """So that a run that is stopped can forecast."""
        RunFolder(trial.folder).write(MODEL, model_file(model, reading))

    fitting = fit_plan(training, settings, learning_of(trial), None, keep if trial.folder else None)

    def plan() -> Plan[Outcome]:
        fitted = yield from fitting
        tested = None if first is None else Tested.of(fitted.model, data, first, data.newest + 1)
        return ForecastResult(target, data, len(training), [fitted], tested, reading).outcome(
            report
        )

    return plan()


def prepare_fleet(trial: Trial, rolling: BacktestSettings | None = None) -> Plan[Outcome]:
    from evofuzzy.fleet.members import Recipe
    from experiments.kinds import fleet

    recipe = Recipe(
        settings_of(trial),
        learning_of(trial),
        test_from=trial["forecast"].test_from,
        rolling=rolling,
    )
    return fleet.prepare(trial["data"], recipe, trial.folder)


def prepare(trial: Trial) -> Plan[Outcome]:
    return (
        prepare_fleet(trial) if trial["data"].is_fleet else fit_and_test(*read_load(trial), trial)
    )


KIND = Kind({"data": ReadOptions, **LEARNING}, prepare, often_brief=True)
