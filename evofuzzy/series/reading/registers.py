"""A meter's running total, turned into the energy of each step."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from evofuzzy.errors import InputError
from evofuzzy.series.reading.dates import DAY
from evofuzzy.series.reading.grid import is_irregular, refuse_length, runs, spoken_step, usual_step
from evofuzzy.series.reading.names import counted
from evofuzzy.series.reading.points import Points
from evofuzzy.series.reading.zones import Seasons, Zone

# A rise this many times faster than most is rare, and by the second no consumption at all.
_FAST, _TOO_FAST = 10.0, 1000.0
_LONGEST_DIP = 5000
# Energy is shared out evenly between readings that are up to this many usual intervals apart.
_BRIDGED = 3


def looks_like_register(values: np.ndarray) -> bool:
    """Whether the values rise nearly all the time, as a load does not."""
    changes = np.diff(values[-10_000:])
    rises, falls = changes[changes > 0], changes[changes < 0]
    return len(rises) >= 12 and 7 * len(falls) <= len(rises)


def held_while_idle(registers: Mapping[str, Points]) -> dict[str, Points]:
    """Those that have readings. If they take turns, each stands still while another is read."""
    read = {name: each for name, each in registers.items() if len(each)}
    if len(read) < 2:
        return read
    times, counts = np.unique(
        np.concatenate([each.times for each in read.values()]), return_counts=True
    )
    if is_irregular(times) or np.mean(counts == 1) < 0.9:
        return read
    for name, each in read.items():
        own = times[times >= each.times[0]]
        read[name] = replace(each.take(np.searchsorted(each.times, own, "right") - 1), times=own)
    return read


def differences(
    register: Points, name: str, zone: Zone | None, resample: int | None, notes: list[str]
) -> Points:
    """The energy of each step, stamped at its end. A step is left out if its energy is not known."""
    if len(register) < 3:
        raise InputError(f"{name!r} has under three readings, too few for a register. Give more.")
    changes = np.diff(register.values)
    # Steady, small falls are those of a meter that runs backward under solar panels.
    slight = (changes < 0) & (-changes < np.abs(register.values[:-1]) / 2)
    moves = int(np.count_nonzero(changes))
    net = 20 * np.sum(slight) > max(moves, 100)
    wanders = np.ptp(register.values) > 15 * np.quantile(np.abs(changes), 0.9)
    if not wanders if net else 3 * np.sum(changes < 0) > max(moves, 6):
        raise InputError(
            f"{name!r} falls at {np.sum(changes < 0):,} of its {len(register):,} readings, so it is "
            "no running total. Leave out --register."
        )
    offsets = (
        np.zeros(len(register))
        if zone is None
        else Seasons.of(zone, register.times).at(register.times)
    )
    kept, rises, events = _rises(register.times + offsets, register.values, bool(net))
    energy = _by_step(register.take(kept), rises, offsets[kept], resample)
    mended = ", ".join(counted(count, event) for event, count in events.items() if count)
    notes.append(
        f"Took the differences of {name!r}" + (f", allowing for {mended}." if mended else ".")
    )
    return energy


def _rises(
    wall: np.ndarray, values: np.ndarray, net: bool
) -> tuple[np.ndarray, np.ndarray, Counter[str]]:
    """The readings to keep, the energy between them or NaN, and what was found on the way."""
    rates = np.diff(values) / np.maximum(np.diff(wall), 1)
    brisk = np.quantile(rates[rates > 0], 0.9, method="lower") if (rates > 0).any() else 0
    backward = -_FAST * brisk * net
    daily = _daily_resets(wall, values)
    kept, events = np.ones(len(values), bool), Counter[str]()
    for fall in np.flatnonzero((rates < backward) & ~daily) + 1:
        if kept[fall]:
            stray = _stray_readings(values, kept, int(fall))
            kept[stray] = False
            events["stray reading"] += stray.stop - stray.start
    rows = np.flatnonzero(kept)
    before, after = values[rows[:-1]], values[rows[1:]]
    rises = after - before
    seconds = np.maximum(np.diff(wall[rows]), np.median(np.diff(wall)))
    rises[rises > _TOO_FAST * brisk * seconds] = np.nan
    events["leap"] = int(np.isnan(rises).sum())
    for at in np.flatnonzero(rises < backward * seconds):
        size, most = max(before[at], 1.0), _FAST * brisk * seconds[at]
        full = [10 ** np.ceil(np.log10(size)), 2.0**32, 2.0**32 / 1000, 2.0**24, 2.0**16]
        wrapped = [rise for rise in np.array(full) + rises[at] if 0 <= rise <= most]
        if daily[rows[at + 1] - 1]:
            event, rises[at] = "daily reset", after[at]
        elif wrapped and size > most:
            event, rises[at] = "rollover", wrapped[0]
        else:
            event, rises[at] = "reset", np.nan
        events[event] += 1
    events["backward step"] = int(np.sum(rises < 0))
    return rows, rises, events


def _daily_resets(wall: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Marks the intervals in which the total starts again, if it does so at one hour on most days."""
    falls = np.diff(values) < -values[:-1] / 2
    hours = (wall[1:] % DAY // 3600).astype(int)
    if not falls.any():
        return falls
    usual = np.bincount(hours[falls]).argmax() if falls.sum() > 2 else 0
    passed = np.diff((wall - 3600 * usual) // DAY) > 0
    timely = falls & (passed | ((hours - usual + 1) % 24 <= 2))
    return timely & (2 * timely.sum() >= max(passed.sum(), 1))


def _stray_readings(values: np.ndarray, kept: np.ndarray, fall: int) -> slice:
    """Those of a dip that begins at the reading `fall`, or of a bump that ends there; or none."""
    earlier = [row for row in range(fall - 1, max(fall - 50, -1), -1) if kept[row]]
    if not earlier or values[fall] >= (peak := values[earlier[0]]):
        return slice(fall, fall)
    depth, later = peak - values[fall], values[fall : fall + _LONGEST_DIP]
    back = int((later >= peak).argmax())
    # A register that was reset climbs back slowly, but one that was misread returns at once.
    at_once = back > 0 and later[back] - later[back - 1] >= depth / 2
    below = [row for row in earlier[:4] if values[row] <= values[fall]]
    if below and not 0 < back <= earlier[0] - below[0]:
        return slice(below[0] + 1, fall)
    if at_once or (back > 0 and depth < peak / 10 and back < 10):
        return slice(fall, fall + back)
    return slice(fall, fall)


def _by_step(
    register: Points, rises: np.ndarray, offsets: np.ndarray, resample: int | None
) -> Points:
    times, intervals = register.times, np.diff(register.times)
    # A history may hold hourly figures for its older part, and every change for the newer.
    typical = float(max(np.median(intervals), intervals[runs(intervals)].max(initial=0)))
    step = usual_step(typical)
    regular = 10 * np.sum(times % min(step, 900) != 0) < len(times)
    if regular and step >= DAY:
        # Days differ in length, so these are taken as they are. A day bears its own date.
        whole = ~np.isnan(rises) & (intervals < 1.5 * typical)
        return Points(
            times[:-1][whole], rises[whole], register.origin.take(1 + np.flatnonzero(whole))
        )
    if resample is not None and (step < resample or not regular):
        step = resample if resample < DAY or typical > DAY / 2 else 3600
    step = step if regular else max(step, 60)
    refuse_length(int(times[0]), int(times[-1]), step, None)
    phase = int(times[0]) if regular and resample is None else -int(offsets[0])
    edges = np.arange(times[0] + (phase - times[0]) % step, times[-1] + 1, step)
    known = np.nan_to_num(rises)
    totals, breaks = np.append(0, known.cumsum()), np.append(0, np.isnan(rises).cumsum())
    before, after = np.searchsorted(times, edges, "right") - 1, np.searchsorted(times, edges)
    # A logger that writes only changes says by its silence that next to nothing was used.
    tick = 1.5 * known[known > 0].min(initial=np.inf) * (not regular)
    near = times[after] - times[before] <= max(_BRIDGED * typical, (resample or 0) / 4)
    near |= np.abs(totals[after] - totals[before]) <= np.nan_to_num(tick)
    whole = near[:-1] & near[1:] & (breaks[after[1:]] == breaks[before[:-1]])
    if whole.sum() < 1:
        raise InputError(
            f"{register.origin.place(0)}: the register's readings do not cover one step of "
            f"{spoken_step(step)}. Give more of them."
        )
    # Differences of large totals carry the noise of their last bits.
    digits = 12 - int(np.log10(max(np.abs(register.values).max(), abs(totals[-1]), 1)))
    energy = np.diff(np.interp(edges, times, totals)).round(digits)
    return Points(edges[1:][whole], energy[whole], register.origin.take(before[1:][whole]))
