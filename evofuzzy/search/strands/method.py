"""What a method provides: it proposes batches of points in the unit cube, and learns their scores."""

from typing import NamedTuple, Protocol

import numpy as np

from evofuzzy.arrays import Floats, Integers
from evofuzzy.search.problem import Problem
from evofuzzy.search.protocol import State

Random = np.random.Generator


class Scores(NamedTuple):
    """A row for each point. A point that failed has infinite `objectives` and `violations`."""

    objectives: Floats
    excesses: Floats
    violations: Floats

    @property
    def values(self) -> Floats:
        return self.objectives[:, 0]

    @property
    def order(self) -> Integers:
        """The best first: the feasible by their score, and then the others by their violation."""
        return np.lexsort((self.objectives[:, 0], self.violations))


class Method(Protocol):
    """A module. Its `start` gives its first state. No function changes its arguments."""

    def propose(self, problem: Problem, state: State, random: Random) -> State:
        """A batch: its `points`, and whatever else `update` needs to know of them."""

    def update(
        self, problem: Problem, state: State, batch: State, scores: Scores, random: Random
    ) -> State:
        """The next state. It has a `centre`, its best guess, and says if it is `finished`."""


def scattered(size: int, variables: int, random: Random) -> Floats:
    """A Latin hypercube, so that each variable's range is covered evenly."""
    strata = random.permuted(np.tile(np.arange(size), (variables, 1)), axis=1).T
    return np.asarray((strata + random.random(strata.shape)) / size)
