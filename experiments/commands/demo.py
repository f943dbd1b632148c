"""Learn and test a forecaster on a synthetic load series."""

import itertools
from argparse import ArgumentParser, Namespace
from pathlib import Path

from experiments.commands.flags import add_where

_EXPERIMENT = {
    "kind": "demo",
    "forecast": {"test_from": "2024-01-01", "holidays": "GB-ENG", "exog": ["temperature"]},
}


def configure(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--out", metavar="RUN", help="a new folder (default: runs/demo, or -2, ...)"
    )
    add_where(parser)


def execute(arguments: Namespace) -> None:
    from experiments.launch import launch

    if arguments.out is None:
        names = itertools.chain(["runs/demo"], (f"runs/demo-{n}" for n in itertools.count(2)))
        arguments.out = next(name for name in names if not Path(name).exists())
    launch(_EXPERIMENT, arguments)
