"""Sensitivity-based greedy control."""

from collections.abc import Callable

import numpy as np

from evofuzzy.arrays import Floats
from evofuzzy.voltage.controllers.linear_plans import LinearPlan, per_unit, settle
from evofuzzy.voltage.controllers.setup import Setup
from evofuzzy.voltage.simulation.period import Period
from evofuzzy.voltage.simulation.stepping import Controller

_CROWDING_POWER = 24.0


class GreedyControl(Controller):
    """Takes the move that most reduces the summed violation, and curtails only if no tap helps.

    Many moves clear a small violation equally well. Of those, it takes the one that leaves the
    voltages furthest from the limits, as judged by the sum of their deviations to a high power.
    """

    def control(self, period: Period, memory: Floats) -> Floats:
        return settle(period, self._choose)

    def _choose(self, plan: LinearPlan) -> tuple[int, float] | None:
        return greediest(plan, lambda voltages: _crowding(plan.period.band, voltages))


class AllSeeing(GreedyControl):
    """The same, but it moves only if that brings every bus within its limits, since a step that
    violates a little costs as much as one that violates a lot.
    """

    def control(self, period: Period, memory: Floats) -> Floats:
        settings = super().control(period, memory)
        return period.start if period.violation(settings) else settings


def _crowding(band: float, voltages: Floats) -> Floats:
    return np.asarray((np.abs((voltages - 1) / band) ** _CROWDING_POWER).sum(axis=1))


def greediest(plan: LinearPlan, cost: Callable[[Floats], Floats]) -> tuple[int, float] | None:
    """The device and the move that help most. Ties go by the `cost` of the voltages after each."""
    moves, _, gains = plan.options()
    if not gains.any():
        return None
    kinds = plan.period.kinds
    gains = per_unit(gains, moves) * (kinds == kinds[gains.any(axis=0)].min())
    tied = gains >= gains.max() * (1 - 1e-9)
    best = int(np.flatnonzero(tied)[cost(plan.after(moves, tied)).argmin()])
    return best % len(kinds), float(moves.flat[best])


def build(setup: Setup) -> GreedyControl:
    return GreedyControl()


def build_all_seeing(setup: Setup) -> AllSeeing:
    return AllSeeing()
