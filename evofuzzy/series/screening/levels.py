"""Readings at the wrong level: spikes, outages, overflows and changes of unit.

Each begins an *episode* with a jump that the series does not usually make. How the episode ends
says what it was. Readings that soon jump back were a spike, and those that stay are a real shift of
level, and are cleared. So are readings far above the usual range that last, unless their size says
that the unit has changed. Readings near zero get two weeks to come back.
"""

from typing import NamedTuple

import numpy as np

from evofuzzy.arrays import Flags, Floats, Integers
from evofuzzy.compiling import kernel
from evofuzzy.series.screening.limits import (
    SMOOTH,
    Limits,
    first_days,
    jump_of,
    limits_of,
    rescale,
    summarise,
)
from evofuzzy.series.screening.usual import COARSE, FIRST_DAYS, NEVER

SPIKE, NEAR_ZERO, FAR_ABOVE, OLD_UNIT = 1, 2, 3, 4
# A jump is doubted beyond the first multiple of a large day's largest. It stays suspect once it is
# over only beyond the second, since a false doubt costs little and a lost reading lasts.
_DOUBTED, _SUSPECT, _WEATHER = 2.5, 4.0, 6.0
# An incomplete interval is so common that a fall by this share is doubted sooner, for one step.
_PARTIAL, _PARTIAL_SHARE = 0.75, 0.27
# A jump under this share of the load is left alone. Holidays move long steps further.
_SMALLEST_JUMP, _SMALLEST_LONG_JUMP = 0.1, 0.45
_SPIKE_HOURS, _LASTING_DAYS, _COMPARED_DAYS = 3, 14, 28
# Shares of the usual lowest and highest size at which an episode begins, and within which it goes on.
_ZERO_BEGINS, _ZERO_ENDS, _FAR_BEGINS, _FAR_ENDS = 0.1, 0.4, 3.5, 2.0
# Weather that repeats this often, as rain does, jumps as it likes.
_MOSTLY = 0.7
# No appliance takes a load this far above its usual highest, and no real shift is by the second.
_GROSS, _OTHER_UNIT = 50.0, 300.0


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
    by_day, days, known = first_days(values, day, phase)
    if days < FIRST_DAYS:
        return causes, since, until, idle, retired
    limits, hold = limits_of(by_day, days, day), max(_SPIKE_HOURS * day // 24, 2)
    # The episode under way began at `start`, after the trusted reading `last`.
    cause, start, size, last, repeats, previous = 0, 0, 0.0, -1, 0, np.nan
    midnight, good, due = day - phase, 0, 0
    for row in range(count):
        if row == midnight:
            if row > known + 1:
                days += summarise(by_day[:, days], trusted, jumps, row - day, row)
                limits = limits_of(by_day, days, day)
            midnight += day
        value = values[row]
        if np.isnan(value):
            continue
        repeats, previous = repeats + 1 if value == previous else 0, value
        idle[row] = limits.crosses_zero and row > known and abs(value) < 0.01 * limits.high

        # A spiky load, such as a home's, may well double for a few hours. A smooth one may not.
        smooth = limits.low > SMOOTH * limits.high
        surge = not (smooth or weather) and size * value > 0 and abs(value) < _GROSS * limits.high
        if cause == SPIKE:
            away = jump_of(trusted, last, row, value, day, _COMPARED_DAYS, known)
            over = abs(away) <= 0.4 * abs(size)
            if over or row - start >= hold or abs(size) < _DOUBTED * limits.jump or surge:
                needed = (_WEATHER if weather else _SUSPECT) * limits.jump
                if not over or abs(size) < needed or repeats > 1:
                    _clear(values, trusted, until, start, row)
                cause, last = 0, -1
        elif cause:
            goes_on, lasted = abs(value) > _FAR_ENDS * limits.high, row - start
            if cause == NEAR_ZERO:
                goes_on = abs(value) < _ZERO_ENDS * limits.low
            if not goes_on:
                cause, last = 0, -1
            elif row >= due or (cause == FAR_ABOVE and surge):
                ratio, due = _ratio(values, trusted, start, row + 1, day), row + day
                other_unit = _is_unit(ratio) and (
                    lasted < _LASTING_DAYS * day or not 0.05 < ratio < 20
                )
                other_unit = weather or (other_unit and not (surge and ratio < 2 * _OTHER_UNIT))
                if ratio > 0 and (not other_unit or lasted > max(good, _LASTING_DAYS * day)):
                    if other_unit:
                        retired[start], trusted[:start], good = row, np.nan, 0
                    _clear(values, trusted, until, start, row)
                    if ratio > 1 and not other_unit:
                        ratio = np.nanmax(np.abs(values[start : row + 1])) / limits.high
                    rescale(by_day[:, :days], ratio, other_unit)
                    limits, cause, last, good = limits_of(by_day, days, day), 0, -1, good + lasted

        if not cause:
            # The first reading after a fault or a long gap has nothing to jump from.
            joined = last >= 0 and row - last <= hold
            size = jump_of(trusted, last, row, value, day, 0, 0) if joined else 0.0
            before = trusted[last] if joined else np.inf
            cause = _cause(value, before, size / np.sqrt(row - last), limits, day, weather)
            if cause == SPIKE:
                size = jump_of(trusted, last, row, value, day, _COMPARED_DAYS, known)
                cause = _cause(value, before, size / np.sqrt(row - last), limits, day, weather)
            small = cause == NEAR_ZERO or abs(value) < _ZERO_BEGINS * limits.low
            period = _habit(values, limits, row, day) if small else 0
            if period:
                cause = 0
                for earlier in row - period, row - 2 * period:
                    until[earlier] = min(until[earlier], row)
            habitual = cause <= SPIKE or (
                cause == FAR_ABOVE and not smooth and abs(value) < _GROSS * limits.high
            )
            due = row + (_LASTING_DAYS * day if cause == NEAR_ZERO else hold)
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
            return FAR_ABOVE * (size > max(2 * _GROSS * limits.high, 900.0))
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
def _ratio(values: Floats, trusted: Floats, start: int, stop: int, day: int) -> float:
    """The size of an episode's readings against those at that time of day before it.

    It is 0 if they are constant, or noise about zero.
    """
    own = values[max(start, stop - _LASTING_DAYS * day) : stop]
    size, total, count = np.nanmean(np.abs(own)), 0.0, 0
    for back in range(1, _COMPARED_DAYS + 1):
        for row in range(start - back * day, min(stop, start + day) - back * day):
            if row >= 0 and not np.isnan(trusted[row]) and (back <= 7 or not total):
                total, count = total + abs(trusted[row]), count + 1
    alive = np.nanmax(own) > np.nanmin(own) and abs(np.nanmean(own)) > size / 4
    return float(alive * (size * count / total if total else 1.0))


@kernel
def _is_unit(ratio: float) -> bool:
    """Whether it is far too large or small for a real shift, or close to ten or a hundred."""
    powers = abs(np.log10(ratio + 1e-300))
    return bool(
        powers > np.log10(_OTHER_UNIT) or (powers > 0.5 and abs(powers - round(powers)) < 0.1)
    )


@kernel
def _clear(values: Floats, trusted: Floats, until: Integers, start: int, row: int) -> None:
    trusted[start:row], until[start:row] = values[start:row], row
