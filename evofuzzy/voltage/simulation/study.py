"""What every controller of a study meets: the grid, and its powers at each step."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from evofuzzy.arrays import Floats, Integers, Phasors
from evofuzzy.search.protocol import generator
from evofuzzy.voltage.flow.power_flow import PowerFlow
from evofuzzy.voltage.grid import Grid
from evofuzzy.voltage.profiles.injections import Injections
from evofuzzy.voltage.profiles.matching import STEADY
from evofuzzy.voltage.profiles.times import hours_a_step
from evofuzzy.voltage.settings import ControlSettings


@dataclass(frozen=True)
class Study:
    """With `random`, each step is a scenario that draws its own loads and outputs."""

    grid: Grid
    control: ControlSettings
    injections: Injections
    times: pd.DatetimeIndex
    random: bool
    seed: int

    @cached_property
    def hours(self) -> float:
        """The length of a step."""
        return hours_a_step(self.times)

    @property
    def day(self) -> int:
        """The steps in a day."""
        return max(round(24 / self.hours), 1)

    @cached_property
    def mean_loads(self) -> Phasors:
        """By bus, in p.u."""
        injections = self.injections
        return np.asarray(injections.load @ injections.profiles[:, injections.known].mean(axis=1))

    @cached_property
    def flexible(self) -> Integers:
        """The buses whose load demand response may move."""
        return np.flatnonzero((self.mean_loads.real > 0) & ("demand" in self.control.devices))

    def power_flow(self) -> PowerFlow:
        return PowerFlow(self.grid.network, self.grid.settings.solver, self.grid.settings.q_limits)


class Powers:
    """At some steps of a study. Each array has a column for each step."""

    def __init__(self, study: Study, steps: Integers) -> None:
        self._study, self._steps, self._injections = study, steps, study.injections
        self._profiles = np.ascontiguousarray(study.injections.profiles[:, steps])

    @cached_property
    def _draws(self) -> list[Floats]:
        """A scenario's share for each bus and each plant, and of its flexibility down and up."""
        buses, offered = self._study.grid.network.size, self._injections.offered
        steady, draws = offered[:, [STEADY]].toarray()[:, 0] != 0, []
        for step in self._steps:
            random = generator(self._study.seed, 2, int(step))
            # Each half of the buses has a level of its own, which unbalances the feeders.
            halves = random.uniform(0.2, 1.0, 2)[2 * np.arange(buses) // buses]
            shares = halves * random.uniform(0.5, 1.0, buses)
            outputs = np.where(steady, 1.0, random.random(len(steady)))
            draws.append((shares, outputs, 2 * random.random((2, len(self._study.flexible)))))
        return [np.stack(each, axis=-1) for each in zip(*draws)]

    def _drawn(self, part: int) -> Floats | float:
        return self._draws[part] if self._study.random else 1.0

    @cached_property
    def load(self) -> Phasors:
        """By bus, in p.u."""
        return np.asarray(self._injections.load @ self._profiles * self._drawn(0))

    @cached_property
    def residual_load(self) -> Phasors:
        """The same, less what generators give to serve it."""
        return np.asarray(self.load - self._injections.dispatched @ self._profiles * self._drawn(0))

    @cached_property
    def offered(self) -> Floats:
        """By plant, in MW."""
        return np.asarray(self._injections.offered @ self._profiles * self._drawn(1))

    @cached_property
    def flexibility(self) -> Floats:
        """The MW by which each flexible load can go down and up, (2, loads, steps)."""
        grid, load = self._study.grid, np.abs(self.load.real[self._study.flexible])
        share = np.ones((2, 1, 1)) * grid.settings.flexibility * self._drawn(2)
        return np.asarray(share * load * grid.network.base_mva)

    @cached_property
    def net(self) -> Phasors:
        """What each bus injects before any control, in p.u."""
        injections = self._injections
        if not self._study.random:
            return np.asarray(injections.net @ self._profiles)
        plants = injections.plant_places @ self.offered
        return np.asarray(injections.other @ self._profiles - self.residual_load + plants)
