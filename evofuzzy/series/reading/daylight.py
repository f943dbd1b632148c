"""From wall-clock times to instants, through days of 23 and 25 hours."""

import numpy as np

from evofuzzy.errors import InputError
from evofuzzy.series.reading.dates import DAY
from evofuzzy.series.reading.stamps import Stamps
from evofuzzy.series.reading.table import Origin
from evofuzzy.series.reading.zones import Seasons, Zone, spoken


def place_in_zone(
    stamps: Stamps, values: np.ndarray, origin: Origin, zone: Zone, notes: list[str]
) -> tuple[np.ndarray, bool | None]:
    """The instant of each row, and whether the stamps have proved to end their intervals.

    A row without a value at a time that the clock skips gets NaN. `values` also tell the second
    pass through an hour from a copy of the first.
    """
    wall = stamps.wall
    seasons = Seasons.of(zone, wall)
    offsets = stamps.offsets
    if stamps.length:
        offsets = np.where(
            np.isnan(offsets), _counted_offsets(stamps, values, seasons, notes), offsets
        )
    unknown = np.isnan(offsets)
    if not unknown.any():
        return wall - offsets, stamps.ends
    measured = unknown & (np.nan_to_num(values) != 0)

    # The hour that ends as clocks go forward may be labelled 02:00 or 03:00. Looking one second
    # back reads the first kind; the file shows which it has by the times that it skips and repeats.
    shifts = (1, 0) if stamps.ends else (0, 1)
    shift = min(shifts, key=lambda each: _misfits(wall[measured] - each, values[measured], seasons))
    first, last = seasons.around(wall - shift)
    skipped, twice = unknown & (first > last), unknown & (first < last)
    if stamps.seconds.min() == stamps.seconds.max():
        # Where clocks change at midnight a day begins at 01:00, and is still that day.
        first, last = seasons.around(wall)
        return wall - np.where(unknown, seasons.offsets[np.minimum(first, last)], offsets), None
    if (skipped & measured).any():
        row = int(np.argmax(skipped & measured))
        winter = seasons.offsets.min()
        standard = (
            f"{'-' if winter < 0 else '+'}{abs(winter) // 3600:02}:{abs(winter) % 3600 // 60:02}"
        )
        raise InputError(
            f"{origin.place(row)} has a value at {spoken(wall[row])}, a time that clocks in {zone} "
            f"skip. If the file keeps standard time all year, give --timezone UTC{standard}; if "
            "it makes every day 24 hours long, leave out --timezone."
        )
    if (zeros := skipped & (values == 0)).any():
        notes.append(f"Left out {zeros.sum():,} zeros at times that the clock skips.")
    season = first.copy()
    backwards = 2 * np.count_nonzero(np.diff(wall) < 0) > len(wall)
    rows = np.flatnonzero(twice)[:: -1 if backwards else 1]
    nights = first[rows] * len(origin.names) + origin.sources[rows]
    for night in np.unique(nights):
        these = rows[nights == night]
        season[these] += _second_pass(these, wall, values, stamps.again, origin.sources)
    if len(rows) and (season[rows] == first[rows]).all():
        notes.append(
            f"The hour that clocks in {zone} repeat is listed only once, which leaves a gap. "
            "If the file keeps standard time all year, give its offset as --timezone."
        )
    instants = wall - np.where(unknown, seasons.offsets[season], offsets)
    return np.where(skipped, np.nan, instants), True if shift else stamps.ends


def _misfits(wall: np.ndarray, values: np.ndarray, seasons: Seasons) -> int:
    """How many times near a change of the clock are skipped by it, or repeated without cause."""
    if not len(seasons.changes):
        return 0
    local = seasons.changes + seasons.offsets[:-1]
    near = np.searchsorted(local, wall - 7201) != np.searchsorted(local, wall + 7201)
    times, counts = np.unique(wall[near], return_counts=True)
    if 2 * np.sum(counts > 1) > len(counts):
        # Rows have been copied wholesale, so only a second value is a sign of anything.
        pairs = np.unique(np.column_stack([wall[near], values[near]]), axis=0)
        times, counts = np.unique(pairs[:, 0], return_counts=True)
    first, last = seasons.around(times)
    return int(np.sum(first > last) + np.sum((first == last) & (counts > 1)))


def _second_pass(
    rows: np.ndarray, wall: np.ndarray, values: np.ndarray, again: np.ndarray, sources: np.ndarray
) -> np.ndarray:
    """Which of `rows`, all in one repeated hour and in the order written, belong to its repeat."""
    if again[rows].any():
        return again[rows]
    times = wall[rows]
    # If the rows next to this hour are doubled as well, a second row is merely a copy.
    beside = [row for row in (rows.min() - 1, rows.max() + 1) if 0 <= row < len(wall)]
    own = sources == sources[rows[0]]
    copied = bool(beside) and all(np.sum(own & (wall == wall[row])) > 1 for row in beside)
    turns = np.flatnonzero(np.diff(times) <= 0)
    if len(turns) == 1 and not copied:
        return np.arange(len(rows)) > turns[0]
    second = np.zeros(len(rows), bool)
    for time in np.unique(times):
        same = np.flatnonzero(times == time)
        if len(same) == 2 and not copied:
            second[same[1]] = True
        else:
            held = np.nan_to_num(values[rows[same]], nan=np.inf)
            second[same] = held != held[0]
    return second


def _counted_offsets(
    stamps: Stamps, values: np.ndarray, seasons: Seasons, notes: list[str]
) -> np.ndarray:
    """On days whose periods count the time since midnight, the offset at midnight; else NaN.

    Such a day runs to 23 or 25 hours. Others follow the clock, and skip or repeat a number.
    """
    offsets = np.full(len(values), np.nan)
    starts = stamps.seconds - (stamps.length if stamps.ends else 0)
    springs_skip = False
    changes = zip(seasons.changes, seasons.offsets, seasons.offsets[1:])
    for change, before, after in sorted(changes, key=lambda each: each[1] > each[2]):
        midnight = (change + min(before, after)) // DAY * DAY
        rows = np.flatnonzero(stamps.midnights == midnight)
        used = starts[rows][np.nan_to_num(values[rows]) != 0]
        if not len(used):
            continue
        reach = used.max() + stamps.length
        if after > before:
            into_gap = used - (change + before - midnight)
            counts = reach <= DAY - (after - before) and ((into_gap >= 0) & (into_gap < 3600)).any()
            springs_skip |= reach == DAY
        else:
            counts = reach > DAY or (reach < DAY and len(np.unique(used)) == len(used))
        if not counts:
            continue
        offsets[rows] = before
        if springs_skip and reach > DAY:
            # Numbers that follow the clock in spring may do so now, with the repeat listed last.
            repeat = change + before - midnight
            late = np.where(starts[rows] >= DAY, DAY - repeat, after - before)
            moved = np.where(starts[rows] >= repeat, before + late, before)
            if _roughness(starts[rows] - moved, values[rows]) < _roughness(
                starts[rows], values[rows]
            ):
                offsets[rows] = moved
                notes.append(
                    "Took hour 25 for the repeated hour of the night, where its value fits."
                )
    return offsets


def _roughness(times: np.ndarray, values: np.ndarray) -> float:
    return float(np.nansum(np.diff(values[np.argsort(times)]) ** 2))
