"""A real-coded genetic algorithm, and its memetic form with BFGS on every child."""

import math
from dataclasses import dataclass

import numpy as np

from evofuzzy.arrays import Floats
from evofuzzy.search.bfgs import bfgs
from evofuzzy.search.problem import Problem
from evofuzzy.search.protocol import State, Task
from evofuzzy.search.settings import Limits, generations_setting, population_setting
from evofuzzy.search.vector import Evaluation, VectorSearch, evaluate
from evofuzzy.settings import Settings, setting

_BLEND = 0.5
_DIFFERENCE = 1e-7


@dataclass(frozen=True)
class GeneticSettings(Settings):
    population: int = population_setting(50)
    generations: int = generations_setting(100)
    crossover: float = setting(0.7, "chance that a child blends two parents", low=0, high=1)
    mutation: float = setting(0.3, "chance that a child is mutated", low=0, high=1)


@dataclass(frozen=True)
class LimitedSettings(Limits, GeneticSettings):
    """For a user's own problem."""


class GeneticSearch(VectorSearch):
    """Binary tournaments, blend crossover and Gaussian mutation; the best of all survive."""

    SETTINGS = LimitedSettings

    def propose(self, state: State, random: np.random.Generator) -> Floats:
        points, scores = state["points"], state["scores"]
        size, variables = points.shape
        rivals = random.integers(size, size=(2, 2, size))
        mothers, fathers = points[np.where(scores[rivals[0]] <= scores[rivals[1]], *rivals)]

        crossed = random.random((size, 1)) < self.settings.crossover
        mix = random.uniform(-_BLEND, 1 + _BLEND, points.shape)
        children = mothers + crossed * mix * (fathers - mothers)

        # A child that is a plain copy would waste an evaluation.
        copies = (children == mothers).all(axis=1)
        mutated = copies | (random.random(size) < self.settings.mutation)
        genes = random.random(points.shape) < 1 / variables
        genes[np.arange(size), random.integers(variables, size=size)] = True
        reach = self.context.span * 10 ** random.uniform(-3, -0.5, (size, 1))
        return children + mutated[:, None] * genes * reach * random.normal(size=points.shape)

    def select(self, state: State, points: Floats, scores: Floats) -> State:
        points, scores = np.vstack([state["points"], points]), np.append(state["scores"], scores)
        kept = np.argsort(scores, kind="stable")[: len(state["scores"])]
        return {"points": points[kept], "scores": scores[kept]}


@dataclass(frozen=True)
class MemeticSettings(LimitedSettings):
    population: int = population_setting(20)
    generations: int = generations_setting(30)
    iterations: int = setting(10, "BFGS iterations on each child", low=1, high=10_000)


class MemeticSearch(GeneticSearch):
    """The genetic search, with each child refined by BFGS on finite differences."""

    SETTINGS = MemeticSettings

    def task(self, point: Floats, allowance: float) -> Task:
        return Task(_refine, (point, self.settings.iterations, allowance))


def _refine(problem: Problem, point: Floats, iterations: int, allowance: float) -> Evaluation:
    start = evaluate(problem, point)
    if start.failed or allowance < 2:
        return start
    failures, tried = start.failed, start.tried

    def scored(point: Floats) -> float:
        if len(tried) + 1 > allowance:
            return math.inf
        evaluation = evaluate(problem, point)
        failures.extend(evaluation.failed)
        tried.extend(evaluation.tried)
        return evaluation.score

    def placed(move: Floats) -> Floats:
        return problem.clip(point + move * problem.span)

    def differentiable(move: Floats) -> tuple[float, Floats]:
        here = placed(move)
        value = scored(here)
        gradient = np.zeros(len(here))
        for index in range(len(here) if math.isfinite(value) else 0):
            nearby = here.copy()
            inward = 1 if here[index] < problem.lower[index] + problem.span[index] / 2 else -1
            nearby[index] += inward * _DIFFERENCE * problem.span[index]
            slope = inward * (scored(nearby) - value) / _DIFFERENCE
            at_bound = here[index] in (problem.lower[index], problem.upper[index])
            if math.isfinite(slope) and not (at_bound and slope * inward > 0):
                gradient[index] = slope
        return value, gradient

    move, value = bfgs(differentiable, np.zeros(len(point)), iterations)
    return Evaluation(placed(move), value, failures, tried)
