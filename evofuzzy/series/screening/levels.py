"""Readings at the wrong level: spikes, outages, overflows and changes of unit.

Each begins an *episode* with a jump that the series does not usually make. How the episode ends
says what it was. Readings that soon jump back were a spike, and those that stay are a real shift of
level, and are cleared. Readings near zero or far above the usual range get two weeks to come back.
"""

from typing import NamedTuple

import numpy as np

from evofuzzy.arrays import Flags, Floats, Integers
from evofuzzy.compiling import kernel
from evofuzzy.series.screening.usual import COARSE, FIRST_DAYS, MEMORY_DAYS, NEVER, ranked

SPIKE, NEAR_ZERO, FAR_ABOVE, OLD_UNIT = 1, 2, 3, 4
# A jump is doubted beyond the first multiple of a large day's largest. It stays suspect once it is
# over only beyond the second, since a false doubt costs little and a lost reading lasts.
_DOUBTED, _SUSPECT, _WEATHER = 2.5, 4.0, 6.0
# An incomplete interval is so common that a fall by this share is doubted sooner, for one step.
_PARTIAL, _PARTIAL_SHARE = 0.75, 0.27
# A jump under this share of the load is left alone. Holidays move long steps further.
_SMALLEST_JUMP, _SMALLEST_LONG_JUMP = 0.1, 0.45
_SPIKE_HOURS, _LASTING_DAYS, _COMPARED_DAYS, _HABIT_DAYS = 3, 14, 28, 14
# Shares of the usual lowest and highest size at which an episode begins, and within which it goes on.
_ZERO_BEGINS, _ZERO_ENDS, _FAR_BEGINS, _FAR_ENDS = 0.1, 0.4, 3.5, 2.0
# Weather that repeats this often, as rain does, jumps as it likes.
_MOSTLY = 0.7
# No real load changes by this factor.
_OTHER_UNIT = 50.0
# What is kept of each day: its highest size, its lowest with a minus sign, its mean size, its largest
# accepted jump, its largest jump of any kind, its share of repeats, and whether it crossed zero.
_HIGH, _LOW, _MEAN, _JUMP, _ANY_JUMP, _REPEATS, _CROSSED = range(7)


class Limits(NamedTuple):
    high: float
    low: float
    jump: float
    repeats: float
    crosses_zero: bool


class Verdicts(NamedTuple):
    """For each reading: its cause, or 0; and the rows from which, and until which, it is suspect.

    `idle` marks readings of a load that crosses zero which are too small to tell from noise. Where
    a unit begins that comes to outlast all readings before it, `retired` has the row at which it does.
    """

    causes: Integers
    since: Integers
    until: Integers
    idle: Flags
    retired: Integers


def judge_levels(values: Floats, per_day: int, phase: int, weather: bool) -> Verdicts:
    """The first of the `values` is `phase` steps into its day."""
    return Verdicts(*_judge(np.array(values, float), per_day, phase, weather))


@kernel
def _judge(
    values: Floats, day: int, phase: int, weather: bool
) -> tuple[Integers, Integers, Integers, Flags, Integers]:
    count = len(values)
    causes, since, until = np.zeros(count, np.int8), np.full(count, NEVER), np.full(count, NEVER)
    idle, jumps, trusted = np.zeros(count, np.bool_), np.zeros(count), values.copy()
    retired = np.zeros(count, np.int64)
    by_day, days, known = _first_days(values, day, phase)
    if days < FIRST_DAYS:
        return causes, since, until, idle, retired
    limits, hold = _limits(by_day, days), max(_SPIKE_HOURS * day // 24, 2)
    # The episode under way began at `start`, after the trusted reading `last`.
    cause, start, size, last, repeats, previous = 0, 0, 0.0, -1, 0, np.nan
    midnight, good = day - phase, 0
    for row in range(count):
        if row == midnight:
            if row > known + 1:
                days += _summarise(by_day[:, days], trusted, jumps, causes, row - day, row)
                limits = _limits(by_day, days)
            midnight += day
        value = values[row]
        if np.isnan(value):
            continue
        repeats, previous = repeats + 1 if value == previous else 0, value
        idle[row] = limits.crosses_zero and row > known and abs(value) < 0.01 * limits.high

        if cause == SPIKE:
            away = _jump(trusted, last, row, value, day, _COMPARED_DAYS, known)
            over = abs(away) <= 0.4 * abs(size)
            if over or row - start >= hold or abs(size) < _DOUBTED * limits.jump:
                needed = (_WEATHER if weather else _SUSPECT) * limits.jump
                if not over or abs(size) < needed or repeats > 1:
                    _clear(values, trusted, until, start, row)
                cause, last = 0, -1
        elif cause:
            goes_on = abs(value) > _FAR_ENDS * limits.high
            if cause == NEAR_ZERO:
                goes_on = abs(value) < _ZERO_ENDS * limits.low
            if not goes_on:
                cause, last = 0, -1
            elif row - start >= _LASTING_DAYS * day and (row - start) % day == 0:
                ratio = _ratio(values[row - _LASTING_DAYS * day : row], by_day[_MEAN, days - 1])
                real = 1 / _OTHER_UNIT < ratio < _OTHER_UNIT
                if ratio > 0 and (real or row - start > good):
                    if not real:
                        retired[start], trusted[:start], good = row, np.nan, 0
                    _clear(values, trusted, until, start, row)
                    by_day[:_REPEATS, :days] *= ratio
                    limits, cause, last, good = _limits(by_day, days), 0, -1, good + row - start

        if not cause:
            # The first reading after a fault or a long gap has nothing to jump from.
            joined = last >= 0 and row - last <= hold
            size = _jump(trusted, last, row, value, day, 0, 0) if joined else 0.0
            before = trusted[last] if joined else np.inf
            cause = _cause(value, before, size / np.sqrt(row - last), limits, day, weather)
            if cause == SPIKE:
                size = _jump(trusted, last, row, value, day, _COMPARED_DAYS, known)
                cause = _cause(value, before, size / np.sqrt(row - last), limits, day, weather)
            small = cause == NEAR_ZERO or abs(value) < _ZERO_BEGINS * limits.low
            period = _habit(values, limits, row, day) if small else 0
            if period:
                cause = 0
                for earlier in row - period, row - 2 * period:
                    until[earlier] = min(until[earlier], row)
            habitual = cause != NEAR_ZERO and abs(value) < _OTHER_UNIT * limits.high
            jumps[row], start = abs(size) * habitual / np.sqrt(row - last), row
        if cause:
            causes[row], since[row], trusted[row] = cause, max(row, known), np.nan
        else:
            last, good = row if repeats < 2 else -1, good + 1
    return causes, since, until, idle, retired


@kernel
def _cause(
    value: float, before: float, jump: float, limits: Limits, day: int, weather: bool
) -> int:
    """What kind of episode a reading begins, or 0. `before` is infinite where it is not known."""
    size, unknown, partial = abs(value), np.isinf(before), False
    if weather:
        if limits.repeats > _MOSTLY:
            return FAR_ABOVE * (size > max(2 * _OTHER_UNIT * limits.high, 900.0))
        jumped = abs(jump) > _WEATHER * limits.jump
    else:
        smallest = (_SMALLEST_JUMP if day >= 12 else _SMALLEST_LONG_JUMP) * abs(before)
        jumped = abs(jump) > max(_DOUBTED * limits.jump, smallest)
        lost = -jump * np.sign(before)
        partial = lost > max(_PARTIAL * limits.jump, smallest, _PARTIAL_SHARE * abs(before))
        collapsed = size < 0.15 * abs(before) and size < _ZERO_ENDS * limits.low and jumped
        # On a coarse meter, zero may be just one step below the usual lowest.
        sudden = 4 * size < abs(before) and (limits.repeats < COARSE or jumped)
        if collapsed or (size < _ZERO_BEGINS * limits.low and sudden):
            return NEAR_ZERO
    if size > _FAR_BEGINS * limits.high and (jumped or unknown):
        return FAR_ABOVE
    return SPIKE * (jumped or partial)


@kernel
def _jump(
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
def _habit(values: Floats, limits: Limits, row: int, day: int) -> int:
    """A day or a week, if the load was near zero both one and two of those ago, and came back; or 0."""
    zero = _ZERO_ENDS * limits.low
    for period in day, 7 * day:
        if row >= 2 * period:
            again = abs(values[row - period]) < zero and abs(values[row - 2 * period]) < zero
            if again and np.nanmax(np.abs(values[row - 2 * period : row - period])) > zero:
                return period
    return 0


@kernel
def _ratio(values: Floats, usual: float) -> float:
    """Their mean size against the usual one; 0 if they are constant or noise about zero."""
    size = np.nanmean(np.abs(values))
    alive = np.nanmax(values) > np.nanmin(values) and abs(np.nanmean(values)) > size / 4
    return float(size / usual * alive)


@kernel
def _clear(values: Floats, trusted: Floats, until: Integers, start: int, row: int) -> None:
    trusted[start:row], until[start:row] = values[start:row], row


@kernel
def _first_days(values: Floats, day: int, phase: int) -> tuple[Floats, int, int]:
    """Room for all days' figures, how many are filled in, and the last row that those draw on."""
    by_day, days, stop = np.zeros((_CROSSED + 1, len(values) // day + FIRST_DAYS + 2)), 0, -phase
    jumps, causes = np.zeros(len(values)), np.zeros(len(values), np.int8)
    while days < FIRST_DAYS and stop + day <= len(values):
        stop += day
        for row in range(max(stop - day, 1), stop):
            jump = abs(_jump(values, row - 1, row, values[row], day, 0, 0))
            jumps[row] = 0.0 if np.isnan(jump) else jump
        days += _summarise(by_day[:, days], values, jumps, causes, max(stop - day, 0), stop)
    return by_day, days, stop - 1


@kernel
def _summarise(
    figures: Floats, trusted: Floats, jumps: Floats, causes: Integers, start: int, stop: int
) -> bool:
    """Fill in a day's `figures`, and say whether they count: a day without change says nothing."""
    lowest, highest, total, count, repeats, jump, any_jump = np.inf, -np.inf, 0.0, 0, 0, 0.0, 0.0
    for row in range(start, stop):
        value, any_jump = trusted[row], max(any_jump, jumps[row])
        if not np.isnan(value):
            lowest, highest = min(lowest, value), max(highest, value)
            total, count, jump = total + abs(value), count + 1, max(jump, jumps[row])
            repeats += row > 0 and value == trusted[row - 1]
    if not count or (lowest == highest and (count > 2 or repeats > 0 or lowest == 0)):
        return False
    crossed = lowest < 0 < highest
    figures[_HIGH], figures[_MEAN] = max(abs(lowest), abs(highest)), total / count
    figures[_LOW] = 0.0 if crossed else -min(abs(lowest), abs(highest))
    figures[_JUMP], figures[_ANY_JUMP] = jump, any_jump
    figures[_REPEATS], figures[_CROSSED] = repeats / count, crossed
    return True


@kernel
def _limits(by_day: Floats, days: int) -> Limits:
    # Jumps that come on four days in a fortnight are the series' habit, whatever was made of them.
    habit = ranked(by_day[_ANY_JUMP], days, 4, _HABIT_DAYS)
    return Limits(
        ranked(by_day[_HIGH], days, 3, MEMORY_DAYS),
        -ranked(by_day[_LOW], days, 3, MEMORY_DAYS),
        max(ranked(by_day[_JUMP], days, 3, MEMORY_DAYS), habit),
        ranked(by_day[_REPEATS], days, 4, _HABIT_DAYS),
        ranked(by_day[_CROSSED], days, 3, _HABIT_DAYS) > 0,
    )
