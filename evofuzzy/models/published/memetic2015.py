"""The memetic learner of Castro León and Taylor (IFSA-EUSFLAT 2015), with singleton consequents."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from evofuzzy.arrays import Floats, spread_rows
from evofuzzy.fuzzy import singletons
from evofuzzy.fuzzy.tsk import TSKSystem
from evofuzzy.models.method import Learnt, Method, Table
from evofuzzy.models.scaling import Scale
from evofuzzy.search import covering
from evofuzzy.search.covering import CoveringSettings
from evofuzzy.search.memetic import members
from evofuzzy.search.protocol import Plan, Stage, State, Task, generator

_SELECTION, _CHILD = range(2)


@dataclass(frozen=True)
class Training:
    """`X` and `y` are standard scores."""

    X: Floats
    y: Floats
    settings: CoveringSettings
    seed: int


@dataclass(frozen=True)
class CoveringSearch:
    """Children replace their parents, except that the fittest so far goes on unchanged.

    The state is laid out like that of `RuleSearch`, and a score is 1 - fitness.
    """

    context: Training

    @property
    def steps(self) -> int:
        return self.context.settings.generations + 1

    def start(self) -> State:
        return {"history": np.empty(0)}

    def ask(self, state: State) -> Sequence[Task]:
        generation, settings = len(state["history"]), self.context.settings
        if generation >= self.steps:
            return []
        if not generation:
            return [Task(_raise, ((), 0, index)) for index in range(settings.population)]
        bases, fitnesses = [one.genes for one in members(state)], 1 - state["scores"]

        def winner(pair: list[int]) -> Floats:
            first = covering.prefers_first(fitnesses[pair], [len(bases[i]) for i in pair], settings)
            return bases[pair[0] if first else pair[1]]

        random = generator(self.context.seed, generation, _SELECTION)
        contests = random.integers(len(bases), size=(len(bases) - 1, 2, 2)).tolist()
        return [
            Task(_raise, (tuple(map(winner, pairs)), generation, index))
            for index, pairs in enumerate(contests)
        ]

    def tell(self, state: State, results: Sequence[tuple[Floats, float]]) -> State:
        population = list(results)
        if len(state["history"]):
            population.append(members(state)[int(state["scores"].argmin())][:2])
        bases, scores = zip(*population)
        return {
            "genes": np.vstack(bases),
            "rules": [len(rules) for rules in bases],
            "scores": np.array(scores),
            "history": np.append(state["history"], min(scores)),
        }


def _raise(
    training: Training, parents: tuple[Floats, ...], generation: int, index: int
) -> tuple[Floats, float]:
    """A child of the two `parents`, or a founder, after one epoch of descent; and its score."""
    X, y, settings = training.X, training.y, training.settings
    random = generator(training.seed, generation, _CHILD, index)
    if parents:
        rules = covering.child_of(parents[0], parents[1], X, settings, random)
    else:
        rules = covering.cover(X, settings, random)
    rates = settings.set_rate, settings.consequent_rate
    singletons.descend(rules, X.copy(), y.copy(), random.permutation(len(y)), *rates)
    error = float(np.mean((_system(rules).predict(X) - y) ** 2))
    return rules, 1 - covering.fitness(error, len(rules), settings)


def _system(rules: Floats) -> TSKSystem:
    centres, upper, lower = singletons.premises_of(rules).transpose(1, 0, 2)
    return TSKSystem(centres, upper, lower, np.zeros(centres.shape), rules[:, -1])


def learn(table: Table, settings: CoveringSettings, seed: int) -> Plan[Learnt]:
    inputs, output = Scale.of(table.X), Scale.of(table.y)
    rows = spread_rows(len(table.y), settings.rows)
    training = Training(inputs.apply(table.X[rows]), output.apply(table.y[rows]), settings, seed)
    state = yield Stage("learn", CoveringSearch(training))
    rules = members(state)[int(state["scores"].argmin())].genes.copy()
    singletons.premises_of(rules)[:] *= inputs.deviation
    singletons.premises_of(rules)[:, 0] += inputs.mean
    rules[:, -1] = output.undo(rules[:, -1])
    return Learnt(_system(rules), state["history"])


METHOD = Method(CoveringSettings, learn, TSKSystem.from_dict)
