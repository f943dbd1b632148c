"""Quantiles of errors by lead, from which prediction intervals are read."""

from collections.abc import Sequence

import numpy as np

from evofuzzy.arrays import Floats, Integers

_TAILS = [0.0005, 0.001, 0.0025, 0.005]
_PROBABILITIES = np.array([*_TAILS, *np.arange(1, 100) / 100, *(1 - p for p in _TAILS[::-1])])


def quantiles_of(errors: Floats) -> Floats:
    """One row of a table of quantiles."""
    return np.asarray(np.quantile(errors, _PROBABILITIES, method="weibull"))


def reaches(knots: Floats, table: Floats, leads: Integers, levels: Sequence[float]) -> Floats:
    """Each level's lower and then upper quantile at `leads`, (2 levels, len(leads)).

    `table` has a row for each of the leads `knots`. A bound never crosses the point forecast.
    """
    rows = []
    for side, probability in zip((-1, 1) * len(levels), bound_probabilities(levels)):
        by_knot = [np.interp(probability, _PROBABILITIES, row) for row in table]
        rows.append(side * np.maximum(side * np.interp(leads, knots, by_knot), 0))
    return np.reshape(rows, (-1, len(leads)))


def bound_probabilities(levels: Sequence[float]) -> list[float]:
    """Those of the lower and the upper bound of each level in turn."""
    return [0.5 + side * level / 200 for level in levels for side in (-1, 1)]


def quantiles_at(knots: Floats, table: Floats, leads: Integers, probabilities: Floats) -> Floats:
    """`probabilities` has a column for each of the `leads`, or one for all."""
    shares = (np.interp(leads, knots, own) for own in np.eye(len(knots)))
    by_knot = (np.interp(probabilities, _PROBABILITIES, row) for row in table)
    return np.asarray(sum(share * values for share, values in zip(shares, by_knot)))


def hourly_sums(hours: Integers, values: Floats) -> Floats:
    """The sum in each of the 24 hours, taken twice, plus those of its two neighbours."""
    sums = np.bincount(hours, values, 24)
    return np.asarray(2 * sums + np.roll(sums, 1) + np.roll(sums, -1))


def hourly_sizes(hours: Integers, errors: Floats) -> Floats:
    """The mean size of the errors in each hour, smoothed over its neighbours."""
    sums, counts = hourly_sums(hours, np.abs(errors)), hourly_sums(hours, np.ones(len(hours)))
    return np.asarray((sums + np.abs(errors).mean() + 1e-12) / (counts + 1))
