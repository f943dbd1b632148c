"""Learn a load forecaster from files, and test it."""

from argparse import ArgumentParser, Namespace
from typing import Any

from evofuzzy.forecasting.settings import TestedSettings
from evofuzzy.models.registry import MODELS
from evofuzzy.selection.registry import SELECTORS
from evofuzzy.series.options import ReadOptions
from experiments.commands.flags import (
    add_files,
    add_levels,
    add_out,
    add_seed,
    add_settings,
    add_where,
    given,
)


def configure(parser: ArgumentParser) -> None:
    add_out(parser)
    add_files(parser)
    what = parser.add_argument_group("what to forecast")
    add_settings(
        what,
        TestedSettings,
        horizon="TIME",
        issue_at="HH:MM",
        test_from="DATE",
        holidays="SOURCE",
        exog="COLUMN",
        observed="COLUMN",
        vintage="COLUMN",
        point="median|mean",
        delay="TIME",
        clock="ZONE",
    )
    add_levels(what, "90")
    how = parser.add_argument_group("how to learn")
    how.add_argument("--model", metavar="NAME", help=f"one of: {', '.join(MODELS)}")
    how.add_argument("--selector", metavar="NAME", help=f"one of: {', '.join(SELECTORS)}")
    how.add_argument("--population", type=int, metavar="N", help="individuals in the population")
    how.add_argument("--generations", type=int, metavar="N", help="generations after the first")
    how.add_argument(
        "--effort", type=int, metavar="N", help="about N times the computing (default: 1)"
    )
    add_seed(how)
    add_where(parser)


def document(arguments: Namespace) -> dict[str, Any]:
    """The experiment that the flags stand for."""
    model = given(arguments, ["population", "generations", "effort"])
    return {
        "kind": "forecast",
        "seed": arguments.seed,
        "data": given(arguments, ReadOptions),
        "forecast": given(arguments, TestedSettings),
        "model": model | ({"name": arguments.model} if arguments.model else {}),
        "selector": {"name": arguments.selector} if arguments.selector else {},
    }


def execute(arguments: Namespace) -> None:
    from experiments.runs.starting import launch

    launch(document(arguments), arguments)
