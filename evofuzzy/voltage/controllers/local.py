"""No control, and uncoordinated control by each tap changer's own relay."""

import numpy as np

from evofuzzy.arrays import Floats
from evofuzzy.voltage.period import TAP, Period
from evofuzzy.voltage.trial import Briefing

# As a share of the band.
_DEAD_BAND = 0.9


class NoControl:
    def control(self, period: Period, memory: Floats) -> Floats:
        return period.start


class LocalControl:
    """Each tap steps while its own bus is outside a dead band.

    It never steps back within a period, which is what keeps neighbouring relays from hunting.
    """

    def control(self, period: Period, memory: Floats) -> Floats:
        grid, settings = period.study.grid, period.start
        taps = np.flatnonzero(period.kinds == TAP)
        while (voltages := period.voltages(settings)) is not None and not period.exhausted:
            errors = voltages[grid.watched] - 1
            outside = np.abs(errors) > np.maximum(_DEAD_BAND * period.band, 0.6 * grid.steps)
            if not outside.any():
                break
            effects = period.sensitivities(settings)[grid.watched, taps]
            moves = -np.sign(errors * effects) * outside * (np.abs(effects) > 0.05 * grid.steps)
            moves *= moves * (settings - period.start)[taps] >= 0
            stepped = np.clip(
                settings + np.pad(moves, (0, len(settings) - len(taps))), period.lower, period.upper
            )
            if np.array_equal(stepped, settings) or period.voltages(stepped) is None:
                break
            settings = stepped
        return settings


def build_none(briefing: Briefing) -> NoControl:
    return NoControl()


def build(briefing: Briefing) -> LocalControl:
    return LocalControl()
