"""One time step, as a controller sees it."""

from dataclasses import dataclass

import numpy as np

from evofuzzy.arrays import Floats
from evofuzzy.search.protocol import generator
from evofuzzy.voltage.devices import Grid
from evofuzzy.voltage.flow import PowerFlow, case_powers
from evofuzzy.voltage.settings import ControlSettings

# The kinds of device, in the order in which controllers turn to them.
TAP, DEMAND, GENERATOR = range(3)
# A generator that holds its bus exactly at a limit is in band.
_ROUNDING = 1e-9


@dataclass(frozen=True)
class Study:
    """`load` and `wind` have a share for each step. With `random`, each step draws its own."""

    grid: Grid
    control: ControlSettings
    load: Floats
    wind: Floats
    random: bool
    seed: int


class Period:
    """The devices' `settings` are one vector: tap positions, then the change in each flexible load,
    then each generator's curtailment, both in MW.

    A period starts from the last tap positions, with every load as it wishes and every generator at
    its full output. So curtailment lasts only while a controller keeps asking for it.
    """

    def __init__(self, study: Study, flow: PowerFlow, index: int, positions: Floats) -> None:
        grid, allowed = study.grid, study.control.devices
        self.study, self.index, self.band, self._flow = study, index, grid.band, flow
        self._load, self._generation = case_powers(grid.network)
        self._base = grid.network.base_mva
        flexible = np.flatnonzero((self._load.real > 0) & ("demand" in allowed))
        self._buses = np.concatenate([flexible, grid.generator_buses])
        shapes = self._load[flexible] / self._load.real[flexible]
        self._powers = -np.concatenate([shapes, np.ones(len(grid.generators))]) / self._base

        wind = np.full(len(grid.generators), max(study.wind[index], 0.0))
        shares = np.full(len(self._load), study.load[index] * grid.settings.load_scale)
        down = up = np.full(len(flexible), grid.settings.flexibility)
        if study.random:
            random = generator(study.seed, 2, index)
            # Each half of the buses has a level of its own, which unbalances the feeders.
            halves = random.uniform(0.2, 1.0, 2)[2 * np.arange(len(shares)) // len(shares)]
            shares *= halves * random.uniform(0.5, 1.0, len(shares))
            wind = random.random(len(wind))
            down, up = 2 * down * random.random((2, len(flexible)))
        steady = np.array([plant.steady for plant in grid.generators], bool)
        capacities = np.array([plant.capacity for plant in grid.generators])
        self._offered = capacities * np.where(steady, 1.0, wind * grid.settings.wind_scale)
        self._shares = shares

        moves = grid.settings.moves * ("oltc" in allowed)
        demand = np.abs(self._load.real * shares)[flexible] * self._base
        self.kinds = np.repeat([TAP, DEMAND, GENERATOR], [len(positions), len(flexible), len(wind)])
        self.start = np.concatenate([positions, np.zeros(len(self._buses))])
        self.lower = np.concatenate(
            [np.maximum(grid.lowest, positions - moves), -down * demand, 0 * wind]
        )
        self.upper = np.concatenate(
            [
                np.minimum(grid.highest, positions + moves),
                up * demand,
                self._offered * ("dg" in allowed),
            ]
        )
        self._taps = len(positions)
        self._solved: dict[bytes, np.ndarray | None] = {}

    @property
    def iterations(self) -> int:
        """How many settings have been tried, besides the one that the period starts from."""
        return max(len(self._solved) - 1, 0)

    @property
    def exhausted(self) -> bool:
        return self.iterations >= self.study.control.iterations

    def _solve(self, settings: Floats, shares: Floats) -> np.ndarray | None:
        injections = (self._generation.real - self._load) * shares + 1j * self._generation.imag
        amounts = settings[self._taps :].copy()
        amounts[len(amounts) - len(self._offered) :] -= self._offered
        np.add.at(injections, self._buses, self._powers * amounts)
        return self._flow.solve(self.study.grid.ratios(settings[: self._taps]), injections)

    def _phasors(self, settings: Floats) -> np.ndarray | None:
        key = (settings + 0.0).tobytes()
        if key not in self._solved:
            self._solved[key] = self._solve(settings, self._shares)
        return self._solved[key]

    def voltages(self, settings: Floats) -> Floats | None:
        """Each bus's voltage in p.u., by a full power flow; None if that diverges."""
        phasors = self._phasors(settings)
        return None if phasors is None else np.abs(phasors)

    def preview(self, load: float) -> Floats | None:
        """The voltages before any action, if the load profile were at `load`."""
        shares = np.full(len(self._shares), load * self.study.grid.settings.load_scale)
        phasors = self._solve(self.start, shares)
        return None if phasors is None else np.abs(phasors)

    def sensitivities(self, settings: Floats) -> Floats:
        """The change in each voltage for one unit of each device, (buses, devices)."""
        grid = self.study.grid
        ratios, count = grid.ratios(settings[: self._taps]), len(grid.branches)
        slopes = self._flow.sensitivities(
            ratios, self._phasors(settings), grid.branches, self._buses, self._powers
        )
        by_tap = np.zeros((self._taps, len(slopes)))
        np.add.at(by_tap, grid.owners, slopes[:, :count].T)
        return np.hstack([by_tap.T * grid.steps, slopes[:, count:]])

    def excess(self, voltages: Floats) -> Floats:
        """How far each voltage is outside the band; 0 inside."""
        return np.maximum(np.abs(voltages - 1) - self.band - _ROUNDING, 0.0)

    def violation(self, settings: Floats) -> float:
        """The summed excess by a full power flow; infinite if that diverges."""
        voltages = self.voltages(settings)
        return np.inf if voltages is None else float(self.excess(voltages).sum())
