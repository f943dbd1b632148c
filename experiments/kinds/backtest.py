"""Test a load forecaster over rolling origins."""

from evofuzzy.forecasting.backtest import backtest_plan, first_test_row
from evofuzzy.forecasting.fitting import training_period
from evofuzzy.forecasting.settings import BacktestSettings
from evofuzzy.search.protocol import Plan
from evofuzzy.series.options import ReadOptions
from experiments.kinds.forecast import (
    LEARNING,
    learning_of,
    prepare_fleet,
    read_load,
    report,
    settings_of,
)
from experiments.kinds.kind import Kind, Trial
from experiments.reports.forecast import ForecastResult
from experiments.reports.outcome import Outcome


def prepare(trial: Trial) -> Plan[Outcome]:
    if trial["data"].is_fleet:
        return prepare_fleet(trial, trial["backtest"])
    data, target = read_load(trial)
    settings = settings_of(trial)
    last_quarter = data.times[3 * (data.newest + 1) // 4].normalize()
    first = first_test_row(data, trial["forecast"].test_from or last_quarter)
    rolling = backtest_plan(data, first, settings, trial["backtest"], learning_of(trial))

    def plan() -> Plan[Outcome]:
        tested, fits = yield from rolling
        training_rows = len(training_period(data, first, settings))
        result = ForecastResult(target, data, training_rows, fits, tested, trial["data"])
        return result.outcome(report)

    return plan()


KIND = Kind(
    {"data": ReadOptions, **LEARNING, "backtest": BacktestSettings}, prepare, often_brief=True
)
