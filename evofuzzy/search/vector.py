"""What the searches with one population and whole generations share."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple

import numpy as np

from evofuzzy.arrays import Floats
from evofuzzy.errors import InputError
from evofuzzy.search import logbook
from evofuzzy.search.evaluation import attempt
from evofuzzy.search.problem import Problem
from evofuzzy.search.protocol import State, Task, generator
from evofuzzy.settings import Settings


class Evaluation(NamedTuple):
    """The point that was reached and its score; each point on the way that failed, with the cause;
    and each one that was `tried`, with its score.
    """

    point: Floats
    score: float
    failed: list[tuple[Floats, str]]
    tried: list[tuple[Floats, float]]


def evaluate(problem: Problem, point: Floats) -> Evaluation:
    """The task that scores a point. Where the objective fails, the score is infinite."""
    score, cause = attempt(problem.objective, point)
    return Evaluation(point, score, [] if cause is None else [(point, cause)], [(point, score)])


@dataclass(frozen=True)
class VectorSearch:
    """Keeps the books of a search on a Problem. A subclass gives its `SETTINGS`, which have a
    `population` and `generations`, and writes `propose` and `select`.

    Beside the logbook's entries, the state holds `points` (population, variables) and their `scores`.
    """

    SETTINGS: ClassVar[type[Settings]]

    context: Problem
    settings: Any
    seed: int

    def __post_init__(self) -> None:
        if demands := self.context.demands:
            raise InputError(
                f"This search cannot handle {' or '.join(demands)}. Use the search auto."
            )

    @property
    def budget(self) -> float:
        return float(getattr(self.settings, "max_evaluations", None) or math.inf)

    @property
    def steps(self) -> int:
        return int(self.settings.generations) + 1

    def propose(self, state: State, random: np.random.Generator) -> Floats:
        """The points to try next."""
        raise NotImplementedError

    def select(self, state: State, points: Floats, scores: Floats) -> State:
        """The entries of the state that change once the proposed points have been scored."""
        raise NotImplementedError

    def task(self, point: Floats, allowance: float) -> Task:
        """The task that turns a proposed point into an Evaluation, with at most that many calls."""
        return Task(evaluate, (point,))

    def start(self) -> State:
        return logbook.blank()

    def ask(self, state: State) -> Sequence[Task]:
        generation = len(state["history"])
        if logbook.limit_reached(state, self.settings, self.budget):
            return []
        random = generator(self.seed, generation)
        points = self.propose(state, random) if generation else self._scatter(random)
        left = self.budget - state.get("evaluations", 0)
        points = self.context.clip(points)[: int(min(left, len(points)))]
        return [self.task(point, left / len(points)) for point in points]

    def tell(self, state: State, results: Sequence[Evaluation]) -> State:
        points, scores = np.array([r.point for r in results]), np.array([r.score for r in results])
        # A generation that the budget has cut short is filled up with copies.
        size = self.settings.population
        changed = {
            "points": np.resize(points, (size, points.shape[1])),
            "scores": np.resize(scores, size),
        }
        if len(state["history"]):
            changed = self.select(state, changed["points"], changed["scores"])
        rows = np.array(
            [
                [*x, score, 0.0 if score < math.inf else score]
                for r in results
                for x, score in r.tried
            ]
        )
        leader = points[scores.argmin()], float(scores.min()), 0.0
        return (
            logbook.recorded(
                state,
                self.context.logged,
                rows,
                leader,
                [each for r in results for each in r.failed],
            )
            | changed
        )

    def _scatter(self, random: np.random.Generator) -> Floats:
        """A Latin hypercube, so that each variable's range is covered evenly."""
        problem, size = self.context, self.settings.population
        strata = random.permuted(np.tile(np.arange(size), (len(problem.lower), 1)), axis=1).T
        points = problem.lower + problem.span * (strata + random.random(strata.shape)) / size
        if problem.initial is not None:
            given = np.atleast_2d(problem.initial)[:size]
            points[: len(given)] = given
        return points
