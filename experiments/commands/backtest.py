"""Test a forecaster over rolling origins, refitting it as it goes."""

from argparse import ArgumentParser, Namespace

from evofuzzy.forecasting.settings import BacktestSettings
from experiments.commands import fit
from experiments.commands.flags import add_settings, given


def configure(parser: ArgumentParser) -> None:
    fit.configure(parser)
    group = parser.add_argument_group("the origins, from --test-from or over the last quarter")
    add_settings(group, BacktestSettings, refit="TIME", refit_generations="N")


def execute(arguments: Namespace) -> None:
    from experiments.runs.starting import launch

    backtest = {"kind": "backtest", "backtest": given(arguments, BacktestSettings)}
    launch(fit.document(arguments) | backtest, arguments)
