"""Searches one variable at a time over its whole range, if the objective is a sum of such parts.

A few points tell whether it is. Each variable's search then splits the gaps in which a better value
is easiest to imagine (STEP, by Swarzberg, Seront and Bersini), and tries the vertices of parabolas.
"""

import numpy as np

from evofuzzy.arrays import Floats
from evofuzzy.search.problem import Problem
from evofuzzy.search.protocol import State
from evofuzzy.search.strands.method import Random, Scores

_PROBES = 4
_ROUNDS, _SPLITS, _VERTICES = 11, 11, 3


def start(centre: Floats) -> State:
    return {"centre": centre, "variable": -1, "finished": False}


def propose(problem: Problem, state: State, random: Random) -> State:
    centre = state["centre"]
    if state["variable"] < 0:
        other, swapped = random.random(len(centre)), random.random((_PROBES, len(centre))) < 0.5
        swapped[:, 0], swapped[:, -1] = True, False
        mixed = np.where(swapped, other, centre), np.where(swapped, centre, other)
        return {"points": np.vstack([centre, other, *mixed])}
    places = (
        np.linspace(0, 1, _SPLITS + _VERTICES) if not state["round"] else _places(*state["line"])
    )
    points = np.tile(centre, (len(places), 1))
    points[:, state["variable"]] = places
    return {"points": points}


def _places(x: Floats, y: Floats) -> Floats:
    with np.errstate(all="ignore"):
        depth = np.sqrt(y - y.min() + 0.01 * (np.median(y) - y.min()) + 1e-300)
        easiest = np.argsort((depth[1:] + depth[:-1]) / np.diff(x), kind="stable")[:_SPLITS]
        slopes, middles = np.diff(y) / np.diff(x), (x[1:] + x[:-1]) / 2
        dips = np.flatnonzero((slopes[:-1] < 0) & (slopes[1:] > 0) & np.isfinite(np.diff(slopes)))
        dips = dips[np.argsort(y[dips + 1], kind="stable")[:_VERTICES]]
        vertices = middles[dips] - slopes[dips] * np.diff(middles)[dips] / np.diff(slopes)[dips]
    return np.append(middles[easiest], vertices)


def update(problem: Problem, state: State, batch: State, scores: Scores, random: Random) -> State:
    values, centre, variable = scores.values, state["centre"].copy(), state["variable"]
    if variable < 0:
        if not np.isfinite(values).all():
            return state | {"finished": True}
        sums = values[2:].reshape(2, -1).sum(axis=0) - values[:2].sum()
        if np.abs(sums).max() > 1e-9 * np.abs(values).max():
            return state | {"finished": True}
        score = values[0]
    else:
        new = np.array([batch["points"][:, variable], values])
        line = np.hstack([state["line"], new])
        line = line[:, np.unique(line[0], return_index=True)[1]]
        centre[variable], score = line[:, line[1].argmin()]
        if state["round"] < _ROUNDS:
            return state | {"centre": centre, "line": line, "round": state["round"] + 1}
    variable += 1
    line = np.array([[centre[variable % len(centre)]], [score]])
    return {
        "centre": centre,
        "variable": variable,
        "line": line,
        "round": 0,
        "finished": variable == len(centre),
    }
