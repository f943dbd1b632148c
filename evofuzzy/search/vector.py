"""Minimising a function of a bounded vector: the problem, and what its searches share."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from evofuzzy.arrays import Floats
from evofuzzy.errors import InputError
from evofuzzy.search.evaluation import attempt
from evofuzzy.search.protocol import State, Task, generator
from evofuzzy.settings import Settings

_CAUSES_KEPT = 5
_FAILURES_KEPT = 1000

# The point that was reached, its score, and each point on the way that failed, with the cause.
Evaluation = tuple[Floats, float, list[tuple[Floats, str]]]


@dataclass(frozen=True)
class Problem:
    """Minimise `objective(x)` for `lower <= x <= upper`.

    The objective travels to the workers once, so it may hold data. `initial` holds points, one to a
    row, that replace the first of the random individuals.
    """

    objective: Callable[[Floats], Any]
    lower: Floats
    upper: Floats
    initial: Floats | None = None

    def __post_init__(self) -> None:
        lower, upper = np.asarray(self.lower, float), np.asarray(self.upper, float)
        if lower.ndim != 1 or not lower.size or lower.shape != upper.shape:
            raise InputError("The bounds need one lower and one upper value for each variable.")
        wrong = np.flatnonzero(~(np.isfinite(upper - lower) & (lower <= upper)))
        if wrong.size:
            raise InputError(
                f"The bounds of variable {wrong[0] + 1} must be finite, and the lower one first: "
                f"not {lower[wrong[0]]} and {upper[wrong[0]]}."
            )
        object.__setattr__(self, "lower", lower)
        object.__setattr__(self, "upper", upper)

    @property
    def span(self) -> Floats:
        return self.upper - self.lower

    def clip(self, points: Floats) -> Floats:
        return np.clip(points, self.lower, self.upper)


def evaluate(problem: Problem, point: Floats) -> Evaluation:
    """The task that scores a point. Where the objective fails, the score is infinite."""
    score, cause = attempt(problem.objective, point)
    return point, score, [] if cause is None else [(point, cause)]


def best(state: State) -> tuple[Floats, float]:
    """The best point that a search has seen, and its score."""
    return state["best"], float(state["history"][-1])


@dataclass(frozen=True)
class VectorSearch:
    """Keeps the books of a search on a Problem. A subclass gives its `SETTINGS`, which have a
    `population` and `generations`, and writes `propose` and `select`.

    The state holds `points` (population, variables) and their `scores`, the `best` point so far,
    the `history` of its score, the count and first `causes` of `failures`, and the first points that
    `failed`.
    """

    SETTINGS: ClassVar[type[Settings]]

    context: Problem
    settings: Any
    seed: int

    @property
    def steps(self) -> int:
        return int(self.settings.generations) + 1

    def propose(self, state: State, random: np.random.Generator) -> Floats:
        """The points to try next."""
        raise NotImplementedError

    def select(self, state: State, points: Floats, scores: Floats) -> State:
        """The entries of the state that change once the proposed points have been scored."""
        raise NotImplementedError

    def task(self, point: Floats) -> Task:
        """The task that turns a proposed point into an Evaluation."""
        return Task(evaluate, (point,))

    def start(self) -> State:
        return {"history": np.empty(0), "failures": 0, "causes": []}

    def ask(self, state: State) -> Sequence[Task]:
        generation = len(state["history"])
        if generation >= self.steps:
            return []
        random = generator(self.seed, generation)
        points = self.propose(state, random) if generation else self._scatter(random)
        return [self.task(point) for point in self.context.clip(points)]

    def tell(self, state: State, results: Sequence[Evaluation]) -> State:
        points = np.array([point for point, _, _ in results])
        scores = np.array([score for _, score, _ in results])
        failed = [each for _, _, failures in results for each in failures]
        causes, listed = [cause for _, cause in failed], state.get("failed", [])
        first = not len(state["history"])
        changed = {"points": points, "scores": scores}
        if not first:
            changed = self.select(state, points, scores)
        improved = first or scores.min() < state["history"][-1]
        point, score = (points[scores.argmin()], scores.min()) if improved else best(state)
        return {
            **state,
            **changed,
            "best": point,
            "history": np.append(state["history"], score),
            "failures": state["failures"] + len(causes),
            "causes": list(dict.fromkeys([*state["causes"], *causes]))[:_CAUSES_KEPT],
            "failed": listed
            + [
                {"x": x.tolist(), "cause": why} for x, why in failed[: _FAILURES_KEPT - len(listed)]
            ],
        }

    def _scatter(self, random: np.random.Generator) -> Floats:
        """A Latin hypercube, so that each variable's range is covered evenly."""
        problem, size = self.context, self.settings.population
        strata = random.permuted(np.tile(np.arange(size), (len(problem.lower), 1)), axis=1).T
        points = problem.lower + problem.span * (strata + random.random(strata.shape)) / size
        if problem.initial is not None:
            given = np.atleast_2d(problem.initial)[:size]
            points[: len(given)] = given
        return points
