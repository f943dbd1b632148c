"""Adds tariffs or feeders into one load, without passing a part of it off as the whole."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from evofuzzy.errors import InputError
from evofuzzy.series.reading.dates import DAY
from evofuzzy.series.reading.grid import RUN, runs, spoken_step
from evofuzzy.series.reading.names import counted, listed
from evofuzzy.series.reading.points import Points
from evofuzzy.series.reading.resampling import Resampler
from evofuzzy.series.reading.zones import Zone

# A series that starts or stops within this of the others has a gap there, and is not new or over.
_LATE = 7 * DAY


def at_one_step(
    parts: Mapping[str, Points], energy: bool, zone: Zone | None, ends: bool, notes: list[str]
) -> Mapping[str, Points]:
    """The sorted series at the longest of their steps."""
    steps = {
        name: int(np.median(np.diff(each.times)))
        for name, each in parts.items()
        if len(each) > RUN and len(parts) > 1
    }
    longest = max(steps.values(), default=0)
    finer = [
        name
        for name, step in steps.items()
        if step < longest and len(runs(np.diff(parts[name].times)))
    ]
    if not finer:
        return parts
    if longest >= DAY or DAY % longest or any(longest % steps[name] for name in finer):
        raise InputError(
            f"{listed(steps)} have steps that do not add up to one another. Resample each first."
        )
    result = dict(parts)
    for name in finer:
        resampler = Resampler.starting(int(parts[name].times[0]), longest, zone, ends)
        positions, values, _ = resampler.combine(parts[name], energy)
        times = resampler.grid.anchor + positions * longest
        rows = np.searchsorted(parts[name].times, times).clip(0, len(parts[name]) - 1)
        result[name] = Points(times, values, parts[name].origin.take(rows))
    notes.append(
        f"{'Summed' if energy else 'Averaged'} {listed(finer)} to steps of {spoken_step(longest)}."
    )
    return result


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
    counts, sources = np.bincount(rows), points.origin.sources
    again = np.delete(np.arange(len(points)), firsts)
    copies = (points.values == points.values[firsts][rows]) & (sources != sources[firsts][rows])
    if copies[again].all() and counts.min() == 1:
        notes.append(f"Dropped {counted(len(again), 'exact duplicate')}, where files overlap.")
        return points.take(firsts)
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
