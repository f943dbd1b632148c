"""The capacity of one placement of added plants, under one controller."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from evofuzzy.arrays import Floats, Integers
from evofuzzy.search.protocol import generator
from evofuzzy.voltage.settings import HostingSettings
from evofuzzy.voltage.simulation.stepping import EFFORTS, Controller, blank_slate, simulate
from evofuzzy.voltage.simulation.study import Study

# A capacity is found to within this share of itself.
_PRECISION = 0.01
# A limit that is broken already binds once it is this much worse: in p.u., and as a share of a rating.
_WORSE_VOLTAGE, _WORSE_LOADING = 1e-3, 1e-2
# As multiples of the peak load.
_LEAST, _MOST = 2.0**-12, 2.0**24
_DAYS_AT_A_TIME = 4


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
    """A controller on a study's `steps`. Added plants give `shares` of their capacity, and sit at
    some of `buses`.

    The network's *limits* are each bus's lower one, each bus's upper one, each branch's rating, and
    last that the power flow has a solution. `allowances` says how far each may be passed, and
    `curtailed` is the sum of MW that are cut without the plants. `surveyed` finds both.
    """

    study: Study
    controller: Controller
    steps: Integers
    shares: Floats
    buses: Integers
    settings: HostingSettings
    allowances: Floats | float = 0.0
    curtailed: float = 0.0

    def placement(self, *address: int) -> tuple[Integers, Floats]:
        """Its buses, and each one's share of the capacity."""
        random = generator(self.study.seed, 8, *address)
        buses = random.choice(self.buses, min(self.settings.sites, len(self.buses)), replace=False)
        weights = random.uniform(0.5, 1.5, len(buses))
        return buses, weights / weights.sum()

    def grown(self, buses: Integers, capacities: Floats) -> Study:
        injections = self.study.injections.with_plants(buses, capacities, self.shares)
        return replace(self.study, injections=injections)

    def breaches(self, study: Study, steps: Integers) -> Iterator[tuple[Floats, Floats]]:
        """For a few steps at a time: how far each limit is passed, (steps, limits), and the MW cut."""
        most = study.grid.network.branches.most_loading[:, None]
        for block in simulate(study, self.controller, steps, *blank_slate(study)):
            loadings, diverged = (
                block.admittances.loadings(block.phasors)[0],
                np.isnan(block.voltages[0]),
            )
            passed = np.vstack([*study.grid.excess(block.voltages), loadings - most, diverged])
            yield np.fmax(passed.T, 0.0), block.efforts[EFFORTS.index("curtailed_mw")]

    def named(self, limit: int) -> tuple[str, str]:
        """Its kind, and its bus or branch."""
        network = self.study.grid.network
        side, bus = divmod(limit, network.size)
        if side < 2:
            return f"{('low', 'high')[side]} voltage", network.label(bus)
        if (branch := limit - 2 * network.size) < len(network.branches.keys):
            return "loading", network.branches.label(branch)
        return "divergence", ""

    def verdict(self, buses: Integers, capacities: Floats, steps: Integers) -> Verdict:
        """Curtailment is judged only on all the steps."""
        parts = []
        for passed, cut in self.breaches(self.grown(buses, capacities), steps):
            passed -= self.allowances
            parts.append([passed.max(axis=1), passed.argmax(axis=1), cut])
        worst, limits, cut = np.hstack(parts)
        broken = np.argsort(-worst, kind="stable")[: (worst > 0).sum()]
        if len(broken) > self.settings.tolerance * len(self.steps):
            # The mildest breach that is one too many is the one that binds.
            binding = broken[int(self.settings.tolerance * len(self.steps))]
            return Verdict(*self.named(int(limits[binding])), int(steps[binding]), steps[broken])
        most = self.settings.curtailment * capacities.sum() * self.shares[steps].sum()
        binds = len(steps) == len(self.steps) and cut.sum() - self.curtailed > most + 1e-9
        return Verdict("curtailment" * bool(binds), "", int(steps[cut.argmax()]), steps[:0])


def surveyed(host: Host) -> dict[str, Any]:
    """The `allowances` and `curtailed` of the study as it is, and how many steps are `broken`."""
    worst, curtailed, broken = np.zeros(1), 0.0, 0
    for passed, cut in host.breaches(host.study, host.steps):
        worst = np.maximum(worst, passed.max(axis=0))
        curtailed, broken = curtailed + float(cut.sum()), broken + int(passed.any(axis=1).sum())
    margins = np.where(
        np.arange(len(worst)) < 2 * host.study.grid.network.size, _WORSE_VOLTAGE, _WORSE_LOADING
    )
    return {"allowances": worst + margins * (worst > 0), "curtailed": curtailed, "broken": broken}


def _bracket(holds: Callable[[float], bool], guess: float, scale: float) -> tuple[float, float]:
    """A size that holds, or 0; and one a little larger that does not, or infinity."""
    low, high, size = 0.0, np.inf, guess
    while high > low * (1 + _PRECISION) and high > _LEAST * scale and low < _MOST * scale:
        low, high = (size, high) if holds(size) else (low, size)
        size = 2 * low if high == np.inf else high / 4 if not low else (low * high) ** 0.5
    return low, high


def capacity_of(host: Host, *address: int) -> dict[str, Any]:
    """Searches on the few days that decide it, and has all the steps confirm both ends."""
    (buses, weights), study = host.placement(*address), host.study
    scale = study.grid.network.base_mva * (
        float(np.nanmax(abs(study.injections.load_level))) or 1.0
    )
    day, verdicts = study.day, dict[tuple[float, int], Verdict]()

    def verdict(size: float, steps: Integers = host.steps) -> Verdict:
        if (size, len(steps)) not in verdicts:
            verdicts[size, len(steps)] = host.verdict(buses, size * weights, steps)
        return verdicts[size, len(steps)]

    def holds(steps: Integers, size: float) -> bool:
        return not verdict(size, steps).limit

    telling = host.steps[np.argsort(-host.shares[host.steps], kind="stable")]
    days, low = set[int](), scale
    while True:
        fresh = [each for each in dict.fromkeys((telling // day).tolist()) if each not in days]
        days.update(
            fresh if host.settings.tolerance and days else fresh[: _DAYS_AT_A_TIME + len(days)]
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
