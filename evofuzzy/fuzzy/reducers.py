"""Type reducers: from interval firings to an output interval. Nie-Tan is fused into the kernels.

Firings have shape (rows, rules), with lower <= upper and some upper firing above zero in each row.
Consequents have shape (rules,) or (rows, rules).
"""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from evofuzzy.arrays import Floats
from evofuzzy.compiling import kernel


def karnik_mendel(
    lower: Floats, upper: Floats, left: ArrayLike, right: ArrayLike
) -> tuple[Floats, Floats]:
    """Each row's smallest and largest weighted mean, by Karnik and Mendel's iteration."""
    return _both_ends(_iterate, lower, upper, left, right)


def type_reduce(
    lower: Floats, upper: Floats, left: ArrayLike, right: ArrayLike
) -> tuple[Floats, Floats]:
    """The Karnik-Mendel interval, exactly, from one sweep over the switch points."""
    return _both_ends(_sweep, lower, upper, left, right)


def _both_ends(
    smallest: Any, lower: Floats, upper: Floats, left: ArrayLike, right: ArrayLike
) -> tuple[Floats, Floats]:
    lower, upper = np.ascontiguousarray(lower, float), np.ascontiguousarray(upper, float)
    if lower.shape != upper.shape:
        raise ValueError(f"Firings differ in shape: {lower.shape} and {upper.shape}.")
    ends = []
    for sign, consequents in (1.0, left), (-1.0, right):
        points = sign * np.atleast_2d(np.asarray(consequents, float))
        if points.shape not in (lower.shape, (1, lower.shape[1])):
            raise ValueError(f"Consequents {points.shape} do not fit firings {lower.shape}.")
        points = np.ascontiguousarray(points)
        ends.append(sign * smallest(lower, upper, points, points.argsort(axis=1, kind="stable")))
    return ends[0], ends[1]


@kernel
def _iterate(lower: Floats, upper: Floats, points: Floats, order: Any) -> Floats:
    rows, rules = lower.shape
    result = np.empty(rows)
    for row in range(rows):
        own = min(row, len(points) - 1)
        end = np.inf
        for _ in range(rules + 2):
            moment = mass = 0.0
            for rule in order[own]:
                weight = upper[row, rule] if points[own, rule] <= end else lower[row, rule]
                moment += weight * points[own, rule]
                mass += weight
            if not moment / mass < end:
                break
            end = moment / mass
        result[row] = end
    return result


@kernel
def _sweep(lower: Floats, upper: Floats, points: Floats, order: Any) -> Floats:
    rows, rules = lower.shape
    result = np.empty(rows)
    # Heads and tails are summed apart: subtracting one from a total would lose the faint firings.
    tail_moment, tail_mass = np.zeros(rules + 1), np.zeros(rules + 1)
    for row in range(rows):
        own = min(row, len(points) - 1)
        for rank in range(rules - 1, -1, -1):
            rule = order[own, rank]
            tail_moment[rank] = tail_moment[rank + 1] + lower[row, rule] * points[own, rule]
            tail_mass[rank] = tail_mass[rank + 1] + lower[row, rule]
        moment = mass = 0.0
        end = np.inf
        for rank in range(rules):
            rule = order[own, rank]
            if points[own, rule] >= end:
                break
            moment += upper[row, rule] * points[own, rule]
            mass += upper[row, rule]
            if mass + tail_mass[rank + 1] > 0.0:
                end = (moment + tail_moment[rank + 1]) / (mass + tail_mass[rank + 1])
        result[row] = end
    return result
