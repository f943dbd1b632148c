"""Try voltage controllers on a network, over profiles of load and generation."""

from argparse import ArgumentParser, Namespace

from evofuzzy.voltage.settings import RelaySettings
from experiments.commands.flags import add_settings
from experiments.commands.networks import add_study, study_of


def configure(parser: ArgumentParser) -> None:
    add_settings(add_study(parser, "runs/voltage"), RelaySettings, growth="SHARE", bounds="")


def execute(arguments: Namespace) -> None:
    from experiments.runs.starting import launch

    launch({"kind": "voltage", **study_of(arguments)}, arguments)
