"""No control, and uncoordinated control by each device's own bus."""

import numpy as np

from evofuzzy.arrays import Flags, Floats
from evofuzzy.voltage.controllers.setup import Setup
from evofuzzy.voltage.simulation.period import Period
from evofuzzy.voltage.simulation.stepping import Block, Controller, leading
from evofuzzy.voltage.simulation.study import Study

# As a share of the band.
_DEAD_BAND = 0.9


class NoControl(Controller):
    def waits(self, study: Study, block: Block, memory: Floats) -> int:
        return len(block.steps)


class LocalControl(Controller):
    """Each tap and capacitor steps while its own bus is outside a dead band.

    It never steps back within a period, which is what keeps neighbours from hunting.
    """

    def __init__(self, study: Study) -> None:
        grid = study.grid
        # `dg` alone leaves the plants to themselves, as in the thesis.
        self.curves = "inverter" in study.control.devices or bool(grid.settings.volt_watt)
        self._scale, self._steps = grid.scale, np.pad(grid.steps, (0, len(grid.capacitors)))
        self._watched, self._movable = grid.watched, grid.highest > grid.lowest

    def _outside(self, voltages: Floats) -> Flags:
        allowed = np.maximum(_DEAD_BAND * self._scale.band, 0.6 * self._steps)
        return np.asarray((np.abs(voltages[..., self._watched] - 1) > allowed) & self._movable)

    def waits(self, study: Study, block: Block, memory: Floats) -> int:
        return leading(~self._outside(self._scale(block.voltages.T)).any(axis=1))

    def control(self, period: Period, memory: Floats) -> Floats:
        settings, devices = period.start, np.arange(len(self._steps))
        while (voltages := period.voltages(settings)) is not None and not period.exhausted:
            if not (outside := self._outside(voltages)).any():
                break
            effects = period.sensitivities(settings)[self._watched, devices]
            moves = -np.sign((voltages[self._watched] - 1) * effects) * outside
            moves *= np.abs(effects) > 0.05 * self._steps
            moves *= moves * (settings - period.start)[devices] >= 0
            stepped = np.clip(
                settings + np.pad(moves, (0, len(settings) - len(moves))),
                period.lower,
                period.upper,
            )
            if np.array_equal(stepped, settings) or period.voltages(stepped) is None:
                break
            settings = stepped
        return settings


def build_none(setup: Setup) -> NoControl:
    return NoControl()


def build(setup: Setup) -> LocalControl:
    return LocalControl(setup.study)
