"""Means over the same time on earlier days, and over the last few steps."""

from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from evofuzzy.arrays import Flags, Floats, Integers
from evofuzzy.compiling import kernel
from evofuzzy.forecasting.inputs.history import History

MEMORY_DAYS = 21
# A day without a value, or before the start, keeps a trace of weight, so that a mean always exists.
_TRACE = 1e-50
_FILLED = 1e-3


class EarlierDays:
    """For each row, the same time on each of the last `count` days that its origin knows.

    `rows` is (count, len(rows)), the newest day first. With `every` at 7, the days are the same
    weekday.
    """

    def __init__(
        self,
        history: History,
        origins: Integers,
        rows: Integers,
        count: int = MEMORY_DAYS,
        every: int = 1,
    ) -> None:
        period = every * history.per_day
        then = rows + (origins - rows) // period * period - period * np.arange(count)[:, None]
        if history.shift.any():
            moved = then + history.shift[rows] - history.shift.take(then, mode="clip")
            then = np.minimum(moved, origins)
        self.weights: Floats = np.where(then >= 0, 1.0, _TRACE * _TRACE)
        self.rows: Integers = np.maximum(then, 0)

    def doubting(self, gaps: Flags) -> "EarlierDays":
        """With next to no weight on the rows in `gaps`, whose values were filled in."""
        if gaps.any():
            self.weights = self.weights * np.where(gaps[self.rows], _FILLED, 1.0)
        return self

    def shares(self, half_life: float, weights: Floats | None = None) -> Floats:
        """Each day's share in a mean. Its weight halves every `half_life` days."""
        weights = (self.weights if weights is None else weights) * _fading(
            len(self.rows), half_life
        )
        return np.asarray(weights / weights.sum(axis=0))

    def mean(self, values: Floats, shares: Floats) -> Floats:
        """`values` has an entry for each row of the history."""
        return np.asarray(np.einsum("ij,ij->j", values[self.rows], shares))


@cache
def _fading(count: int, half_life: float) -> Floats:
    return 0.5 ** (np.arange(count)[:, None] / half_life)


class Likeness(NamedTuple):
    """For each row: the clock's lead over the grid in steps, how far it is a day off, its weekday.

    An earlier day weighs more if it is as restful as the row's own, and the same weekday.
    """

    shift: Integers
    off: Floats
    weekday: Integers

    @classmethod
    def none(cls, rows: int) -> "Likeness":
        """For the weather, which knows neither daylight saving nor weekends."""
        return cls(np.zeros(rows, np.intp), np.zeros(rows), np.zeros(rows, np.intp))

    def weights(self, earlier: EarlierDays, rows: Integers) -> Floats:
        alike = 1.001 - np.abs(self.off[rows] - self.off[earlier.rows])
        same = self.weekday[rows] == self.weekday[earlier.rows]
        return np.asarray(earlier.weights * alike * alike * (1.0 + same))


def usual_values(
    values: Floats, half_lives: Sequence[float], likeness: Likeness, per_day: int, first: int = 0
) -> Floats:
    """For each series in `values` (series, rows), each row's mean over the days before it.

    It is what `EarlierDays` and `Likeness.weights` give for origins just before the rows. A day
    counts only if the first series has a value; others have gaps only where it has. The result
    starts at the row `first`.
    """
    measured = ~np.isnan(values[0])
    known = (
        np.where(np.isnan(values), _carried(values[0], per_day), values)
        if not measured.all()
        else values
    )
    ages = 0.5 ** (np.arange(MEMORY_DAYS) / np.array(half_lives)[:, None])
    parts = (
        np.array(part, order="C") for part in (known, np.where(measured, 1.0, _TRACE), *likeness)
    )
    return np.asarray(_usual_values(ages, *parts, per_day, first))


@kernel
def _usual_values(
    ages: Floats,
    values: Floats,
    trust: Floats,
    shift: Integers,
    off: Floats,
    weekday: Integers,
    per_day: int,
    first: int,
) -> Floats:
    count = values.shape[1] - first
    totals, masses = np.zeros((len(values), count)), np.zeros((len(values), count))
    # Unsigned, so that no lookup has to allow for a negative index.
    sources, weights = np.empty(count, np.uintp), np.empty(count)
    for back in range(MEMORY_DAYS):
        for at in range(count):
            row = np.uintp(first + at)
            then = first + at - (back + 1) * per_day
            then = min(then + shift[row] - shift[np.uintp(max(then, 0))], first + at - 1)
            source = sources[at] = np.uintp(max(then, 0))
            alike = 1.001 - abs(off[row] - off[source])
            weight = alike * alike * (2.0 if weekday[row] == weekday[source] else 1.0)
            weights[at] = weight * (trust[source] if then >= 0 else _TRACE * _TRACE)
        for series in range(len(values)):
            own, total, mass, age = (
                values[series],
                totals[series],
                masses[series],
                ages[series, back],
            )
            for at in range(count):
                total[at] += age * weights[at] * own[sources[at]]
                mass[at] += age * weights[at]
    for series in range(len(values)):
        for at in range(count):
            totals[series, at] /= masses[series, at]
    return totals


def _carried(values: Floats, per_day: int) -> Floats:
    """With each gap holding the last value at that time of day, or else the last of all, or 0."""
    by_day = np.append(values, np.full(-len(values) % per_day, np.nan)).reshape(-1, per_day)
    days = np.maximum.accumulate(np.arange(len(by_day))[:, None] * ~np.isnan(by_day))
    held = np.take_along_axis(by_day, days, axis=0).ravel()[: len(values)]
    return np.nan_to_num(np.where(np.isnan(held), values[_last_measured(values)], held))


def _last_measured(values: Floats) -> Integers:
    return np.maximum.accumulate(np.arange(len(values)) * ~np.isnan(values))


def filled(values: Floats, usual: Floats, per_day: int) -> Floats:
    """Without gaps. A gap follows the `usual` value, plus the last excess over it, which fades
    within days. Nothing later than a gap is used.
    """
    gaps, result = np.flatnonzero(np.isnan(values)), values.copy()
    before = _last_measured(values)[gaps]
    excess = values[before] - usual[before]
    result[gaps] = usual[gaps] + np.where(np.isnan(excess), 0, excess) * np.exp(
        (before - gaps) / per_day
    )
    return result


class Trailing:
    """Means of a series over the steps up to given rows."""

    def __init__(self, values: Floats) -> None:
        self._sums = values.cumsum()

    def mean(self, rows: Integers, width: int) -> Floats:
        return np.asarray(_window_means(self._sums, rows.flatten(), width).reshape(rows.shape))


@kernel
def _window_means(sums: Floats, rows: Integers, width: int) -> Floats:
    means = np.empty(len(rows))
    for at in range(len(rows)):
        row = min(max(rows[at], 0), len(sums) - 1)
        means[at] = (
            (sums[row] - sums[row - width]) / width if row >= width else sums[row] / (row + 1)
        )
    return means
