"""Try voltage controllers on a network, over load and wind profiles."""

from argparse import ArgumentParser, Namespace

from evofuzzy.series.options import READ_FLAGS, ReadOptions
from evofuzzy.voltage.controllers.registry import CONTROLLERS
from evofuzzy.voltage.settings import ControlSettings, NetworkSettings, ProfileSettings
from experiments.commands.flags import add_out, add_seed, add_settings, add_where, given


def configure(parser: ArgumentParser) -> None:
    parser.add_argument(
        "case",
        metavar="NETWORK",
        help="ieee57, meshed33, radial11, a PYPOWER case such as case118, or a .m or .mat file",
    )
    parser.add_argument(
        "--profiles",
        dest="files",
        action="extend",
        nargs="+",
        metavar="FILE",
        help="time, load and wind, as shares of their peaks (default: synthetic ones)",
    )
    add_out(parser, default="runs/voltage")
    parser.add_argument(
        "--controller",
        dest="controllers",
        action="append",
        metavar="NAME",
        help=f"may be repeated: {', '.join(CONTROLLERS)} (default: none, greedy and type2)",
    )
    add_settings(parser, ControlSettings, devices="LIST")
    add_settings(parser, NetworkSettings, wind_scale="X", band="PU", tap_table="CSV", solver="NAME")
    add_settings(parser, ProfileSettings, scenarios="N", control_from="DATE")
    add_seed(parser)
    add_settings(parser.add_argument_group("how to read"), ReadOptions, **READ_FLAGS)
    add_where(parser)


def execute(arguments: Namespace) -> None:
    from experiments.runs.starting import launch

    sections = {"network": NetworkSettings, "profiles": ProfileSettings, "control": ControlSettings}
    tables = {name: given(arguments, settings) for name, settings in sections.items()}
    launch({"kind": "voltage", "seed": arguments.seed, **tables}, arguments)
