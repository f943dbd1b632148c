"""Run an experiment file."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from experiments.commands.flags import add_out, add_quick, add_where


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("experiment", metavar="EXPERIMENT.toml", type=Path)
    add_out(parser)
    add_quick(parser)
    add_where(parser)


def execute(arguments: Namespace) -> None:
    from experiments.definition.toml_files import read_toml
    from experiments.runs.starting import launch

    launch(read_toml(arguments.experiment), arguments, arguments.experiment.parent, arguments.quick)
