"""Hosting capacity: how much solar or wind can be added, at random places, before a limit binds."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from evofuzzy.arrays import Floats, Integers
from evofuzzy.errors import InputError, warn
from evofuzzy.search.protocol import Plan, Task, gather, generator
from evofuzzy.series.reading.names import counted
from evofuzzy.voltage.controllers.greedy import AllSeeing
from evofuzzy.voltage.profiles.synthetic import synthetic_output
from evofuzzy.voltage.relays.tuning import Tuned, tuning
from evofuzzy.voltage.settings import HostingSettings
from evofuzzy.voltage.simulation.stepping import EFFORTS, Controller, blank_slate, simulate
from evofuzzy.voltage.simulation.study import Study
from evofuzzy.voltage.studies.preparation import Prepared

LIMITS = ("low voltage", "high voltage", "loading", "divergence")
# A capacity is found to within this share of itself.
_PRECISION = 0.01
# In p.u., or as a share of a rating. A limit that is broken already binds once it is this much worse.
_WORSE = 1e-4
# As multiples of the peak load.
_LEAST, _MOST = 2.0**-12, 2.0**24
_DAYS_AT_A_TIME = 4
_PLACEMENTS_A_STAGE = 32
_TUNING_PLACEMENTS = 3
# Relays that are tuned for hosting take a violation this many times as seriously.
_STRICTNESS = 50


class Verdict(NamedTuple):
    """The `limit` that binds, if any; `where` and at which `step` it is broken most; and the steps
    at which any is, the worst first.
    """

    limit: str
    where: str
    step: int
    broken: Integers


@dataclass(frozen=True)
class Host:
    """A controller on a study's `steps`. The added plants give `shares` of their capacity, and sit
    at some of `buses`. `usual` has the `strains` of the study as it is, once they are known.
    """

    study: Study
    controller: Controller
    steps: Integers
    shares: Floats
    buses: Integers
    settings: HostingSettings
    usual: Floats | None = None

    def placement(self, *address: int) -> tuple[Integers, Floats]:
        """Its buses, and each one's share of the capacity."""
        random = generator(self.study.seed, 8, *address)
        buses = random.choice(self.buses, min(self.settings.sites, len(self.buses)), replace=False)
        weights = random.uniform(0.5, 1.5, len(buses))
        return buses, weights / weights.sum()

    def grown(self, buses: Integers, capacities: Floats) -> Study:
        return replace(
            self.study, injections=self.study.injections.with_plants(buses, capacities, self.shares)
        )

    def strains(self, study: Study, steps: Integers) -> Floats:
        """(9, steps): how far each of LIMITS is broken, at which bus or branch, and MW curtailed."""
        columns = []
        for block in simulate(study, self.controller, steps, *blank_slate(study)):
            loadings = block.admittances.loadings(block.phasors)[0]
            parts = [
                np.nan_to_num(each) for each in (*study.grid.excess(block.voltages), loadings - 1)
            ]
            diverged, curtailed = (
                np.isnan(block.voltages[0]),
                block.efforts[EFFORTS.index("curtailed_mw")],
            )
            amounts = [each.max(axis=0).clip(0) for each in parts]
            columns.append(
                [
                    *amounts,
                    diverged,
                    *(each.argmax(axis=0) for each in parts),
                    0 * diverged,
                    curtailed,
                ]
            )
        return np.hstack(columns)

    def verdict(self, buses: Integers, capacities: Floats, steps: Integers) -> Verdict:
        """Curtailment is judged only on all the steps."""
        assert self.usual is not None
        strains, usual = (
            self.strains(self.grown(buses, capacities), steps),
            self.usual[:, np.searchsorted(self.steps, steps)],
        )
        worse = strains[:4] - usual[:4] - _WORSE * (usual[:4] > 0)
        broken = np.flatnonzero((worse > 0).any(axis=0))
        broken = broken[np.argsort(-worse.max(axis=0)[broken], kind="stable")]
        if len(broken) > self.settings.tolerance * len(self.steps):
            limit, network = int((worse > 0).sum(axis=1).argmax()), self.study.grid.network
            worst = int(worse[limit].argmax())
            label = (network.label, network.label, network.branches.label, lambda _: "")[limit]
            return Verdict(
                LIMITS[limit],
                label(int(strains[4 + limit, worst])),
                int(steps[worst]),
                steps[broken],
            )
        curtailed, added = strains[-1] - usual[-1], capacities.sum() * self.shares[steps].sum()
        binds = (
            len(steps) == len(self.steps)
            and curtailed.sum() > self.settings.curtailment * added + 1e-9
        )
        return Verdict("curtailment" * bool(binds), "", int(steps[curtailed.argmax()]), steps[:0])


def _usual(host: Host) -> Floats:
    return host.strains(host.study, host.steps)


def _bracket(holds: Callable[[float], bool], guess: float, scale: float) -> tuple[float, float]:
    """A size that holds, or 0; and one a little larger that does not, or infinity."""
    low, high, size = 0.0, np.inf, guess
    while high > low * (1 + _PRECISION) and high > _LEAST * scale and low < _MOST * scale:
        low, high = (size, high) if holds(size) else (low, size)
        size = 2 * low if high == np.inf else high / 4 if not low else (low * high) ** 0.5
    return low, high


def _capacity(host: Host, *address: int) -> dict[str, Any]:
    """Searches on the few days that decide it, and has all the steps confirm both ends."""
    (buses, weights), study = host.placement(*address), host.study
    scale = float(np.nanmax(study.injections.load_level) * study.grid.network.base_mva)
    scale, day = (
        scale if scale > 0 else study.grid.network.base_mva,
        max(round(24 / study.hours), 1),
    )
    verdicts: dict[tuple[float, int], Verdict] = {}

    def verdict(size: float, steps: Integers = host.steps) -> Verdict:
        if (size, len(steps)) not in verdicts:
            verdicts[size, len(steps)] = host.verdict(buses, size * weights, steps)
        return verdicts[size, len(steps)]

    def holds(steps: Integers, size: float) -> bool:
        return not verdict(size, steps).limit

    telling, days, low = (
        host.steps[np.argsort(-host.shares[host.steps], kind="stable")],
        set[int](),
        scale,
    )
    while True:
        fresh = [each for each in dict.fromkeys((telling // day).tolist()) if each not in days]
        days.update(
            fresh[: None if host.settings.tolerance and days else _DAYS_AT_A_TIME + len(days)]
        )
        steps = host.steps[np.isin(host.steps // day, list(days))] if fresh else host.steps
        low, high = _bracket(partial(holds, steps), low or scale / 64, scale)
        if low and verdict(low).limit:
            telling = verdict(low).broken
        elif high < np.inf and not verdict(high).limit:
            telling = telling[:0]
        else:
            break
    limit, where, step, _ = verdict(high) if high < np.inf else Verdict("none", "", -1, steps)
    return {"capacity_mw": float(low), "limit": limit, "where": where, "step": step}


def _with_usual(host: Host) -> Plan[Host]:
    return replace(host, usual=(yield from gather("usual", host, [Task(_usual)]))[0])


def _placed(name: str, host: Host) -> Plan[pd.DataFrame]:
    host, numbers = (yield from _with_usual(host)), range(host.settings.placements)
    assert host.usual is not None
    if broken := int((host.usual[:4] > 0).any(axis=0).sum()):
        warn(
            f"Under {name}, limits are broken at {counted(broken, 'step')} before anything is added. "
            "Those count only once they get worse."
        )
    stages = {
        f"from-{first + 1}": gather(
            "placements",
            host,
            [Task(_capacity, (0, n)) for n in numbers[first : first + _PLACEMENTS_A_STAGE]],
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
    host = yield from _with_usual(replace(host, steps=prepared.setup.training))
    found = yield from gather(
        "sizes", host, [Task(_capacity, (1, n)) for n in range(_TUNING_PLACEMENTS)]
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
        buses if len(buses) else np.flatnonzero((study.stated_loads.real > 0) & ~network.reference)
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
