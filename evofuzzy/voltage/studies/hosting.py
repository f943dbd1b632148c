"""Hosting capacity: how much solar or wind can be added, at random places, before a limit binds."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from evofuzzy.errors import InputError, UnusableDataError, warn
from evofuzzy.search.protocol import Plan, Task, gather
from evofuzzy.series.reading.names import counted
from evofuzzy.voltage.controllers.greedy import AllSeeing
from evofuzzy.voltage.profiles.synthetic import synthetic_output
from evofuzzy.voltage.relays.tuning import Tuned, tuning
from evofuzzy.voltage.settings import HostingSettings
from evofuzzy.voltage.simulation.stepping import Controller
from evofuzzy.voltage.studies.placements import Host, capacity_of, surveyed
from evofuzzy.voltage.studies.preparation import Prepared

_PLACEMENTS_A_STAGE = 32
_TUNING_PLACEMENTS = 3
# Relays that are tuned for hosting take a violation this many times as seriously.
_STRICTNESS = 50


def _surveying(host: Host) -> Plan[tuple[Host, int]]:
    """With its allowances; and how many steps break a limit before anything is added."""
    (found,) = yield from gather("survey", host, [Task(surveyed)])
    if found["allowances"][-1]:
        raise UnusableDataError(
            "The power flow diverges before anything is added. `evofuzzy voltage` gives the cause; "
            "check the profiles' unit first."
        )
    return replace(host, allowances=found["allowances"], curtailed=found["curtailed"]), found[
        "broken"
    ]


def _placed(name: str, host: Host) -> Plan[pd.DataFrame]:
    (host, broken), numbers = (yield from _surveying(host)), range(host.settings.placements)
    if broken:
        warn(
            f"Under {name}, limits are broken at {counted(broken, 'step')} before anything is added. "
            "Each of those limits binds only once it is broken further than it already is at its worst."
        )
    stages = {
        f"from-{first + 1}": gather(
            "placements",
            host,
            [Task(capacity_of, (0, n)) for n in numbers[first : first + _PLACEMENTS_A_STAGE]],
        )
        for first in numbers[::_PLACEMENTS_A_STAGE]
    }
    table = pd.DataFrame([row for rows in (yield stages).values() for row in rows])
    steps, bus_numbers = table.pop("step").to_numpy(), host.study.grid.network.numbers
    table["time"] = pd.Series(host.study.times[steps]).where(steps >= 0)
    table["sites"] = [
        " ".join(f"{bus_numbers[bus]}:{weight:.4f}" for bus, weight in zip(*host.placement(0, n)))
        for n in numbers
    ]
    return table.set_axis(pd.RangeIndex(1, len(table) + 1, name="placement"))


def _tuned(prepared: Prepared, host: Host) -> Plan[dict[str, Tuned]]:
    """On other placements, at about the size that the network could take with every bus in view."""
    assert prepared.layout is not None
    host, _ = yield from _surveying(replace(host, steps=prepared.setup.training))
    found = yield from gather(
        "sizes", host, [Task(capacity_of, (1, n)) for n in range(_TUNING_PLACEMENTS)]
    )
    control = replace(
        host.study.control, violation_cost=min(_STRICTNESS * host.study.control.violation_cost, 1e6)
    )
    host, scenarios = replace(host, study=replace(host.study, control=control)), []
    for number, row in enumerate(found):
        buses, weights = host.placement(1, number)
        scenarios += [
            host.grown(buses, share * row["capacity_mw"] * weights) for share in (0.6, 1.0)
        ]
    return (
        yield from tuning(
            [host.study, *scenarios], prepared.layout, host.steps, prepared.tuned, prepared.relays
        )
    )


def hosting(prepared: Prepared, settings: HostingSettings) -> Plan[pd.DataFrame]:
    """A row for each controller and placement. The input is checked at once."""
    study, network = prepared.setup.study, prepared.setup.study.grid.network
    if "hindsight" in prepared.names:
        raise InputError(
            "hindsight plans for one size of plant only, so it has no hosting capacity."
        )
    buses = np.unique(
        [network.position(number, "hosting.buses") for number in settings.buses]
    ).astype(int)
    buses = (
        buses if len(buses) else np.flatnonzero((study.mean_loads.real > 0) & ~network.reference)
    )
    if network.reference[buses].any():
        raise InputError(
            "hosting.buses names a reference bus, which takes any amount. Leave it out."
        )
    if not len(buses):
        raise InputError("The network has no load beside which to add plants. Give --buses.")
    if (shares := study.injections.sources.get(settings.source)) is None:
        warn(f"The profiles have no {settings.source!r}, so a synthetic one is used.")
        shares = synthetic_output(settings.source, study.times, study.seed)
    if not shares[prepared.setup.scored].max() > 0:
        raise InputError(
            f"The {settings.source} profile is 0 at every step, so nothing would bind."
        )
    host = Host(study, AllSeeing(), prepared.setup.scored, shares, buses, settings)

    def placed(name: str, controller: Controller | None = None) -> Plan[pd.DataFrame]:
        controller = controller or (yield from prepared.controller(name))
        return (
            yield from _placed(
                name, replace(host, study=prepared.study_for(name), controller=controller)
            )
        )

    def of_relays() -> Plan[dict[str, pd.DataFrame]]:
        tuned = yield from _tuned(prepared, host)
        return dict((yield {name: placed(name, each.on(study)) for name, each in tuned.items()}))

    def plan() -> Plan[pd.DataFrame]:
        plans: dict[str, Plan[Any]] = {"relays": of_relays()} if prepared.tuned else {}
        found = yield plans | {name: placed(name) for name in prepared.others}
        found |= found.pop("relays", {})
        return pd.concat({name: found[name] for name in prepared.names}, names=["controller"])

    return plan()


def summarised(placements: pd.DataFrame) -> dict[str, dict[str, Any]]:
    """By controller: quantiles of the capacity, and how often each limit binds."""
    quantiles = {"least_mw": 0, "low_mw": 0.1, "median_mw": 0.5, "high_mw": 0.9, "most_mw": 1}
    return {
        name: {key: float(own["capacity_mw"].quantile(share)) for key, share in quantiles.items()}
        | {"limits": own["limit"].value_counts().sort_index().to_dict()}
        for name, own in placements.groupby("controller", sort=False)
    }
