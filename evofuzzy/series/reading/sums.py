"""Adds tariffs or feeders into one load, without passing a part of it off as the whole."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from evofuzzy.series.reading.dates import DAY
from evofuzzy.series.reading.names import counted, listed
from evofuzzy.series.reading.points import Points

# A series that starts or stops within this of the others has a gap there, and is not new or over.
_LATE = 7 * DAY


def added(parts: Mapping[str, Points], notes: list[str]) -> Points:
    """The sum of sorted series, by name.

    A time that one of them lacks is left out, unless they take turns, as tariffs do.
    """
    series = [each for each in parts.values() if len(each)]
    if len(series) < 2:
        return (series or list(parts.values()))[0]
    everything = Points.joined(series)
    times, firsts, rows = np.unique(everything.times, return_index=True, return_inverse=True)
    present, in_use = np.bincount(rows), np.bincount(rows, everything.values != 0)
    total = replace(everything.take(firsts), values=np.bincount(rows, everything.values))
    expected = np.zeros(len(times) + 1, int)
    for each in series:
        ended = each.times[-1] < times[-1] - _LATE
        new = each.times[0] > times[0] + _LATE
        expected[np.searchsorted(times, each.times[0]) if new else 0] += 1
        expected[np.searchsorted(times, each.times[-1], "right") if ended else -1] -= 1
    expected = expected.cumsum()[:-1]
    notes.append(f"Added up {listed(parts, 4)}.")
    idle = all(np.count_nonzero(each.values) < 0.98 * len(times) for each in series)
    if idle and np.mean(present < expected) > 0.25 and np.mean(in_use > 1) < 0.25:
        notes.append("They take turns, so one that has no value counts as 0.")
        return total
    if np.ptp(expected):
        notes.append(
            f"The sum is of {expected.min()} to {expected.max()} series, as some start or end."
        )
    return _whole(total, present >= expected, notes)


def added_by_time(points: Points, notes: list[str]) -> Points:
    """The sum of the rows of each time, where nothing says which series a row belongs to."""
    times, firsts, rows = np.unique(points.times, return_index=True, return_inverse=True)
    if len(times) == len(points):
        return points.take(firsts)
    counts = np.bincount(rows)
    usual = np.bincount(counts).argmax()
    notes.append("Added up the rows of each time.")
    total = replace(points.take(firsts), values=np.bincount(rows, points.values))
    return _whole(total, (counts >= usual) | (np.mean(counts == usual) < 0.8), notes)


def _whole(total: Points, complete: np.ndarray, notes: list[str]) -> Points:
    if not complete.all():
        notes.append(
            f"Left {counted(np.sum(~complete), 'time')} empty, at which a part is missing."
        )
    return total.take(complete)
