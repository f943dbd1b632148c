"""The front of operations against violations and curtailment, from shifting a relay's edges."""

from dataclasses import dataclass

import numpy as np

from evofuzzy.arrays import Floats
from evofuzzy.search.measuring import Measured
from evofuzzy.search.minimum import minimising
from evofuzzy.search.problem import Problem
from evofuzzy.search.protocol import Plan
from evofuzzy.search.strands.search import FrontSearch, StrandSettings
from evofuzzy.voltage.relays.evolution import Bench
from evofuzzy.voltage.relays.tables import Tables

_POINTS = 8
_POPULATION = 24
_EVALUATIONS = 720
# In steps of voltage.
_REACH = 0.6


def shifted(bench: Bench, tables: Tables, shifts: Floats) -> Tables:
    """`shifts` has one for the lower and one for the upper edge of each relay, in p.u."""
    edges = tables.edges + np.reshape(shifts, (-1, 1, 1, 1, 2))
    return Tables(edges, tables.ranges).widened(bench.layout.effects)


@dataclass(frozen=True)
class _Totals:
    bench: Bench
    tables: Tables
    objectives: int

    def __call__(self, shifts: Floats) -> Floats:
        tables = shifted(self.bench, self.tables, shifts)
        return self.bench.totals(tables, 0)[: self.objectives, -1]


def front_of(bench: Bench, tables: Tables, effort: float) -> Plan[Floats]:
    """Shifts that are spread along the front on the training steps, (points, relays, 2).

    The first are none.
    """
    objectives, reach = (
        2 + ("dg" in bench.control.devices),
        _REACH * np.abs(bench.layout.effects).repeat(2),
    )
    objective = Measured(_Totals(bench, tables, objectives), objectives=objectives)
    budget = max(round(_EVALUATIONS * min(effort, 4)), 2 * _POPULATION)
    settings = StrandSettings(max_evaluations=budget, population=_POPULATION)
    problem = Problem(objective, -reach, reach, objectives=objectives)
    found = yield from minimising(FrontSearch(problem, settings, bench.seed))
    rows = np.vstack([[*0 * reach, *objective.func(0 * reach), 0], found.front().to_numpy(float)])
    places = np.log1p(rows[:, len(reach) : -1])
    places, chosen = places / (np.ptp(places, axis=0) + 1e-12), [0]
    for _ in range(_POINTS):
        distances = np.linalg.norm(places[:, None] - places[chosen], axis=2).min(axis=1)
        chosen += [int(distances.argmax())] * bool(distances.max() > 0)
    return np.asarray(rows[chosen, : len(reach)].reshape(len(chosen), -1, 2).round(5) + 0.0)
