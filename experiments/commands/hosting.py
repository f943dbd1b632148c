"""Find how much more solar or wind a network takes under each controller, and what binds."""

from argparse import ArgumentParser, Namespace

from evofuzzy.voltage.settings import HostingSettings
from experiments.commands.flags import add_settings, given
from experiments.commands.networks import add_study, study_of


def configure(parser: ArgumentParser) -> None:
    placing = parser.add_argument_group("what is added")
    add_settings(
        placing, HostingSettings, source="solar|wind", placements="N", sites="N", buses="BUS"
    )
    add_settings(placing, HostingSettings, tolerance="SHARE", curtailment="SHARE")
    add_study(parser, "runs/hosting")


def execute(arguments: Namespace) -> None:
    from experiments.runs.starting import launch

    hosting = given(arguments, HostingSettings)
    launch({"kind": "hosting", **study_of(arguments), "hosting": hosting}, arguments)
