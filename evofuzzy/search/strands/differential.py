"""Differential evolution that learns its own rates from its successes (SHADE, Tanabe and Fukunaga).

Each batch challenges half of the population, so that the other half's can be under way meanwhile.
"""

import numpy as np

from evofuzzy.arrays import Floats
from evofuzzy.search.problem import Problem
from evofuzzy.search.protocol import State
from evofuzzy.search.strands.method import Random, Scores, scattered

_MEMORY = 6
_ELITE = 0.15
_FLAT = 1e-12


def usual_size(variables: int) -> int:
    return int(np.clip(5 * variables, 32, 120))


def start(variables: int, size: int, first: Floats | None, random: Random) -> State:
    points = scattered(max(size, 4), variables, random)
    points[0] = points[0] if first is None else first
    return {
        "points": points,
        "centre": points[0],
        # Each one's violation and score. They are NaN until it has been evaluated.
        "ranks": np.full((len(points), 2), np.nan),
        "replaced": points[:0],
        "memory": np.full((_MEMORY, 2), [0.5, 0.7]),
        "turn": 0,
        "finished": False,
    }


def propose(problem: Problem, state: State, random: Random) -> State:
    points, ranks = state["points"], state["ranks"]
    own = np.arange(state["turn"] % 2, len(points), 2)
    if np.isnan(ranks[own]).any():
        return {"points": points[own], "own": own, "rates": np.zeros((len(own), 2))}
    count, (scales, crossings) = (
        len(own),
        state["memory"][random.integers(_MEMORY, size=len(own))].T,
    )
    # A Cauchy distribution that is cut off below zero.
    scales = np.minimum(
        scales + 0.1 * np.tan(random.uniform(np.arctan(-10 * scales), np.pi / 2)), 1
    )
    crossings = random.normal(crossings, 0.1).clip(0, 1)
    elite = np.lexsort(ranks.T[::-1])[
        random.integers(max(round(_ELITE * len(points)), 2), size=count)
    ]
    others = points[(own + random.integers(1, len(points), size=count)) % len(points)]
    pool = np.vstack([points, state["replaced"]])
    parents, away = points[own], pool[random.integers(len(pool), size=count)]
    mutants = parents + scales[:, None] * (points[elite] - parents + others - away)
    mutants = np.where(mutants < 0, parents / 2, np.where(mutants > 1, (1 + parents) / 2, mutants))
    taken = random.random(parents.shape) < crossings[:, None]
    taken[np.arange(count), random.integers(parents.shape[1], size=count)] = True
    # Differences say nothing of choices, and vanish where all agree on a whole number.
    drawn = problem.whole & (random.random(parents.shape) < 0.1 / parents.shape[1])
    children = np.where(drawn, random.random(parents.shape), np.where(taken, mutants, parents))
    return {"points": children, "own": own, "rates": np.column_stack([scales, crossings])}


def update(problem: Problem, state: State, batch: State, scores: Scores, random: Random) -> State:
    own, points, ranks = batch["own"], state["points"].copy(), state["ranks"].copy()
    old, new = ranks[own], np.column_stack([scores.violations, scores.values])
    level = new[:, 0] == old[:, 0]
    better = np.where(level, new[:, 1] < old[:, 1], new[:, 0] < old[:, 0])
    taken = better | np.isnan(old[:, 0]) | (level & (new[:, 1] == old[:, 1]))
    memory, replaced = state["memory"], np.vstack([state["replaced"], points[own[better]]])
    if better.any():
        with np.errstate(invalid="ignore"):
            gains = np.where(level, (old - new)[:, 1], (old - new)[:, 0])[better]
        weights, (scales, crossings) = 1.0 + gains.argsort().argsort(), batch["rates"][better].T
        learnt = weights @ scales**2 / (weights @ scales), weights @ crossings / weights.sum()
        memory = np.vstack([memory[1:], learnt])
    points[own[taken]], ranks[own[taken]] = batch["points"][taken], new[taken]
    with np.errstate(invalid="ignore"):
        flat = (np.ptp(ranks, axis=0) <= _FLAT * np.abs(ranks).min(axis=0)).all()
    return {
        "points": points,
        "centre": points[
            np.lexsort(ranks.T[::-1])[: len(points) // 4 if problem.noisy else 1]
        ].mean(axis=0),
        "ranks": ranks,
        "replaced": replaced[-len(points) :],
        "memory": memory,
        "turn": state["turn"] + 1,
        "finished": bool(flat and np.isfinite(ranks).all() and state["turn"] > 8),
    }
