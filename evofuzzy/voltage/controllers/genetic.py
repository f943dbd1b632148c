"""Control by a genetic algorithm at each step that is out of band."""

import numpy as np

from evofuzzy.arrays import Floats
from evofuzzy.search.genetic import GeneticSearch, GeneticSettings
from evofuzzy.search.problem import Problem
from evofuzzy.search.protocol import generator
from evofuzzy.voltage.controllers.linear_plans import MARGIN
from evofuzzy.voltage.controllers.setup import Setup
from evofuzzy.voltage.simulation.period import INVERTER, STEPPED, Period
from evofuzzy.voltage.simulation.stepping import Controller

_SETTINGS = GeneticSettings(population=100, generations=100)
_REACH = 6
_ROUNDS = 8
# In tap operations: the price of a p.u. of violation, of a MW curtailed or moved, and of a Mvar.
_VIOLATION_COST = 2e4
_POWER_COST = 5.0
_REACTIVE_COST = 0.1


class GeneticControl(Controller):
    """Searches the linear model for the fewest operations, starting from doing nothing."""

    def control(self, period: Period, memory: Floats) -> Floats:
        settings = period.start
        for attempt in range(_ROUNDS):
            if not 0 < period.violation(settings) < np.inf or period.exhausted:
                break
            found = _search(
                period, settings, generator(period.study.seed, 3, period.index, attempt)
            )
            if period.violation(found) >= period.violation(settings):
                break
            settings = found
        return settings


def _search(period: Period, settings: Floats, random: np.random.Generator) -> Floats:
    taps, slopes, voltages = (
        period.kinds == STEPPED,
        period.sensitivities(settings),
        period.voltages(settings),
    )
    assert voltages is not None
    prices = np.select([taps, period.kinds == INVERTER], [1, _REACTIVE_COST], _POWER_COST)
    reach = np.where(taps, _REACH, np.inf)
    lower, upper = (
        np.maximum(period.lower - settings, -reach),
        np.minimum(period.upper - settings, reach),
    )

    def rounded(changes: Floats) -> Floats:
        return np.where(taps, changes.round(), changes)

    def cost(changes: Floats) -> Floats:
        after = voltages + rounded(changes) @ slopes.T
        excess = np.maximum(np.abs(after - 1) - period.band + MARGIN, 0).sum(axis=-1)
        effort = np.abs(settings + rounded(changes) - period.start) @ prices
        return np.asarray(_VIOLATION_COST * excess + effort)

    if not len(settings):
        return settings
    # A whole population is scored in one product, so the search's steps are called directly.
    search = GeneticSearch(Problem(lambda point: float(cost(point)), lower, upper), _SETTINGS, 0)
    shape = _SETTINGS.population, len(settings)
    points: Floats = random.uniform(lower, upper, shape) * (
        random.random(shape) < 2 / len(settings)
    )
    points[0] = 0
    state = {"points": points, "scores": cost(points)}
    for _ in range(_SETTINGS.generations):
        points = search.context.clip(search.propose(state, random))
        state = search.select(state, points, cost(points))
    return settings + rounded(state["points"][0])


def build(setup: Setup) -> GeneticControl:
    return GeneticControl()
