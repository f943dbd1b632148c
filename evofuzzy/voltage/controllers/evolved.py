"""The type-2 hierarchy, with membership functions evolved on the steps before control starts."""

from dataclasses import astuple, dataclass

import numpy as np

from evofuzzy.arrays import Floats, Integers
from evofuzzy.errors import InputError
from evofuzzy.search.genetic import GeneticSearch, GeneticSettings
from evofuzzy.search.logbook import best
from evofuzzy.search.problem import Problem
from evofuzzy.search.protocol import Plan, Stage
from evofuzzy.voltage.controllers.hierarchy import Hierarchy, Shapes
from evofuzzy.voltage.controllers.setup import Setup
from evofuzzy.voltage.simulation.stepping import EFFORTS, blank_slate, simulate
from evofuzzy.voltage.simulation.study import Study

_FEWEST_STEPS = 48
_MOST_STEPS = 1440
# In tap operations. Curtailment is counted in MW for one step.
_PRICES = {
    "tap_operations": 1,
    "capacitor_operations": 1,
    "curtailed_mw": 0.5,
    "demand_moved_mw": 0.5,
}
_VIOLATION_PRICE = 50.0


@dataclass(frozen=True)
class _Cost:
    study: Study
    steps: Integers

    def __call__(self, point: Floats) -> float:
        controller = Hierarchy(Shapes(*point.tolist()))
        prices, cost = np.array([_PRICES.get(name, 0) for name in EFFORTS]), 0.0
        for block in simulate(self.study, controller, self.steps, *blank_slate(self.study)):
            violating = (~self.study.grid.within(block.voltages)).sum()
            cost += prices @ block.efforts.sum(axis=1) + _VIOLATION_PRICE * violating
        return float(cost)


def build(setup: Setup) -> Plan[Hierarchy]:
    if len(setup.earlier) < _FEWEST_STEPS:
        raise InputError(
            f"The evolved controller trains on at least {_FEWEST_STEPS} steps before control starts. "
            "Set --control-from to a later time."
        )
    cost = _Cost(setup.study, setup.earlier[-_MOST_STEPS:])
    usual = np.array(astuple(Shapes()))
    problem = Problem(cost, np.full(6, 0.2), np.array([*[2.0] * 5, 1.0]), usual)
    search = GeneticSearch(problem, GeneticSettings(**setup.tuning.to_mapping()), setup.study.seed)

    def plan() -> Plan[Hierarchy]:
        state = yield Stage("search", search)
        return Hierarchy(Shapes(*best(state)[0].tolist()))

    return plan()
