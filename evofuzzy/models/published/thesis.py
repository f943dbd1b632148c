"""The memetic type-2 learner of Castro León's thesis (2016), chapter 3."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from evofuzzy.arrays import Floats, Integers, spread_rows
from evofuzzy.fuzzy import genes as coding
from evofuzzy.fuzzy.genes import Rows
from evofuzzy.fuzzy.tsk import TSKSystem
from evofuzzy.models.method import Learnt, Method, Table
from evofuzzy.models.scaling import Scale, scaled_genes, unscaled_system
from evofuzzy.search.bfgs import bfgs
from evofuzzy.search.memetic import RuleSearch, fittest, members
from evofuzzy.search.messy import Random, RuleSettings
from evofuzzy.search.protocol import Plan, Stage
from evofuzzy.settings import setting

_SAMPLE_ROWS = 256
_FOUNDING_RULES = (2, 6)
_DAMPING = 1e-3


@dataclass(frozen=True)
class ThesisSettings(RuleSettings):
    rule_cost: float = setting(10.0, "the information criterion's price of a rule (alpha)", low=0)


@dataclass(frozen=True)
class ThesisTrainer:
    """Every input is in every rule, and the score is the information criterion (3.7).

    `X` and `y` are standard scores.
    """

    X: Floats
    y: Floats
    settings: ThesisSettings

    @cached_property
    def _rows(self) -> Rows:
        return Rows.of(self.X, self.X, self.y)

    @cached_property
    def _sampled(self) -> Integers:
        return spread_rows(len(self.y), _SAMPLE_ROWS)

    @cached_property
    def sample(self) -> Floats:
        return self.X[self._sampled]

    @cached_property
    def _sample_rows(self) -> Rows:
        return Rows.of(self.sample, self.sample, self.y[self._sampled])

    def founder(self, random: Random) -> Floats:
        count = min(int(random.integers(*_FOUNDING_RULES, endpoint=True)), self.settings.max_rules)
        return np.array([self.new_rule(np.empty(0), random) for _ in range(count)])

    def new_rule(self, genes: Floats, random: Random) -> Floats:
        """Sets around a random example, and the line that best fits the sample under them."""
        inputs = self.X.shape[1]
        premise = self._clauses(random)
        rule = np.concatenate([premise.ravel(), np.zeros(inputs + 1)])
        weights = coding.raw_firings(rule[None], self.sample)[1] + 1e-9
        design = np.column_stack([self.sample, np.ones(len(self.sample))])
        weighted = (design * weights / weights.sum()).T
        gram = weighted @ design + 1e-3 * np.eye(inputs + 1)
        coding.lines(rule, inputs)[:] = np.linalg.solve(gram, weighted @ self.y[self._sampled])
        return rule

    def _clauses(self, random: Random) -> Floats:
        inputs = self.X.shape[1]
        reach = np.log(0.5 * np.sqrt(inputs)) + random.uniform(-0.5, 0.5, inputs)
        footprints = np.full(inputs, coding.TYPE_1 if self.settings.type1 else 1.0)
        return np.array([self.X[random.integers(len(self.X))], reach, footprints, np.ones(inputs)])

    def toggle_clause(self, genes: Floats, random: Random) -> None:
        premise = coding.clauses(genes[random.integers(len(genes))], self.X.shape[1])
        column = random.integers(self.X.shape[1])
        if premise[coding.PRESENT, column]:
            premise[coding.PRESENT, column] = 0.0
        else:
            premise[:, column] = self._clauses(random)[:, column]

    def refine(self, genes: Floats) -> tuple[Floats, float]:
        genes, error = self.descend(genes, self.settings.iterations)
        penalty = self.settings.rule_cost * len(genes) / len(self.y)
        return genes, float(np.log(max(error, 1e-24)) + penalty)

    def descend(self, genes: Floats, iterations: int) -> tuple[Floats, float]:
        """The genes after BFGS on the mean squared error, and that error."""
        # Ten iterations are too few to learn the curvature. So BFGS starts not from the identity,
        # but from each rule's own block of the Gauss-Newton matrix, by a change of coordinates.
        slopes = self._sample_rows.jacobian(genes).transpose(1, 0, 2)
        curvature = 2 * slopes.transpose(0, 2, 1) @ slopes / slopes.shape[1]
        damping = (_DAMPING + 1e-10 * curvature.max()) * np.eye(genes.shape[1])
        whiten = np.linalg.inv(np.linalg.cholesky(curvature + damping))

        def moved(move: Floats) -> Floats:
            return genes + (move.reshape(len(genes), 1, -1) @ whiten)[:, 0]

        def objective(move: Floats) -> tuple[float, Floats]:
            loss, gradient = self._rows.loss_and_gradient(moved(move))
            return loss, (whiten @ gradient[:, :, None]).ravel()

        move, error = bfgs(objective, np.zeros(genes.size), iterations)
        return moved(move), error

    def outputs(self, genes: Floats) -> Floats:
        return self._sample_rows.predict(genes)


def learn(table: Table, settings: ThesisSettings, seed: int) -> Plan[Learnt]:
    inputs, output = Scale.of(table.X), Scale.of(table.y)
    trainer = ThesisTrainer(inputs.apply(table.X), output.apply(table.y), settings)
    founders = []
    if isinstance(table.start, TSKSystem):
        founders = [scaled_genes(table.start, inputs, output)]
    state = yield Stage("learn", RuleSearch(trainer, seed, founders))
    front = [
        (one.score, unscaled_system(one.genes, inputs, output)) for one in members(state["front"])
    ]
    return Learnt(unscaled_system(fittest(state).genes, inputs, output), state["history"], front)


METHOD = Method(ThesisSettings, learn, TSKSystem.from_dict, warm_starts=True)
