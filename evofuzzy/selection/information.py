"""Mutual information from nearest neighbours: Kraskov's first estimator, and Frenzel-Pompe."""

import numbers
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from evofuzzy.arrays import Floats, Integers, finite_array
from evofuzzy.errors import InputError
from evofuzzy.search.protocol import generator
from evofuzzy.selection import neighbours
from evofuzzy.selection.counting import counts_in_plane, spans_on_line

_TIE_NOISE = 1e-10


@dataclass(frozen=True)
class Variable:
    """A column scaled to unit deviation and sorted, ready for any number of estimates."""

    values: Floats
    order: Integers
    constant: bool


def prepare(values: Floats, role: int) -> Variable:
    """Ties are broken by faint fixed noise. The variables of one estimate need different roles."""
    if values.min() == values.max():
        return Variable(values, np.arange(len(values)), True)
    centred = values / np.abs(values).max()
    centred -= centred.mean()
    scaled = centred / centred.std() + _noise(len(values), role)
    return Variable(scaled, np.argsort(scaled), False)


@lru_cache(maxsize=6)
def _noise(rows: int, role: int) -> Floats:
    return _TIE_NOISE * generator(0, role).standard_normal(rows)


@lru_cache(maxsize=2)
def _digammas(rows: int) -> Floats:
    """The digamma function at 0 to `rows`. A count of 0, from an unbroken tie, counts as 1."""
    return np.concatenate([[0.0, 0.0], np.cumsum(1 / np.arange(1, rows))]) - np.euler_gamma


def _mean_digamma(counts: Integers) -> float:
    # A histogram makes the sum independent of the counts' order.
    times = np.bincount(counts)
    return float((times * _digammas(len(counts))[: len(times)]).sum()) / len(counts)


def _radii(k: int, size: float, cuts: int, *axes: Variable) -> Floats:
    """Each row's distance to its k-th neighbour, found in rods of about `size` points."""
    size = neighbours.GROUP * (1 + int(size) // neighbours.GROUP)
    columns, radii = np.array([axis.values for axis in axes]), np.empty(len(axes[0].values))
    orders = axes[0].order, axes[1].order, axes[-1].order
    points, edges, row_at = neighbours.arrange(columns, *orders, size, cuts)
    radii[row_at] = neighbours.kth_distances(points, edges, len(radii), size, cuts, k)
    return radii


def _lengths(spans: Integers) -> Integers:
    return spans[:, 2] - spans[:, 1]


def shared(x: Variable, y: Variable, k: int) -> float:
    """The mutual information of two prepared variables, in nats."""
    if x.constant or y.constant:
        return 0.0
    rows = len(x.values)
    radii = _radii(k, 2.5 * (k * rows) ** 0.5, 1, x, y)
    counted = sum(_mean_digamma(_lengths(spans_on_line(v.values, v.order, radii))) for v in (x, y))
    return max(0.0, float(_digammas(rows)[rows] + _digammas(rows)[k] - counted))


def shared_given(x: Variable, y: Variable, given: Variable, k: int) -> float:
    """The conditional mutual information of three prepared variables, in nats."""
    if x.constant or y.constant or given.constant:
        return shared(x, y, k)
    rows = len(x.values)
    cuts = max(1, round(0.85 * (rows / k) ** (1 / 3)))
    radii = _radii(k, rows / cuts**2, cuts, given, x, y)
    swept, *others = (spans_on_line(v.values, v.order, radii) for v in (given, x, y))
    counted = sum(_mean_digamma(counts_in_plane(given.order, swept, other)) for other in others)
    counted -= _mean_digamma(_lengths(swept))
    return max(0.0, float(_digammas(rows)[k] - counted))


def mutual_information(x: ArrayLike, y: ArrayLike, k: int = 3) -> float:
    """The information, in nats, that two columns of equal length share; never below zero.

    `k` is the number of neighbours. A constant column shares nothing.
    """
    first, second = _checked(k, x=x, y=y)
    return shared(first, second, int(k))


def conditional_mutual_information(
    x: ArrayLike, y: ArrayLike, given: ArrayLike, k: int = 3
) -> float:
    """The information, in nats, that `x` and `y` still share once a third column is known."""
    first, second, third = _checked(k, x=x, y=y, given=given)
    return shared_given(first, second, third, int(k))


def _checked(k: int, **columns: ArrayLike) -> list[Variable]:
    arrays = []
    for name, column in columns.items():
        values = np.asarray(column)
        is_column = values.ndim == 2 and values.shape[1] == 1
        arrays.append(finite_array(values[:, 0] if is_column else values, name, 1))
    lengths = [len(array) for array in arrays]
    if len(set(lengths)) != 1:
        raise InputError(f"{' and '.join(columns)} must be equally long, not {lengths}.")
    if not isinstance(k, numbers.Integral) or not 1 <= k < lengths[0]:
        raise InputError(f"k must be a whole number from 1 to below the {lengths[0]} rows: {k!r}.")
    return [prepare(array, role) for role, array in enumerate(arrays)]
