"""NSGA-II (Deb and others) for several objectives, with a finer way to thin out the last front.

Points leave that front one at a time: with two objectives, the one that adds least hypervolume, and
with more, the one that a neighbour most nearly dominates. Each batch is half a population of
children, so that another can be under way meanwhile.
"""

import numpy as np

from evofuzzy.arrays import Flags, Floats, Integers
from evofuzzy.search.problem import Problem
from evofuzzy.search.protocol import State
from evofuzzy.search.strands.method import Random, Scores, scattered

USUAL_SIZE = 100
_CROSSING, _CROSSING_INDEX, _MUTATION_INDEX = 0.9, 15.0, 20.0


def start(
    variables: int, objectives: int, size: int, first: Floats | None, random: Random
) -> State:
    founders = scattered(max(size, 4), variables, random)
    founders[0] = founders[0] if first is None else first
    empty = {
        "points": founders[:0],
        "scores": np.empty((0, objectives + 1)),
        "fronts": np.empty(0, int),
    }
    return {"founders": founders, "centre": founders[0], "turn": 0, "finished": False, **empty}


def propose(problem: Problem, state: State, random: Random) -> State:
    size, points = len(state["founders"]), state["points"]
    if not len(points):
        return {"points": state["founders"][state["turn"] % 2 :: 2]}
    rivals, shape = (
        random.integers(len(points), size=(2, 2, size // 2)),
        (size // 2, points.shape[1]),
    )
    mothers, fathers = points[np.where(np.less_equal(*state["fronts"][rivals]), *rivals)]
    # Simulated binary crossover, and then polynomial mutation.
    chance = random.random(shape)
    spread = np.where(chance < 0.5, 2 * chance, 0.5 / (1 - chance)) ** (1 / (_CROSSING_INDEX + 1))
    crossed = (random.random(shape) < 0.5) & (random.random((shape[0], 1)) < _CROSSING)
    blended = (mothers + fathers + random.choice([-1, 1], shape) * spread * (mothers - fathers)) / 2
    children = np.where(crossed, blended, mothers).clip(0, 1)
    mutated = random.random(shape) < min(1 / shape[1], 0.5)
    copies = (problem.placed(children) == problem.placed(mothers)).all(axis=1)
    mutated[copies, random.integers(shape[1], size=copies.sum())] = True
    moves = random.choice([-1, 1], shape) * (
        1 - random.random(shape) ** (1 / (_MUTATION_INDEX + 1))
    )
    moves = np.where(problem.whole, moves + np.sign(moves) / (problem.span + 1), moves)
    return {"points": (children + mutated * moves).clip(0, 1)}


def update(problem: Problem, state: State, batch: State, scores: Scores, random: Random) -> State:
    points = np.vstack([state["points"], batch["points"]])
    table = np.vstack([state["scores"], np.column_stack([scores.objectives, scores.violations])])
    distinct = np.sort(np.unique(table, axis=0, return_index=True)[1])
    points, table, size = points[distinct], table[distinct], len(state["founders"])
    fronts = fronts_of(table, size)
    last = np.sort(fronts)[:size][-1]
    kept, rest = np.flatnonzero(fronts < last), np.flatnonzero(fronts == last)
    kept = np.append(kept, rest[_thinned(table[rest, :-1], size - len(kept))])
    return state | {
        "points": points[kept],
        "scores": table[kept],
        "fronts": fronts[kept],
        "turn": state["turn"] + 1,
    }


def fronts_of(table: Floats, enough: int) -> Integers:
    """Each row's front, from 0, until there are `enough`. The last column is the violation."""
    scores, violations = table[:, :-1], table[:, -1]
    no_worse = np.logical_and.reduce([column[:, None] <= column for column in scores.T])
    beats = np.where(
        violations[:, None] == violations, no_worse & ~no_worse.T, violations[:, None] < violations
    )
    fronts, left = np.full(len(table), len(table)), np.ones(len(table), bool)
    for number in range(len(table)):
        front = left & ~beats[left].any(axis=0)
        fronts[front], left = number, left & ~front
        if (~left).sum() >= min(enough, len(table)):
            break
    return fronts


def _thinned(scores: Floats, count: int) -> Flags:
    kept = np.ones(len(scores), bool)
    if len(scores) <= count or not np.isfinite(scores).all():
        return np.arange(len(scores)) < count
    scores = (scores - scores.min(axis=0)) / (np.ptp(scores, axis=0) + 1e-300)
    if scores.shape[1] == 2:
        order = np.argsort(scores[:, 0], kind="stable")
        while len(order) > count:
            first, second = scores[order].T
            areas = np.diff(first)[1:] * -np.diff(second)[:-1]
            order = np.delete(order, 1 + areas.argmin() if len(areas) else 0)
        return np.isin(np.arange(len(scores)), order)
    # How far each other point is from dominating this one (Li, Yang and Liu's shifted distance).
    gaps = np.linalg.norm((scores - scores[:, None]).clip(0), axis=2)
    np.fill_diagonal(gaps, np.inf)
    for _ in range(len(scores) - count):
        left = np.flatnonzero(kept)
        worst = left[gaps[left].min(axis=1).argmin()]
        kept[worst], gaps[:, worst] = False, np.inf
    return kept
