"""How the default model makes, refines and judges its rule bases."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from evofuzzy.arrays import Floats, spread_rows
from evofuzzy.fuzzy import genes as coding
from evofuzzy.fuzzy.genes import CENTRE, FOOTPRINT, PRESENT, WIDTH, Rows
from evofuzzy.models.default.coordinates import Examples
from evofuzzy.search.bfgs import bfgs
from evofuzzy.search.messy import Random

_SAMPLE_ROWS = 256
# The loss is an absolute error, rounded off within this many mean errors of the shared line.
_SOFTNESS = 0.4
_FOUNDING_RULES = (8, 18)
_LIKELY_RULES = 12
# The chance that a founder uses each group of premise inputs, in the table's order.
_CHANCES = (0.95, 0.9, 0.5, 0.5, 0.4, 0.3)
_WHOLE_BASE_CHANCE = 0.5
# Penalties in days of data, on the intercepts and on sets that stray from the usual shape.
_INTERCEPT_SHRINKAGE = 6.0
_SHAPE_SHRINKAGE = 0.6
_USUAL_FOOTPRINT = 1.0
_PREMISE_STEP = 3.0
# Each premise input after the two most promising must save this many days' share of the loss.
# Held-out blocks cannot show how badly a slow input, such as the level, carries into the future.
_PREMISE_COST = 10.0


@dataclass(frozen=True)
class ShrunkTrainer:
    """Consequents are departures from the shared line, and a penalty keeps them small.

    Parameters are fitted on `fitted` alone, and the score is the loss on `judged`. The final
    rules have at most `most_terms` each, if that is given.
    """

    fitted: Examples
    judged: Examples
    groups: list[list[int]]
    variances: Floats
    days: int
    shrinkage: float
    settings: Any
    premise_cost: float = _PREMISE_COST
    founding_rules: tuple[int, int] = _FOUNDING_RULES
    most_terms: int | None = None

    @cached_property
    def _fitted_rows(self) -> Rows:
        return Rows.of(*self.fitted)

    @cached_property
    def _judged_rows(self) -> Rows:
        return Rows.of(*self.judged)

    @cached_property
    def _sample_examples(self) -> Examples:
        rows = spread_rows(len(self.fitted.y), _SAMPLE_ROWS)
        return Examples(*(part[rows] for part in self.fitted))

    @cached_property
    def _sample_rows(self) -> Rows:
        return Rows.of(*self._sample_examples)

    @property
    def sample(self) -> Floats:
        return self._sample_examples.premises

    @property
    def _inputs(self) -> int:
        return self.fitted.premises.shape[1]

    def founder(self, random: Random) -> Floats:
        count = int(random.integers(*self.founding_rules, endpoint=True))
        return self._rules(count, random.random(len(self.groups)) < self._chances(), random)

    def likely_rules(self, random: Random) -> Floats:
        """A random rule base of middling size on the most promising premise inputs."""
        return self._rules(
            _LIKELY_RULES, self._chances() >= (0.5 if self.days > 365 else 0.9), random
        )

    def _chances(self) -> Floats:
        return np.array(_CHANCES).take(range(len(self.groups)), mode="clip")

    def _rules(self, count: int, used: Any, random: Random) -> Floats:
        present = np.zeros(self._inputs)
        for group, is_used in zip(self.groups, used):
            present[group] = is_used
        count = min(count, self.settings.max_rules)
        return np.array([self._rule(present, random) for _ in range(count)])

    def _rule(self, present: Floats, random: Random) -> Floats:
        premise = np.zeros((4, self._inputs))
        premise[CENTRE] = self.fitted.premises[random.integers(len(self.fitted.y))]
        premise[FOOTPRINT] = coding.TYPE_1 if self.settings.type1 else _USUAL_FOOTPRINT
        premise[PRESENT] = present
        return np.concatenate([premise.ravel(), np.zeros(len(self.variances) + 1)])

    def new_rule(self, genes: Floats, random: Random) -> Floats:
        """It looks at the same inputs as another rule, and starts from what the others conclude."""
        present = coding.clauses(genes[random.integers(len(genes))], self._inputs)[PRESENT]
        rule = self._rule(present, random)
        centre = coding.clauses(rule, self._inputs)[None, CENTRE]
        weights = coding.raw_firings(genes, centre)[1][0] + 1e-12
        lines = coding.lines(genes, self._inputs)
        coding.lines(rule, self._inputs)[:] = weights @ lines / weights.sum()
        return rule

    def toggle_clause(self, genes: Floats, random: Random) -> None:
        """Switch a group of premise inputs on or off, in one rule or in all."""
        premises = coding.clauses(genes, self._inputs)
        group, rule = self.groups[random.integers(len(self.groups))], random.integers(len(genes))
        on = not premises[rule, PRESENT, group[0]]
        for index in range(len(genes)) if random.random() < _WHOLE_BASE_CHANCE else [rule]:
            if on and not premises[index, PRESENT, group[0]]:
                fresh = coding.clauses(self._rule(np.ones(self._inputs), random), self._inputs)
                premises[index][:, group] = fresh[:, group]
            premises[index, PRESENT, group] = on

    def refine(self, genes: Floats) -> tuple[Floats, float]:
        genes = self.descend(genes, self.settings.iterations)
        return genes, self.score(genes)

    def descend(
        self, genes: Floats, iterations: int, strictness: float = 1.0, sparse: bool = False
    ) -> Floats:
        """The genes after BFGS on the loss plus `strictness` times the penalties.

        If `sparse`, a coefficient of zero stays so.
        """
        usual, penalty, stride = np.zeros((3, *genes.shape))
        present = coding.clauses(genes, self._inputs)[:, PRESENT]
        coding.clauses(usual, self._inputs)[:, FOOTPRINT] = _USUAL_FOOTPRINT
        shapes = coding.clauses(penalty, self._inputs)
        shapes[:, WIDTH] = present * _SHAPE_SHRINKAGE / self.days
        shapes[:, FOOTPRINT] = shapes[:, WIDTH] * (not self.settings.type1)
        pulls = np.append(np.full(len(self.variances), self.shrinkage), _INTERCEPT_SHRINKAGE)
        coding.lines(penalty, self._inputs)[:] = pulls / self.days
        penalty, pulls = strictness * penalty, strictness * pulls
        # Steps are scaled to the curvature that each consequent axis has, so BFGS needs few.
        curvature = np.append(self.variances, 1.0) / len(genes) + 2 * pulls / self.days
        stride[:] = np.concatenate([np.full(4 * self._inputs, _PREMISE_STEP), curvature**-0.5])
        if sparse:
            coding.lines(stride, self._inputs)[:, :-1] *= (
                coding.lines(genes, self._inputs)[:, :-1] != 0
            )

        def objective(move: Floats) -> tuple[float, Floats]:
            moved = genes + move.reshape(genes.shape) * stride
            loss, gradient = self._fitted_rows.loss_and_gradient(moved, _SOFTNESS)
            strayed = moved - usual
            pull = penalty * strayed
            return loss + float(np.vdot(pull, strayed)), ((gradient + 2 * pull) * stride).ravel()

        move, _ = bfgs(objective, np.zeros(genes.size), iterations)
        return genes + move.reshape(genes.shape) * stride

    def score(self, genes: Floats) -> float:
        """The logarithm of the mean absolute error on held-out rows, plus the structure's cost."""
        errors = np.abs(self._judged_rows.predict(genes) - self.judged.y)
        loss = float(np.average(errors, weights=self.judged.weights))
        present = coding.clauses(genes, self._inputs)[:, PRESENT]
        used = sum(present[:, group[0]].any() for group in self.groups[2:])
        cost = self.settings.rule_cost * len(genes) + self.premise_cost * used / self.days
        return float(np.log(loss + 1e-12) + cost)

    def fitted_outputs(self, genes: Floats) -> Floats:
        return self._fitted_rows.predict(genes)

    def outputs(self, genes: Floats) -> Floats:
        return self._sample_rows.predict(genes)
