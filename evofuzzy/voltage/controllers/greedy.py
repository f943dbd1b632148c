"""Sensitivity-based greedy control."""

from collections.abc import Callable

import numpy as np

from evofuzzy.arrays import Floats
from evofuzzy.voltage.period import Period
from evofuzzy.voltage.planning import Draft, per_unit, settle
from evofuzzy.voltage.trial import Briefing

_CROWDING_POWER = 24.0


class GreedyControl:
    """Takes the move that most reduces the summed violation, and curtails only if no tap helps.

    Many moves clear a small violation equally well. Of those, it takes the one that leaves the
    voltages furthest from the limits, as judged by the sum of their deviations to a high power.
    """

    def control(self, period: Period, memory: Floats) -> Floats:
        return settle(period, self._choose)

    def _choose(self, draft: Draft) -> tuple[int, float] | None:
        return greediest(draft, lambda voltages: _crowding(draft.period.band, voltages))


def _crowding(band: float, voltages: Floats) -> Floats:
    return np.asarray((np.abs((voltages - 1) / band) ** _CROWDING_POWER).sum(axis=1))


def greediest(draft: Draft, cost: Callable[[Floats], Floats]) -> tuple[int, float] | None:
    """The device and the move that help most. Ties go by the `cost` of the voltages after each."""
    moves, _, gains = draft.options()
    if not gains.any():
        return None
    kinds = draft.period.kinds
    gains = per_unit(gains, moves) * (kinds == kinds[gains.any(axis=0)].min())
    tied = gains >= gains.max() * (1 - 1e-9)
    best = int(np.flatnonzero(tied)[cost(draft.after(moves, tied)).argmin()])
    return best % len(kinds), float(moves.flat[best])


def build(briefing: Briefing) -> GreedyControl:
    return GreedyControl()
