"""The covariance matrix adaptation evolution strategy, with the active update.

The constants are those of Hansen's tutorial (arXiv:1604.00772). Samples are unbounded, and are
folded into the cube by a map that is flat at the walls, so a minimum on a wall is a smooth one.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from evofuzzy.arrays import Floats
from evofuzzy.search.problem import Problem
from evofuzzy.search.protocol import State
from evofuzzy.search.strands.method import Random, Scores

_MARGIN = 0.03
_SMALLEST_STEP, _FLAT, _WORST_CONDITION = 1e-14, 1e-12, 1e14
# A whole number keeps a deviation of this many steps, divided by the root of their count.
_WHOLE_DEVIATION = 0.5


class _Rates(NamedTuple):
    weights: Floats
    parents: int
    mass: float
    path: float
    step_path: float
    damping: float
    rank_one: float
    rank_many: float


def usual_size(variables: int) -> int:
    return 4 + int(3 * math.log(variables))


@lru_cache(maxsize=64)
def _rates(n: int, size: int) -> _Rates:
    raw, parents = math.log((size + 1) / 2) - np.log(np.arange(1, size + 1)), size // 2
    good, bad = raw[:parents], raw[parents:]
    mass, bad_mass = (float(each.sum() ** 2 / (each @ each)) for each in (good, bad))
    one = 2 / ((n + 1.3) ** 2 + mass)
    many = min(1 - one, 2 * (0.25 + mass + 1 / mass - 2) / ((n + 2) ** 2 + mass))
    shrinking = min(1 + one / many, 1 + 2 * bad_mass / (mass + 2), (1 - one - many) / (n * many))
    weights = np.concatenate([good / good.sum(), -shrinking * bad / bad.sum()])
    step_path = (mass + 2) / (n + mass + 3)
    damping = 1 + 2 * max(0, math.sqrt((mass - 1) / (n + 1)) - 1) + step_path
    return _Rates(
        weights,
        parents,
        mass,
        (4 + mass / n) / (n + 4 + 2 * mass / n),
        step_path,
        damping,
        one,
        many,
    )


def _folded(samples: Floats) -> Floats:
    if samples.min() >= _MARGIN and samples.max() <= 1 - _MARGIN:
        return samples
    width = 1 + 2 * _MARGIN
    inside = width - np.abs((samples + _MARGIN) % (2 * width) - width)
    near = np.minimum(inside, width - inside)
    from_wall = np.where(near < 2 * _MARGIN, near**2 / (4 * _MARGIN), near - _MARGIN)
    folded = np.where(inside < width / 2, from_wall, 1 - from_wall)
    return np.where(np.abs(samples - 0.5) <= 0.5 - _MARGIN, samples, folded)


def start(centre: Floats, step: float, size: int) -> State:
    n, near = len(centre), np.minimum(centre, 1 - centre).clip(0)
    unfolded = np.where(near < _MARGIN, 2 * np.sqrt(_MARGIN * near) - _MARGIN, near)
    return {
        "mean": np.where(centre < 0.5, unfolded, 1 - unfolded),
        "centre": centre,
        "step": step,
        "size": size,
        "covariance": np.eye(n),
        "axes": np.eye(n),
        "lengths": np.ones(n),
        "paths": np.zeros((2, n)),
        "age": 0,
        "record": np.empty((0, 2)),
        "finished": False,
    }


def propose(problem: Problem, state: State, random: Random) -> State:
    normals = random.standard_normal((state["size"], len(state["mean"])))
    moves = (normals * state["lengths"]) @ state["axes"].T
    samples = state["mean"] + state["step"] * moves
    if problem.whole.any():
        # Without this, a whole number would freeze as soon as its samples all round alike.
        least = (
            problem.whole * _WHOLE_DEVIATION / (problem.span + 1) / math.sqrt(problem.whole.sum())
        )
        lacking = (least**2 - state["step"] ** 2 * state["covariance"].diagonal()).clip(0)
        samples = samples + np.sqrt(lacking) * random.standard_normal(samples.shape)
    return {"points": _folded(samples), "samples": samples, "normals": normals, "moves": moves}


def update(problem: Problem, state: State, batch: State, scores: Scores, random: Random) -> State:
    n, order, age = len(state["mean"]), scores.order, state["age"] + 1
    rates = _rates(n, state["size"])
    normals, moves, good = (
        batch["normals"][order],
        batch["moves"][order],
        rates.weights[: rates.parents],
    )
    mean = good @ batch["samples"][order[: rates.parents]]

    cs, cc = rates.step_path, rates.path
    whitened = state["axes"] @ (good @ normals[: rates.parents])
    step_path = (1 - cs) * state["paths"][0] + math.sqrt(cs * (2 - cs) * rates.mass) * whitened
    length = math.sqrt(step_path @ step_path) / (
        math.sqrt(n) * (1 - 1 / (4 * n) + 1 / (21 * n * n))
    )
    steady = length / math.sqrt(1 - (1 - cs) ** (2 * age)) < 1.4 + 2 / (n + 1)
    path = (1 - cc) * state["paths"][1]
    path += steady * math.sqrt(cc * (2 - cc) * rates.mass) * (good @ moves[: rates.parents])
    weights = rates.weights.copy()
    weights[rates.parents :] *= n / (normals[rates.parents :] ** 2).sum(axis=1)
    kept = (
        1
        - rates.rank_one * (1 - (not steady) * cc * (2 - cc))
        - rates.rank_many * rates.weights.sum()
    )
    covariance = kept * state["covariance"] + rates.rank_one * path[:, None] * path
    covariance += (moves.T * (rates.rank_many * weights)) @ moves
    step = state["step"] * math.exp(min(cs / rates.damping * (length - 1), 1.0))

    axes, lengths = state["axes"], state["lengths"]
    if age % max(int(0.5 / (n * (rates.rank_one + rates.rank_many))), 1) == 0:
        variances, axes = np.linalg.eigh(covariance)
        lengths = np.sqrt(np.maximum(variances, 1e-300))
    step = min(step, 0.6 / lengths[-1])
    ranked = np.where(scores.violations > 0, scores.violations, scores.values)[order]
    memory = 100 + 100 * n**1.5 / state["size"]
    record = np.concatenate([state["record"][-int(memory) :], [ranked[[0, len(ranked) // 2]]]])
    finished = (
        step * lengths[-1] < _SMALLEST_STEP
        or lengths[-1] ** 2 > _WORST_CONDITION * lengths[0] ** 2
        or (age % 5 == 0 and _has_stalled(record, 10 + 30 * n // state["size"], memory))
    )
    changed = {"mean": mean, "centre": _folded(mean), "step": step, "covariance": covariance}
    changed |= {"axes": axes, "lengths": lengths, "paths": np.array([step_path, path]), "age": age}
    return state | changed | {"record": record, "finished": bool(finished)}


def _has_stalled(record: Floats, recent: int, memory: float) -> bool:
    """Whether the best scores have been all but equal lately, or no score has gained for long."""
    low, high = float(record[-recent:, 0].min()), float(record[-recent:, 0].max())
    if len(record) >= recent and (low == high or high - low <= _FLAT * abs(low)):
        return True
    third = len(record) // 3
    return len(record) >= memory and bool(
        (np.median(record[-third:], axis=0) >= np.median(record[:third], axis=0)).all()
    )
