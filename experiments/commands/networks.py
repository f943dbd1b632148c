"""The flags that `voltage` and `hosting` share."""

from argparse import ArgumentParser, Namespace
from typing import Any

from evofuzzy.series.options import READ_FLAGS, ReadOptions
from evofuzzy.voltage.registry import NAMES
from evofuzzy.voltage.settings import (
    ControlSettings,
    NetworkSettings,
    ProfileSettings,
    RelaySettings,
)
from experiments.commands.flags import add_out, add_seed, add_settings, add_where, given

_SECTIONS = {
    "network": NetworkSettings,
    "profiles": ProfileSettings,
    "control": ControlSettings,
    "relays": RelaySettings,
}


def add_study(parser: ArgumentParser, out: str) -> Any:
    """Returns the group of the relays' flags."""
    parser.add_argument(
        "case",
        metavar="NETWORK",
        help="ieee57, meshed33, radial11, a PYPOWER case such as case118, simbench:CODE, or a .m, "
        ".mat or pandapower .json file",
    )
    parser.add_argument(
        "--profiles",
        dest="files",
        action="extend",
        nargs="+",
        metavar="FILE",
        help="load, wind, solar or single elements by time, or a fleet's forecasts (default: the "
        "network's own, or synthetic ones)",
    )
    add_out(parser, default=out)
    parser.add_argument(
        "--controller",
        dest="controllers",
        action="append",
        metavar="NAME",
        help=f"may be repeated: {', '.join(NAMES)} (default: none, greedy and type2)",
    )
    add_settings(parser, ControlSettings, devices="LIST", violation_cost="X", curtailment_cost="X")
    parser.add_argument(
        "--limits",
        metavar="LOW,HIGH|file",
        help="voltage limits in p.u., or each bus's own (default: file for pandapower and SimBench)",
    )
    add_settings(
        parser,
        NetworkSettings,
        band="PU",
        limits_at="KV",
        q_limits="",
        tap_table="FILE",
        together="",
    )
    add_settings(
        parser, NetworkSettings, load_scale="X", wind_scale="X", solar_scale="X", solver="NAME"
    )
    add_settings(parser, ProfileSettings, scenarios="N", control_from="DATE")
    add_seed(parser)
    relays = parser.add_argument_group("for relays")
    add_settings(
        relays, RelaySettings, noise="PU", set_point="PU", dead_band="PU", rules="N", effort="N"
    )
    reading = parser.add_argument_group("how to read")
    add_settings(reading, ProfileSettings, unit="UNIT")
    reading.add_argument(
        "--each", metavar="COLUMN", help="the column that names each row's profile"
    )
    add_settings(reading, ReadOptions, **READ_FLAGS)
    add_where(parser)
    return relays


def study_of(arguments: Namespace) -> dict[str, Any]:
    tables = {name: given(arguments, settings) for name, settings in _SECTIONS.items()}
    return {"seed": arguments.seed, **tables}
