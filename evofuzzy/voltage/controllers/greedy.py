"""Sensitivity-based greedy control."""

from dataclasses import dataclass

import numpy as np

from evofuzzy.arrays import Floats
from evofuzzy.voltage.period import Period
from evofuzzy.voltage.planning import Draft, per_unit, settle
from evofuzzy.voltage.trial import Briefing


@dataclass(frozen=True)
class GreedyControl:
    """Takes the move that most reduces the summed violation, and curtails only if no tap helps.

    Many moves clear a small violation equally well. Of those, it takes the one that leaves the
    voltages furthest from the limits, as judged by the sum of their deviations to this `power`.
    """

    power: float = 24.0

    def control(self, period: Period, memory: Floats) -> Floats:
        return settle(period, self._choose)

    def _choose(self, draft: Draft) -> tuple[int, float] | None:
        moves, _, gains = draft.options()
        if not gains.any():
            return None
        kinds = draft.period.kinds
        gains = per_unit(gains, moves) * (kinds == kinds[gains.any(axis=0)].min())
        tied = gains >= gains.max() * (1 - 1e-9)
        crowding = np.abs((draft.after(moves, tied) - 1) / draft.period.band) ** self.power
        best = int(np.flatnonzero(tied)[crowding.sum(axis=1).argmin()])
        return best % len(kinds), float(moves.flat[best])


def build(briefing: Briefing) -> GreedyControl:
    return GreedyControl()
