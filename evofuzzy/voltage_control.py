"""Voltage studies from Python."""

import dataclasses
import os
from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

import pandas as pd

from evofuzzy.errors import InputError, suggest
from evofuzzy.search.loop import drive
from evofuzzy.search.pool import Pool
from evofuzzy.search.protocol import seed_from
from evofuzzy.settings import Settings
from evofuzzy.voltage.networks.matpower import from_case
from evofuzzy.voltage.networks.pandapower_nets import from_net
from evofuzzy.voltage.settings import HostingSettings
from evofuzzy.voltage.studies.comparison import Comparison, comparing
from evofuzzy.voltage.studies.hosting import hosting
from evofuzzy.voltage.studies.preparation import SECTIONS, Prepared, prepare

Profiles: TypeAlias = (
    pd.DataFrame | str | os.PathLike[str] | Sequence[str | os.PathLike[str]] | None
)


def compare_controllers(
    network: Any,
    profiles: Profiles = None,
    *,
    executor: Any = None,
    random_state: Any = 0,
    **settings: Any,
) -> Comparison:
    """Try voltage controllers side by side, as `evofuzzy voltage` does.

    `network` is a name or a file as in that command, a pandapower net, or a PYPOWER case. `profiles`
    are files, or a DataFrame by time with the same columns. Further keywords are the keys of a voltage
    experiment, such as `controllers`, `devices` and `limits`. `executor` is a `concurrent.futures`
    executor or a Dask client.
    """
    pool, sections = Pool(executor), _sections(SECTIONS, network, profiles, settings)
    return drive(comparing(_prepared(sections, network, profiles, random_state)), pool)


def hosting_capacity(
    network: Any,
    profiles: Profiles = None,
    *,
    executor: Any = None,
    random_state: Any = 0,
    **settings: Any,
) -> pd.DataFrame:
    """How many MW of solar or wind can be added before a limit binds, as `evofuzzy hosting` finds.

    The arguments are those of `compare_controllers`, and `source`, `placements`, `sites`, `buses`,
    `tolerance` and `curtailment`. The result has a row for each controller and placement.
    """
    pool, known = Pool(executor), SECTIONS | {"hosting": HostingSettings}
    sections = _sections(known, network, profiles, settings)
    prepared = _prepared(sections, network, profiles, random_state)
    return drive(hosting(prepared, sections["hosting"]), pool)


def _sections(
    known: Mapping[str, type[Settings]],
    network: Any,
    profiles: Profiles,
    settings: Mapping[str, Any],
) -> dict[str, Any]:
    homes = {field.name: name for name, kind in known.items() for field in dataclasses.fields(kind)}
    del homes["case"], homes["files"]
    tables: dict[str, dict[str, Any]] = {name: {} for name in known}
    for key, value in settings.items():
        if key not in homes:
            raise InputError(f"{key} is not a setting. {suggest(key, homes)}")
        tables[homes[key]] |= {} if value is None else {key: value}
    tables["network"]["case"] = "the network" if isinstance(network, Mapping) else network
    if profiles is not None and not isinstance(profiles, pd.DataFrame):
        tables["profiles"]["files"] = profiles
    return {name: kind.from_mapping(tables[name]) for name, kind in known.items()}


def _prepared(
    sections: Mapping[str, Any], network: Any, profiles: Profiles, random_state: Any
) -> Prepared:
    given = None
    if isinstance(network, Mapping):
        convert = from_net if isinstance(network.get("bus"), pd.DataFrame) else from_case
        given = convert(network, sections["network"].case)
    frame = profiles if isinstance(profiles, pd.DataFrame) else None
    return prepare(sections, seed_from(random_state), given, frame)
