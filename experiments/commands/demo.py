"""Learn and test a forecaster on a synthetic load series."""

from argparse import ArgumentParser, Namespace

from experiments.commands.flags import add_out, add_where

_EXPERIMENT = {
    "kind": "demo",
    "forecast": {"test_from": "2024-01-01", "holidays": "GB-ENG", "exog": ["temperature"]},
}


def configure(parser: ArgumentParser) -> None:
    add_out(parser, default="runs/demo")
    add_where(parser)


def execute(arguments: Namespace) -> None:
    from experiments.runs.starting import launch

    launch(_EXPERIMENT, arguments)
