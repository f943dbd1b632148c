"""One time step, as a controller sees it."""

from functools import cached_property

import numpy as np

from evofuzzy.arrays import Floats, Phasors
from evofuzzy.voltage.flow.admittances import Admittances
from evofuzzy.voltage.flow.power_flow import PowerFlow
from evofuzzy.voltage.grid import ROUNDING
from evofuzzy.voltage.simulation.inverters import Curves
from evofuzzy.voltage.simulation.study import Powers, Study

# The kinds of device, in the order in which controllers turn to them.
INVERTER, STEPPED, DEMAND, GENERATOR = range(4)


class Period:
    """The devices' `settings` are one vector: the stepped devices' positions, the inverters' Mvar,
    the change in each flexible load, and each plant's curtailment, both in MW.

    A period starts from the last positions, with every load as it wishes and every plant at its
    full output. So curtailment lasts only while a controller keeps asking for it. With `curves`,
    the inverters act by themselves.
    """

    def __init__(
        self, study: Study, flow: PowerFlow, index: int, positions: Floats, curves: bool
    ) -> None:
        self.study, self.index, self.band = study, index, study.grid.scale.band
        self._flow, self._scale, self._stepped = flow, study.grid.scale, len(positions)
        self._now = now = Powers(study, np.array([index]))
        self.curves = Curves(study, now) if curves else None
        grid, plants, allowed = study.grid, study.injections, study.control.devices
        reactive = (plants.capacities * grid.settings.reactive)[
            : None if "inverter" in allowed else 0
        ]
        offered = now.offered[: None if "dg" in allowed else len(grid.added), 0].clip(0)
        down, up = now.flexibility[..., 0] if len(study.flexible) else np.empty((2, 0))
        loads = study.mean_loads[study.flexible]
        self._buses = np.concatenate(
            [
                plants.plant_buses[: len(reactive)],
                study.flexible,
                plants.plant_buses[: len(offered)],
            ]
        )
        units = np.full(len(reactive), 1j), -loads / loads.real, np.full(len(offered), -1.0)
        self._units = np.concatenate(units) / grid.network.base_mva

        moves, counts = grid.settings.moves, [len(positions), *map(len, units)]
        self.kinds = np.repeat([STEPPED, INVERTER, DEMAND, GENERATOR], counts)
        self.start = np.concatenate([positions, np.zeros(len(self._buses))])
        lowest, highest = (
            np.clip(positions + move, grid.lowest, grid.highest) for move in (-moves, moves)
        )
        self.lower = np.concatenate([lowest, -reactive, -down, 0 * offered])
        self.upper = np.concatenate([highest, reactive, up, offered * ("dg" in allowed)])
        self._solved: dict[bytes, Phasors] = {}

    @property
    def iterations(self) -> int:
        """How many settings have been tried, besides the one that the period starts from."""
        return max(len(self._solved) - 1, 0)

    @property
    def exhausted(self) -> bool:
        return self.iterations >= self.study.control.iterations

    def admittances(self, settings: Floats) -> Admittances:
        return self._flow.admittances(self.study.grid.configuration(settings[: self._stepped]))

    def injections(self, settings: Floats) -> Phasors:
        """(buses, 1), without what the curves add."""
        injections = self._now.net.copy()
        np.add.at(injections[:, 0], self._buses, self._units * settings[self._stepped :])
        return injections

    def phasors(self, settings: Floats) -> Phasors:
        """Each bus's voltage by a full power flow, (buses, 1); NaN if that diverges."""
        key = (settings + 0.0).tobytes()
        if key not in self._solved:
            admittances, injections = self.admittances(settings), self.injections(settings)
            self._solved[key] = self._flow.solve(admittances, injections, self.curves)
        return self._solved[key]

    def _scaled(self, phasors: Phasors) -> Floats | None:
        return None if np.isnan(phasors[0, 0]) else self._scale(np.abs(phasors[:, 0]))

    def voltages(self, settings: Floats) -> Floats | None:
        """Each bus's voltage on the grid's `scale`; None if the power flow diverges."""
        return self._scaled(self.phasors(settings))

    def preview(self, level: float) -> Floats | None:
        """The same before any action, if the total load were at this `level`."""
        growth = level / (self.study.injections.load_level[self.index] or np.inf) - 1
        injections = self._now.net - growth * self._now.residual_load
        return self._scaled(self._flow.solve(self.admittances(self.start), injections))

    @cached_property
    def _pushes(self) -> Phasors:
        capacitors = self.study.grid.capacitors
        buses = [*(each.bus for each in capacitors), *self._buses]
        pushes = np.zeros((self.study.grid.network.size, len(buses)), complex)
        pushes[buses, range(len(buses))] = [
            *(-np.conj(c.admittance) for c in capacitors),
            *self._units,
        ]
        return pushes

    def slopes(self, settings: Floats) -> Floats:
        """The change in each voltage, in p.u., for one unit of each device, (buses, devices)."""
        grid, phasors, pushes = self.study.grid, self.phasors(settings)[:, 0], self._pushes.copy()
        pushes[:, : len(grid.capacitors)] *= np.abs(phasors[:, None]) ** 2
        slopes = self._flow.sensitivities(
            self.admittances(settings), phasors, grid.branches, pushes
        )
        by_tap, count = np.zeros((grid.taps, len(slopes))), len(grid.branches)
        np.add.at(by_tap, grid.owners, slopes[:, :count].T)
        return np.hstack([by_tap.T * grid.steps, slopes[:, count:]])

    def sensitivities(self, settings: Floats) -> Floats:
        """The same on the grid's `scale`."""
        return self.slopes(settings) * self._scale.gains[:, None]

    def excess(self, voltages: Floats) -> Floats:
        """How far each voltage is outside the band; 0 inside."""
        return np.maximum(np.abs(voltages - 1) - self.band - ROUNDING, 0.0)

    def violation(self, settings: Floats) -> float:
        """The summed excess by a full power flow; infinite if that diverges."""
        voltages = self.voltages(settings)
        return np.inf if voltages is None else float(self.excess(voltages).sum())
