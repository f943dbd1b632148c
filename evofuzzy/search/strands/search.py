"""Searches that keep several batches of points under way, and still end alike on any workers.

Each *strand* runs one method after another. Batches wait in one queue, and their results are taken
strictly in its order, whichever arrive first. So workers go on with later batches past a straggler,
and nothing that is decided depends on their timing.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from evofuzzy.arrays import Floats
from evofuzzy.errors import InputError
from evofuzzy.search import logbook
from evofuzzy.search.evaluation import attempt
from evofuzzy.search.problem import Problem
from evofuzzy.search.protocol import State, Task, generator
from evofuzzy.search.settings import Limits
from evofuzzy.search.strands import cma, differential, newton, nsga
from evofuzzy.search.strands.method import Random, Scores
from evofuzzy.search.strands.programmes import METHODS, OVERLAPPING, next_method
from evofuzzy.settings import setting

_EVALUATIONS_A_VARIABLE = 1000
# Full covariance matrices take too long beyond this.
_MOST_VARIABLES = 1000
# With fewer evaluations than this for each variable, no population gets anywhere.
_FEWEST_A_VARIABLE = 20
# With fewer than this, a large population would starve the local strand.
_AMPLE_A_VARIABLE = 200
_CENTRES_KEPT = 3


@dataclass(frozen=True)
class StrandSettings(Limits):
    population: int | None = setting(
        None, "individuals at first; by default to suit the problem", low=2, high=10_000
    )
    generations: int | None = setting(None, "batches of points after the first", low=0, high=10**8)
    parallel: int = setting(
        1,
        "evaluations to keep under way; about three for each worker keeps all busy",
        low=1,
        high=100_000,
    )


@dataclass(frozen=True)
class AutoSettings(StrandSettings):
    parallel: int = setting(
        24,
        "evaluations to keep under way; about three for each worker keeps all busy",
        low=1,
        high=100_000,
    )


@dataclass(frozen=True)
class StrandSearch:
    """Beside the logbook's entries, the state holds the `strands`, the `queue` of batches, the last
    batch's `points` and `scores`, and the `centres` at which the last few methods ended.
    """

    SETTINGS: ClassVar[type[StrandSettings]] = StrandSettings

    context: Problem
    settings: Any
    seed: int

    def __post_init__(self) -> None:
        problem, programmes = self.context, {name for name, _ in self.programmes()}
        if (problem.objectives > 1) != ("nsga2" in programmes):
            raise InputError(
                "The search nsga2 is for several objectives, and only it and auto handle them. "
                f"This problem has objectives={problem.objectives}."
            )
        if problem.objectives > 1 and (
            problem.noisy or self.settings.target is not None or self.settings.patience
        ):
            raise InputError("noisy, target and patience are for one objective, not for several.")
        if len(problem.lower) > _MOST_VARIABLES and "cma" in programmes:
            raise InputError(
                f"CMA-ES takes at most {_MOST_VARIABLES:,} variables. Use the search de."
            )

    def programmes(self) -> list[tuple[str, int]]:
        """Each strand's programme and size of population."""
        raise NotImplementedError

    def _size(self, usual: int, share: float = 1.0) -> int:
        return int(
            self.settings.population or max(usual, math.ceil(share * self.settings.parallel))
        )

    @property
    def whole_budget(self) -> float:
        limits = self.settings
        if (
            limits.max_evaluations is None
            and limits.generations is None
            and limits.max_time is None
        ):
            return _EVALUATIONS_A_VARIABLE * len(self.context.lower)
        return float(limits.max_evaluations or math.inf)

    @property
    def reserve(self) -> int:
        """The evaluations that are kept back to confirm a noisy result."""
        return (
            int(min(max(self.whole_budget // 10, 2), 200, self.whole_budget - 1))
            if self.context.noisy
            else 0
        )

    @property
    def budget(self) -> float:
        return self.whole_budget - self.reserve

    @property
    def steps(self) -> int:
        return int(
            min(
                self.budget,
                10**8 if self.settings.generations is None else self.settings.generations + 1,
            )
        )

    def progress(self, state: State) -> float:
        """The share of the work that is done."""
        return float(
            max(state.get("evaluations", 0) / self.budget, len(state["history"]) / self.steps)
        )

    def start(self) -> State:
        random, strands, queue = generator(self.seed, 0), list[State](), list[State]()
        for number, (programme, size) in enumerate(self.programmes()):
            strand = {"programme": programme, "size": size, "runs": 0, "leading": number < 2}
            strand, batches = self._begun(strand, number, None, random)
            strands.append(strand)
            queue += batches
        if (initial := self.context.initial) is not None:
            queue.insert(0, {"strand": -1, "x": initial})
        return logbook.blank() | {"strands": strands, "queue": queue, "centres": []}

    def _begun(
        self, strand: State, number: int, best: Floats | None, random: Random
    ) -> tuple[State, list[State]]:
        name, own = next_method(self.context, strand, best, random)
        strand = strand | {"method": name, "own": own}
        turns = [own | {"turn": 0}, own | {"turn": 1}] if name in OVERLAPPING else [own]
        return strand, [self._batch(strand | {"own": each}, number, random) for each in turns]

    def _batch(self, strand: State, number: int, random: Random) -> State:
        batch = METHODS[strand["method"]].propose(self.context, strand["own"], random)
        return batch | {
            "strand": number,
            "run": strand["runs"],
            "x": self.context.placed(batch["points"]),
        }

    def ask(self, state: State) -> Sequence[Task]:
        return next(iter(self._tasks(state, 1)), [])

    def ahead(self, state: State, skipped: int) -> list[Sequence[Task]]:
        return self._tasks(state, len(state["queue"]), skipped)

    def _tasks(self, state: State, count: int, skipped: int = 0) -> list[Sequence[Task]]:
        if logbook.limit_reached(state, self.settings, self.budget):
            return []
        left, steps = self.budget - state.get("evaluations", 0), list[Sequence[Task]]()
        for place, batch in enumerate(
            state["queue"][: min(count, self.steps - len(state["history"]))]
        ):
            points = batch["x"][len(batch.get("measures", ())) :]
            points = points[: int(min(left, len(points)))]
            left -= len(points)
            if place >= skipped and len(points):
                steps.append([Task(measure, (point,)) for point in points])
        return steps

    def tell(self, state: State, results: Sequence[Any]) -> State:
        batch, *queue = state["queue"]
        earlier = batch.get("measures", [])
        points = batch["x"][len(earlier) : len(earlier) + len(results)]
        state, scores = noted(self.context, state, points, results)
        if earlier or len(results) < len(batch["x"]):
            # The budget has cut this batch short. A larger one goes on with the rest of it.
            measures = [*earlier, *(np.ravel(each).tolist() for each, _ in results)]
            if len(measures) < len(batch["x"]):
                return state | {"queue": [batch | {"measures": measures}, *queue]}
            scores = _scores(measures, self.context.objectives)
        if (number := batch["strand"]) < 0:
            return state | {"queue": queue}
        strands, random = list(state["strands"]), generator(self.seed, 1, state["evaluations"])
        strand = strands[number]
        if batch["run"] != strand["runs"]:
            return state | {"queue": queue}
        own = METHODS[strand["method"]].update(self.context, strand["own"], batch, scores, random)
        if own["finished"]:
            state["centres"] = [*state["centres"][1 - _CENTRES_KEPT :], own["centre"]]
            best = self.context.in_cube(state["best"])
            strands[number], batches = self._begun(
                strand | {"runs": strand["runs"] + 1}, number, best, random
            )
        else:
            strands[number] = strand | {"own": own}
            # An overlapping method's next batch comes after the one that is still under way.
            following = own | {"turn": own["turn"] + 1} if strand["method"] in OVERLAPPING else own
            batches = [self._batch(strand | {"own": following}, number, random)]
        return state | {"strands": strands, "queue": [*queue, *batches]}

    def finalists(self, state: State) -> Floats:
        """The points that may be best, if scores are noisy."""
        centres = [*state["centres"], *(strand["own"]["centre"] for strand in state["strands"][:2])]
        return np.vstack([self.context.placed(np.array(centres[::-1])), state["best"]])

    def front(self, state: State) -> Floats:
        """The points that nothing in the population dominates, as rows of the logbook."""
        own = state["strands"][0]["own"]
        if not len(own["points"]):
            rows = np.vstack(logbook.parts(state))
            return rows[nsga.fronts_of(rows[:, len(self.context.lower) :], 1) == 0]
        return np.column_stack([self.context.placed(own["points"]), own["scores"]])[
            own["fronts"] == 0
        ]


def measure(problem: Problem, point: Floats) -> Any:
    """The task that evaluates a point."""
    return attempt(problem.objective, point)


def _scores(measures: Sequence[Any], objectives: int) -> Scores:
    if all(type(each) is float for each in measures) and objectives == 1:
        values = np.array(measures)
        return Scores(
            values[:, None], np.empty((len(values), 0)), np.where(values < np.inf, 0.0, np.inf)
        )
    width = max(objectives, *map(np.size, measures))
    if any(np.size(each) != width and np.isfinite(each).all() for each in measures):
        raise InputError("The constraints must return the same count of values at every point.")
    table = np.array([np.resize(each, width) for each in measures], float)
    violations = np.where(table[:, 0] < np.inf, table[:, objectives:].clip(0).sum(axis=1), np.inf)
    return Scores(table[:, :objectives], table[:, objectives:], violations)


def noted(
    problem: Problem, state: State, points: Floats, results: Sequence[Any]
) -> tuple[State, Scores]:
    """The state with these results of `measure` in its logbook, and their scores."""
    scores = _scores([each for each, _ in results], problem.objectives)
    failed = [(point, cause) for point, (_, cause) in zip(points, results) if cause]
    first, rows = (
        scores.order[0],
        np.concatenate([points, scores.objectives, scores.violations[:, None]], axis=1),
    )
    leader = points[first], float(scores.values[first]), float(scores.violations[first])
    after = logbook.recorded(state, problem.logged, rows, leader, failed)
    after["points"], after["scores"] = points, scores.values
    return after, scores


class CovarianceSearch(StrandSearch):
    """CMA-ES, which starts again with twice the population whenever it has converged."""

    def programmes(self) -> list[tuple[str, int]]:
        usual = cma.usual_size(len(self.context.lower)) * (3 if self.context.noisy else 1)
        strands = 1 + (self.settings.parallel > 2 * usual)
        return [("cma", self._size(usual, 1 / strands))] * strands


class DifferentialSearch(StrandSearch):
    """Self-adapting differential evolution, which starts again with a larger population."""

    def programmes(self) -> list[tuple[str, int]]:
        return [("de", self._size(differential.usual_size(len(self.context.lower))))]


class FrontSearch(StrandSearch):
    """NSGA-II, for several objectives."""

    def programmes(self) -> list[tuple[str, int]]:
        return [("nsga2", self._size(nsga.USUAL_SIZE))]


class AutoSearch(StrandSearch):
    """A local strand beside a global one, each chosen by the problem and the budget."""

    SETTINGS = AutoSettings

    def programmes(self) -> list[tuple[str, int]]:
        problem, variables = self.context, len(self.context.lower)
        small, free = cma.usual_size(variables), len(newton.free_variables(problem, True))
        evolution = ("de", self._size(differential.usual_size(variables)))
        if problem.objectives > 1:
            return [("nsga2", self._size(nsga.USUAL_SIZE))]
        if variables > _MOST_VARIABLES or not free or (problem.noisy and problem.choices):
            return [evolution]
        if problem.noisy:
            return [("cma", self._size(2 * small, 0.5))] * 2
        local, each = ("local", small), self.whole_budget / variables
        if each < _FEWEST_A_VARIABLE and not problem.choices:
            return [local]
        if problem.constrained or problem.whole.any():
            return [
                local,
                evolution
                if each >= _AMPLE_A_VARIABLE
                else ("de", self._size(differential.usual_size(1))),
            ]
        lacking = self.settings.parallel - min(free + 1, small)
        count = 1 if lacking <= 1.5 * small else 2
        return [
            local,
            *[("cma", self.settings.population or max(small, math.ceil(lacking / count)))] * count,
        ]
