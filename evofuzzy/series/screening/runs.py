"""Readings that repeat one value for longer than their series usually does."""

import numpy as np

from evofuzzy.arrays import Floats, Integers
from evofuzzy.compiling import kernel
from evofuzzy.series.screening.usual import COARSE, FIRST_DAYS, MEMORY_DAYS, NEVER, ranked

# A stuck run is at most this likely to begin at a given reading by chance.
_BY_CHANCE = 1e-6
# The shortest stuck run: on any meter, on a coarse one, and while little of the series is known.
_HOURS, _COARSE_HOURS, _EARLY_HOURS = 1, 20, 72
# What is kept of each day with a change: the longest run that ended in it, its share of repeats, its
# lowest and highest value, and its smallest step. The lowest and the smallest have a minus sign.
_LONGEST, _REPEATS, _LOWEST, _HIGHEST, _FINEST = range(5)


def judge_runs(values: Floats, per_day: int, phase: int, weather: bool) -> Integers:
    """For each reading, the row from which it is known to be stuck. `phase` is as for the levels."""
    return np.asarray(_judge(np.array(values, float), per_day, phase, weather))


@kernel
def _judge(values: Floats, day: int, phase: int, weather: bool) -> Integers:
    since = np.full(len(values), NEVER)
    by_day, days = np.zeros((_FINEST + 1, len(values) // day + 2)), 0
    longest, repeats, lowest, highest, finest, count = 1, 0, np.inf, -np.inf, np.inf, 0
    midnight, start, length, previous, needed = day - phase, 0, 0, np.nan, NEVER
    for row in range(len(values)):
        if row == midnight:
            if finest < np.inf and count:
                for place, figure in enumerate(
                    (longest * 1.0, repeats / count, -lowest, highest, -finest)
                ):
                    by_day[place, days] = figure
                days += 1
            longest, repeats, lowest, highest, finest, count = 1, 0, np.inf, -np.inf, np.inf, 0
            midnight += day
        value = values[row]
        if np.isnan(value):
            continue
        if value != previous:
            finest = min(finest, abs(value - previous)) if length else finest
            # A meter that often sticks must not make that usual. Only rest at zero may become so.
            longest = longest if length >= needed and previous != 0 else max(longest, length)
            start, length, previous = row, 0, value
            needed = NEVER
        length += 1
        if length == 3:
            needed = _shortest_stuck(by_day, days, value, day, weather)
        if length < needed:
            repeats, count = repeats + (length > 1), count + 1
            lowest, highest = min(lowest, value), max(highest, value)
            continue
        since[row] = row
        if length == needed:
            # The first of the run was measured, unless the meter went dead.
            for earlier in range(start + (value != 0), row):
                since[earlier] = NEVER if np.isnan(values[earlier]) else row
    return since


@kernel
def _shortest_stuck(by_day: Floats, days: int, value: float, day: int, weather: bool) -> int:
    """The length from which a run of this value is suspect."""
    if not days:
        return NEVER
    longest = int(ranked(by_day[_LONGEST], days, min(1 + days // 14, 3), MEMORY_DAYS))
    coarse = ranked(by_day[_REPEATS], days, 4, 2 * FIRST_DAYS) >= COARSE
    lowest = -ranked(by_day[_LOWEST], days, 2 if weather else 4, MEMORY_DAYS)
    if weather:
        # Rain stays away, and the sky stays clear or grey, for as long as they like.
        at_bound = value in (lowest, ranked(by_day[_HIGHEST], days, 2, MEMORY_DAYS))
        nightly = longest < 1.5 * by_day[_LONGEST, max(days - FIRST_DAYS, 0) : days].min()
        if 24 * longest > _COARSE_HOURS * day or (at_bound and not nightly):
            return NEVER
    elif coarse and 0 < value <= lowest - 1.5 * ranked(by_day[_FINEST], days, 1, MEMORY_DAYS):
        # So does an empty house rest on its lowest readings.
        return NEVER
    hours = _EARLY_HOURS if days < FIRST_DAYS else _COARSE_HOURS if coarse or weather else _HOURS
    chance = min(2 * by_day[_REPEATS, max(days - MEMORY_DAYS, 0) : days].mean() + 1e-4, COARSE)
    unlikely = 1 + int(np.ceil(np.log(_BY_CHANCE) / np.log(chance)))
    return max(longest + max(longest, 2), unlikely, -(-hours * day // 24))
