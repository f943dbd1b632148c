"""Rule bases with singleton consequents, and their training one example at a time.

Each row is a rule: for P inputs, P centres, P upper widths and P lower widths, then the consequent.
"""

import math

import numpy as np

from evofuzzy.arrays import Floats, Integers
from evofuzzy.compiling import kernel

NARROWEST = 0.02
# A rule that fires less than exp(-this) of the strongest has no say in an example.
_NEGLIGIBLE = 16.0
# No example moves a set by more than this share of its width, so a high rate cannot wreck it.
_LONGEST_STEP = 0.1


def premises_of(rules: Floats) -> Floats:
    """A view of centres, upper widths and lower widths as (..., 3, P)."""
    return rules[..., :-1].reshape(*rules.shape[:-1], 3, rules.shape[-1] // 3)


def firings(rules: Floats, X: Floats, lower: bool = False) -> Floats:
    """The upper firings, or the lower, as (rules, rows). They are not scaled."""
    centres, precisions = premises_of(rules)[:, 0], premises_of(rules)[:, 1 + lower] ** -2.0
    squares = precisions @ (X * X).T - 2 * (precisions * centres) @ X.T
    squares += (precisions * centres**2).sum(axis=1, keepdims=True)
    return np.exp(-0.5 * np.minimum(squares, 1000.0))


def jaccard(first: Floats, second: Floats, X: Floats) -> Floats:
    """How alike each rule of `first` and each of `second` fire on `X`: from 0 to 1 (the same)."""
    a, b = (np.hstack([firings(r, X), firings(r, X, lower=True)]) for r in (first, second))
    common = np.array([np.minimum(one, b).sum(axis=1) for one in a])
    return np.asarray(common / (a.sum(axis=1)[:, None] + b.sum(axis=1) - common))


@kernel
def descend(
    rules: Floats, X: Floats, y: Floats, order: Integers, set_rate: float, consequent_rate: float
) -> None:
    """In place, a step down half the squared Nie-Tan error of each example in `order`."""
    count, inputs = len(rules), X.shape[1]
    upper, lower = np.empty(count), np.empty(count)
    for row in order:
        for rule in range(count):
            wide = 0.0
            for column in range(inputs):
                wide += ((X[row, column] - rules[rule, column]) / rules[rule, inputs + column]) ** 2
            upper[rule] = 0.5 * wide
        nearest, mass, moment = upper.min(), 0.0, 0.0
        for rule in range(count):
            if upper[rule] > nearest + _NEGLIGIBLE:
                upper[rule] = 0.0
                continue
            narrow = 0.0
            for column in range(inputs):
                gap = X[row, column] - rules[rule, column]
                narrow += (gap / rules[rule, 2 * inputs + column]) ** 2
            upper[rule] = math.exp(nearest - upper[rule])
            lower[rule] = math.exp(max(nearest - 0.5 * narrow, -100.0))
            mass += upper[rule] + lower[rule]
            moment += (upper[rule] + lower[rule]) * rules[rule, -1]
        output = moment / mass
        error = (output - y[row]) / mass
        for rule in range(count):
            if upper[rule] > 0.0:
                pull = set_rate * error * (rules[rule, -1] - output)
                _move_sets(rules[rule], X[row], pull * upper[rule], pull * lower[rule])
                rules[rule, -1] -= consequent_rate * error * (upper[rule] + lower[rule])


@kernel
def _move_sets(rule: Floats, x: Floats, upper_pull: float, lower_pull: float) -> None:
    inputs = len(x)
    for column in range(inputs):
        gap, wide, narrow = (
            x[column] - rule[column],
            rule[inputs + column],
            rule[2 * inputs + column],
        )
        by_wide, by_narrow = upper_pull * gap / wide**2, lower_pull * gap / narrow**2
        limit = _LONGEST_STEP * narrow
        rule[column] -= min(max(by_wide + by_narrow, -limit), limit)
        wide = max(wide - min(max(by_wide * gap / wide, -limit), limit), NARROWEST)
        narrow = max(narrow - min(max(by_narrow * gap / narrow, -limit), limit), NARROWEST)
        rule[inputs + column], rule[2 * inputs + column] = max(wide, narrow), min(wide, narrow)
