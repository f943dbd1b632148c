"""The type-2 hierarchy, with membership functions evolved on the steps before control starts."""

from dataclasses import astuple, dataclass

import numpy as np

from evofuzzy.arrays import Floats
from evofuzzy.errors import InputError
from evofuzzy.search.genetic import GeneticSearch, GeneticSettings
from evofuzzy.search.logbook import best
from evofuzzy.search.problem import Problem
from evofuzzy.search.protocol import Plan, Stage
from evofuzzy.voltage.controllers.hierarchy import Hierarchy, Shapes
from evofuzzy.voltage.period import Study
from evofuzzy.voltage.trial import FIELDS, Briefing, blank_slate, simulate

_FEWEST_STEPS = 48
_MOST_STEPS = 1440
# In tap operations. Curtailment is counted in MW for one step.
_PRICES = {"tap_operations": 1.0, "in_band": -50.0, "curtailed_mw": 0.5, "demand_moved_mw": 0.5}


@dataclass(frozen=True)
class _Cost:
    study: Study
    steps: range

    def __call__(self, point: Floats) -> float:
        controller = Hierarchy(Shapes(*point.tolist()))
        records, _ = simulate(self.study, controller, self.steps, *blank_slate(self.study))
        totals = dict(zip(FIELDS, records.sum(axis=0)))
        totals["in_band"] -= len(records)
        return float(sum(price * totals[name] for name, price in _PRICES.items()))


def build(briefing: Briefing) -> Plan[Hierarchy]:
    if briefing.first < _FEWEST_STEPS:
        raise InputError(
            f"The evolved controller trains on at least {_FEWEST_STEPS} steps before control starts. "
            "Set --control-from to a later time."
        )
    cost = _Cost(briefing.study, range(briefing.first)[-_MOST_STEPS:])
    usual = np.array(astuple(Shapes()))
    problem = Problem(cost, np.full(6, 0.2), np.array([*[2.0] * 5, 1.0]), usual)
    search = GeneticSearch(
        problem, GeneticSettings(**briefing.tuning.to_mapping()), briefing.study.seed
    )

    def plan() -> Plan[Hierarchy]:
        state = yield Stage("search", search)
        return Hierarchy(Shapes(*best(state)[0].tolist()))

    return plan()
