"""The limits within which a series usually stays, from a few figures about each of its days."""

from typing import NamedTuple

import numpy as np

from evofuzzy.arrays import Floats
from evofuzzy.compiling import kernel
from evofuzzy.series.screening.usual import FIRST_DAYS, MEMORY_DAYS, ranked

_HABIT_DAYS = 14
#: A load is smooth, as that of many customers is, if its lowest is this share of its highest.
SMOOTH = 0.2
# What is kept of each day: its highest size, its lowest with a minus sign, its largest
# accepted jump, its largest jump of any kind, its share of repeats, and whether it crossed zero.
_HIGH, _LOW, _JUMP, _ANY_JUMP, _REPEATS, _CROSSED = range(6)


class Limits(NamedTuple):
    high: float
    low: float
    jump: float
    repeats: float
    crosses_zero: bool


@kernel
def jump_of(
    trusted: Floats, last: int, row: int, value: float, day: int, compared: int, known: int
) -> float:
    """How far the change since `last` lies outside those at the same time on other days.

    It takes yesterday and the last week, or else all the `compared` days, an hour either way too.
    The first days, up to the row `known`, are judged together, and so also by the later ones.
    """
    lowest = highest = 0.0
    reach = day // 24 if compared else 0
    for back in range(-FIRST_DAYS if compared else 1, max(compared, 7) + 1, 1 if compared else 6):
        for shift in range(-reach, reach + 1, max(reach, 1)):
            earlier = back * day + shift
            if back and earlier <= last and row - earlier <= max(last, known):
                change = trusted[row - earlier] - trusted[last - earlier]
                lowest = change if change < lowest else lowest
                highest = change if change > highest else highest
    change = value - trusted[last]
    return change - min(max(change, lowest), highest)


@kernel
def first_days(values: Floats, day: int, phase: int) -> tuple[Floats, int, int]:
    """Room for all days' figures, how many are filled in, and the last row that those draw on."""
    by_day = np.zeros((_CROSSED + 1, len(values) // day + FIRST_DAYS + 2))
    days, stop = _fill(by_day, values, day, phase)
    if days == FIRST_DAYS:
        # Nothing earlier tells what is usual, so a few faults here must not pass for that.
        _fill(by_day, _without_gross_faults(values[:stop]), day, phase)
    return by_day, days, stop - 1


@kernel
def _fill(by_day: Floats, values: Floats, day: int, phase: int) -> tuple[int, int]:
    jumps, days, stop = np.zeros(len(values)), 0, -phase
    while days < FIRST_DAYS and stop + day <= len(values):
        stop += day
        for row in range(max(stop - day, 1), stop):
            jump = abs(jump_of(values, row - 1, row, values[row], day, 0, 0))
            jumps[row] = 0.0 if np.isnan(jump) else jump
        days += summarise(by_day[:, days], values, jumps, max(stop - day, 0), stop)
    return days, stop


@kernel
def _without_gross_faults(values: Floats) -> Floats:
    """Judged by where most of the readings lie."""
    sizes, sound = np.abs(values), values.copy()
    low, high = _most_within(sizes)
    step = _most_within(np.abs(values[1:] - values[:-1]))[1]
    smooth = low > SMOOTH * high
    for row in range(len(values) if high > 0 else 0):
        rise = values[row] - values[max(row - 1, 0)]
        fall = values[row] - values[min(row + 1, len(values) - 1)]
        odd = (
            sizes[row] > 3 * high
            or sizes[row] < low / 10
            or min(rise, fall) > 5 * step
            or max(rise, fall) < -5 * step
        )
        if sizes[row] > 100 * high or (smooth and odd):
            sound[row] = np.nan
    return sound


@kernel
def _most_within(values: Floats) -> tuple[float, float]:
    """The values a tenth of the way in from either end, among some of the last that are given."""
    given = values[~np.isnan(values)][-20_000:]
    given = np.sort(given[:: len(given) // 400 + 1])
    if not len(given):
        return 0.0, 0.0
    return given[len(given) // 10], given[len(given) - 1 - len(given) // 10]


@kernel
def rescale(by_day: Floats, ratio: float, unit: bool) -> None:
    """Allow for a new level. After a real shift, unlike a new `unit`, the old one may come back."""
    for figure in _HIGH, _LOW, _JUMP, _ANY_JUMP:
        if unit or (ratio < 1) == (figure == _LOW):
            by_day[figure] *= ratio


@kernel
def summarise(figures: Floats, trusted: Floats, jumps: Floats, start: int, stop: int) -> bool:
    """Fill in a day's `figures`, and say whether they count: a day without change says nothing."""
    lowest, highest, count, repeats, jump, any_jump = np.inf, -np.inf, 0, 0, 0.0, 0.0
    for row in range(start, stop):
        value, any_jump = trusted[row], max(any_jump, jumps[row])
        if not np.isnan(value):
            lowest, highest = min(lowest, value), max(highest, value)
            count, jump = count + 1, max(jump, jumps[row])
            repeats += row > 0 and value == trusted[row - 1]
    if not count or (lowest == highest and (count > 2 or repeats > 0 or lowest == 0)):
        return False
    crossed = lowest < 0 < highest
    figures[_HIGH] = max(abs(lowest), abs(highest))
    figures[_LOW] = 0.0 if crossed else -min(abs(lowest), abs(highest))
    figures[_JUMP], figures[_ANY_JUMP] = jump, any_jump
    figures[_REPEATS], figures[_CROSSED] = repeats / count, crossed
    return True


@kernel
def limits_of(by_day: Floats, days: int, day: int) -> Limits:
    # Jumps that come on four days in a fortnight are the series' habit, whatever was made of them.
    habit = ranked(by_day[_ANY_JUMP], days, 4, _HABIT_DAYS)
    # With a reading or two a day, the first weekends must count before there have been three.
    rank = 3 if day > 3 else min(1 + days // 14, 3)
    return Limits(
        ranked(by_day[_HIGH], days, 3, MEMORY_DAYS),
        -ranked(by_day[_LOW], days, rank, MEMORY_DAYS),
        max(ranked(by_day[_JUMP], days, 3, MEMORY_DAYS), habit),
        ranked(by_day[_REPEATS], days, 4, _HABIT_DAYS),
        ranked(by_day[_CROSSED], days, 3, _HABIT_DAYS) > 0,
    )
