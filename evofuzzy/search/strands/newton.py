"""Sequential quadratic programming on finite differences, with a BFGS model of the curvature.

Without constraints it is BFGS within the bounds. A batch is a trial point together with its
neighbours, so each step is one round of parallel evaluations. A trial that is rejected still tells
the curvature. Whole numbers stay as they are, unless it works on the `lattice`: their differences
are then one whole step, and trials are rounded.
"""

import math

import numpy as np

from evofuzzy.arrays import Floats
from evofuzzy.search.problem import Problem
from evofuzzy.search.protocol import State
from evofuzzy.search.strands.method import Random, Scores

# The steps of forward differences, and of the central ones that take over when those fail.
_FORWARD, _CENTRAL = 1e-9, 1e-7
_FIRST_RADIUS = 0.2
_MOST_REJECTIONS = 5
_SLOW = 1e-12
# Steps aim this far inside each constraint, so that rounding does not leave them outside.
_INSIDE = 1e-11


def free_variables(problem: Problem, lattice: bool) -> np.ndarray:
    movable = (problem.span > 0) & (lattice | ~problem.whole)
    movable[list(problem.choices)] = False
    return np.flatnonzero(movable)


def start(centre: Floats, thorough: bool = True, lattice: bool = False) -> State:
    """Unless it is `thorough`, it ends when forward differences fail."""
    flags = {"central": False, "thorough": thorough, "lattice": lattice, "finished": False}
    return {"centre": centre, "trial": centre, "radius": _FIRST_RADIUS, "rejections": 0, **flags}


def _rounded(problem: Problem, point: Floats, more: Floats | float = 0.0) -> Floats:
    """With its whole numbers on the lattice, and `more` steps further."""
    if not problem.whole.any():
        return point
    return np.where(
        problem.whole, problem.in_cube(problem.clip(problem.placed(point) + more)), point
    )


def propose(problem: Problem, state: State, random: Random) -> State:
    trial, free = _rounded(problem, state["trial"]), free_variables(problem, state["lattice"])
    inward = np.where(trial < 0.5, 1.0, -1.0)
    steps = inward[free] * (_CENTRAL if state["central"] else _FORWARD)
    if state["lattice"]:
        steps = np.where(
            problem.whole[free], (_rounded(problem, trial, inward) - trial)[free], steps
        )
    if state["central"]:
        at_wall = np.abs(trial[free] - 0.5) > 0.5 - _CENTRAL
        steps = np.append(steps, np.where(at_wall, 2, -1) * steps)
    points = np.tile(trial, (1 + len(steps), 1))
    points[1 + np.arange(len(steps)), np.resize(free, len(steps))] += steps
    return {"points": points, "steps": steps}


def _slopes(measures: Floats, steps: Floats, count: int) -> Floats:
    """Of the objective and each constraint, (1 + constraints, free variables)."""
    slopes = (measures[1:] - measures[0]).T / steps
    if len(steps) == count:
        return np.asarray(slopes)
    near, far = steps[:count], steps[count:]
    return np.asarray((slopes[:, :count] * far - slopes[:, count:] * near) / (far - near))


def update(problem: Problem, state: State, batch: State, scores: Scores, random: Random) -> State:
    with np.errstate(all="ignore"):
        try:
            return _updated(problem, dict(state), batch, scores)
        except (np.linalg.LinAlgError, ValueError, RuntimeError):
            return state | {"finished": True}


def _updated(problem: Problem, state: State, batch: State, scores: Scores) -> State:
    trial, sound = batch["points"][0], np.isfinite(scores.values).all()
    free = free_variables(problem, state["lattice"])
    move = (trial - state["centre"])[free] * ("curvature" in state)
    length = float(np.abs(move).max())
    if sound:
        measures = np.column_stack([scores.values, scores.excesses])
        here = {
            "centre": trial,
            "measures": measures[0],
            "slopes": _slopes(measures, batch["steps"], len(free)),
        }
    if not length:
        if not sound or not here["slopes"].any():
            return state | {"finished": True}
        size = float(np.linalg.norm(here["slopes"][0])) or 1.0
        first = {
            "curvature": np.eye(len(free)) * size * 1e-2,
            "prices": np.zeros(len(measures[0]) - 1),
        }
        state = first | state | here
    elif not sound:
        state |= {"radius": length / 4, "rejections": state["rejections"] + 1}
    else:
        before, after = (
            m[0] + state["prices"] @ m[1:].clip(0) for m in (state["measures"], measures[0])
        )
        change = np.append(1, state["multipliers"]) @ (here["slopes"] - state["slopes"])
        state["curvature"] = _bent(state["curvature"], move, change)
        slow = before - after <= _SLOW * abs(before)
        state["rejections"] = state["rejections"] + 1 if slow else 0
        state["radius"] = (
            min(max(state["radius"], 3 * length), 1.0) if after < before else length / 2
        )
        state |= here if after < before else {}

    move, multipliers = _step(state, state["centre"][free])
    move *= min(1.0, state["radius"] / (np.abs(move).max() or 1.0))
    state["multipliers"] = multipliers
    state["prices"] = np.maximum(2 * multipliers, (state["prices"] + 2 * multipliers) / 2)
    state["trial"] = state["centre"].copy()
    state["trial"][free] = (state["centre"][free] + move).clip(0, 1)
    moved = np.abs(_rounded(problem, state["trial"]) - state["centre"])
    if state["lattice"] and (not moved[problem.whole].any() or state["rejections"] > 2):
        return state | {"finished": True}
    if state["rejections"] >= _MOST_REJECTIONS or not moved.max() > 1e-14:
        if state["central"] or not state["thorough"]:
            return state | {"finished": True}
        return state | {"central": True, "trial": state["centre"], "rejections": 0, "radius": 0.01}
    return state


def _bent(curvature: Floats, move: Floats, change: Floats) -> Floats:
    """The BFGS update, with Powell's damping to keep it positive."""
    expected = curvature @ move
    assumed, seen = move @ expected, move @ change
    if seen < 0.05 * assumed:
        share = 0.95 * assumed / (assumed - seen)
        change = share * change + (1 - share) * expected
    bent = (
        curvature
        + np.outer(change, change / (move @ change))
        - np.outer(expected, expected / assumed)
    )
    return np.asarray(bent if np.isfinite(bent).all() else curvature)


def _step(state: State, centre: Floats) -> tuple[Floats, Floats]:
    """The model's minimum within the cube and the linearised constraints, and their multipliers.

    In the curvature's own metric that is a nearest point, which non-negative least squares finds.
    """
    values, axes = np.linalg.eigh(state["curvature"])
    root = axes / np.sqrt(np.maximum(values, 1e-15 * values[-1]))
    slopes, excesses = state["slopes"], state["measures"][1:]
    newton = -root @ (slopes[0] @ root)
    if not len(excesses) and (np.abs(centre + newton - 0.5) <= 0.5).all():
        return newton, excesses
    from scipy.optimize import nnls

    walls = np.vstack([slopes[1:], np.eye(len(centre)), -np.eye(len(centre))])
    norms = np.linalg.norm(walls @ root, axis=1) + 1e-300
    inside = np.minimum(_INSIDE * np.linalg.norm(slopes[1:], axis=1), 5e-8)
    # Where the linearised constraints contradict each other, only a part of each excess is mended.
    for share in 1.0, 0.5, 0.1, 0.0:
        room = np.concatenate(
            [-np.minimum(excesses + inside, share * (excesses + inside)), 1 - centre, centre]
        )
        beyond = (walls @ newton - room) / norms
        unit = max(float(beyond.max()), 1e-300)
        system = np.vstack([(walls @ root).T / norms, np.maximum(beyond / unit, -1e8)])
        weights, residual = nnls(system, np.eye(len(system))[-1], maxiter=50 * len(walls))
        if residual > 1e-7:
            multipliers = weights / residual**2 * unit / norms
            move = newton - root @ (multipliers @ walls @ root)
            if math.isfinite(move.sum()):
                return move, multipliers[: len(excesses)]
    return 0 * newton, 0 * excesses
