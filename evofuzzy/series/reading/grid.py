"""The regular grid that a series lies on."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from evofuzzy.errors import InputError
from evofuzzy.series.reading import limits
from evofuzzy.series.reading.dates import DAY
from evofuzzy.series.reading.names import counted
from evofuzzy.series.reading.points import Points
from evofuzzy.series.reading.zones import Seasons, Zone, spoken

_MINUTES = (1, 2, 3, 4, 5, 6, 10, 12, 15, 20, 30, 60, 120, 180, 240, 360, 480, 720, 1440, 10_080)
_USUAL_STEPS = np.array([1, 2, 4, 5, 6, 10, 15, 20, 30, *(60 * each for each in _MINUTES)])
# So many equal intervals in a row are a step, not gaps that happen to be alike.
RUN = 10


def spoken_step(seconds: float) -> str:
    """A step as --resample takes it."""
    for unit, length in (("d", DAY), ("h", 3600), ("min", 60)):
        if seconds % length == 0:
            return f"{int(seconds // length)}{unit}"
    return f"{int(seconds)}s"


def usual_step(seconds: float) -> int:
    """The round step that is nearest to this interval."""
    return int(_USUAL_STEPS[np.abs(np.log(_USUAL_STEPS / seconds)).argmin()])


def _commonest(values: np.ndarray) -> int:
    if values.min() == values.max():
        return int(values[0])
    different, counts = np.unique(values, return_counts=True)
    return int(different[counts.argmax()])


def runs(intervals: np.ndarray) -> np.ndarray:
    """Where each run of at least RUN equal intervals begins."""
    starts = np.flatnonzero(np.diff(intervals, prepend=-1))
    return starts[np.diff(starts, append=len(intervals)) >= RUN]


def is_irregular(times: np.ndarray) -> bool:
    """Whether most readings keep no step, as when a logger writes each change."""
    if len(times) < 3 or 2 * np.count_nonzero(times[:1000] % 60) < len(times[:1000]):
        return False
    intervals = np.diff(times)
    return bool(2 * np.count_nonzero(intervals[1:] == intervals[:-1]) < len(intervals) - 1)


def step_from(seconds: float) -> int:
    """The shortest round step that is at least that long, and at most a day."""
    return int(_USUAL_STEPS[np.searchsorted(_USUAL_STEPS, min(seconds, DAY))])


def snapped(points: Points, notes: list[str]) -> Points:
    """Stamps a few seconds off a round step, as loggers and 23:59 give, moved onto it."""
    intervals = np.diff(points.times)
    if len(intervals) < 2 or intervals.min() == intervals.max():
        return points
    intervals = np.diff(np.sort(points.times))
    intervals = intervals[intervals > 0]
    if not len(intervals):
        return points
    step = usual_step(float(np.median(intervals)))
    # Every zone is a whole number of quarter hours from UTC.
    unit = int(np.gcd(step, 900))
    errors = (points.times + unit // 2) % unit - unit // 2
    near = (errors != 0) & (np.abs(errors) <= min(60, step // 10))
    if not near.any() or errors.min() == errors.max():
        return points
    moved = points.times - errors * near
    if len(np.unique(moved)) <= len(intervals):
        return points
    farthest = np.abs(errors[near]).max()
    notes.append(f"Moved {counted(near.sum(), 'stamp')} by up to {farthest} s onto round times.")
    return replace(points, times=moved)


def refuse_strays(points: Points, zone: Zone | None) -> None:
    """Refuses a few rows that lie far from the rest, which is what a mistyped year looks like."""
    intervals = np.diff(points.times)
    far = np.flatnonzero(intervals > 180 * DAY)
    if not len(far):
        return
    typical = np.median(intervals)
    if typical > 27 * DAY and len(points) > 3:
        return
    edges = np.concatenate([[0], far + 1, [len(points)]])
    sizes = np.diff(edges)
    smallest = int(sizes.argmin())
    few = sizes[smallest] <= max(2, DAY / typical + 1) and 2 * sizes[smallest] < len(points)
    if few or intervals.max() > 20 * 365 * DAY:
        row = edges[smallest]
        distance = intervals[far[min(smallest, len(far) - 1)]] // DAY
        raise InputError(
            f"{points.origin.place(row)}: {spoken(points.times[row], zone)} lies {distance:,} days "
            "from the other times. Correct its year, or remove the rows that do not belong."
        )


def refuse_length(first: int, last: int, step: int, zone: Zone | None) -> None:
    if (last - first) // step >= limits.GRID_STEPS:
        raise InputError(
            f"From {spoken(first, zone)} to {spoken(last, zone)} is {(last - first) // step:,} "
            f"steps of {spoken_step(step)}, over the limit of {limits.GRID_STEPS:,}. "
            "Check those dates, or give a longer step with --resample."
        )


@dataclass(frozen=True)
class Grid:
    """Times `step` seconds apart, one of which is `anchor`.

    With `local_days` these are wall times in `zone`, so a step may last 23 or 25 hours.
    """

    anchor: int
    step: int
    zone: Zone | None
    local_days: bool = False

    def locate(self, times: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each time's count of steps from the anchor, and whether it is exactly on the grid."""
        if self.local_days and self.zone and len(times):
            times = _wall(times, self.zone)
        elapsed = times - self.anchor
        positions = elapsed // self.step
        return positions, positions * self.step == elapsed

    def index(self, first: int, last: int, notes: list[str]) -> pd.DatetimeIndex:
        """The times from position `first` to position `last`."""
        zone = None if self.local_days else self.zone
        start = self.anchor + first * self.step
        refuse_length(start, self.anchor + last * self.step, self.step, zone)
        stamp, count = pd.Timestamp(spoken(start)), last - first + 1
        if zone is not None:
            stamp = stamp.tz_localize("UTC").tz_convert(zone)
        whole_days = self.step % DAY == 0 and (zone is None or zone.utcoffset(None) is not None)
        freq = f"{self.step // DAY}D" if whole_days else pd.Timedelta(seconds=self.step)
        if self.step % DAY == 0 and not whole_days:
            freq = f"{self.step // 3600}h"
        index = pd.date_range(stamp, periods=count, freq=freq, name="time")
        if not self.local_days:
            return index
        if index.tz_localize(self.zone, ambiguous="NaT", nonexistent="NaT").hasnans:
            notes.append(f"Clocks in {self.zone} change at midnight, so the days carry no zone.")
            return index
        return pd.date_range(stamp, periods=count, freq=freq, tz=self.zone, name="time")


def _wall(instants: np.ndarray, zone: Zone) -> np.ndarray:
    # Looking a second back keeps a day that begins with a skipped midnight at 00:00.
    return instants + Seasons.of(zone, instants).at(instants - 1)


def find_grid(points: Points, zone: Zone | None) -> Grid:
    """The grid of sorted points. Refuses a step that changes, and points that are off the grid."""
    if len(points) < 2:
        raise InputError(
            f"{points.origin.place(0)} holds the only value, so there is no step. Give more rows."
        )
    times, local_days = points.times, False
    if zone is not None and np.diff(times).min() >= DAY - 3600:
        wall = _wall(times, zone)
        if not (np.diff(wall) % DAY).any() or (np.diff(times) % DAY).any():
            times, local_days = wall, True
    intervals = np.diff(times)
    step, shortest = _commonest(intervals), int(intervals.min())
    if 28 * DAY <= shortest <= 366 * DAY and (intervals % (7 * DAY)).any():
        raise InputError(
            f"{points.origin.names[0]} has a value a month or a year, and those are not of one "
            "length. Give weekly or finer values, or check --date-order."
        )
    if step == shortest == intervals.max():
        return Grid(int(times[0]), step, zone, local_days)
    if 5 * np.sum(intervals == shortest) >= len(intervals) and not (intervals % shortest).any():
        step = shortest if shortest in _USUAL_STEPS and len(intervals) > 4 else step
    starts = runs(intervals)
    if (
        not is_irregular(times)
        and len(starts)
        and (other := starts[intervals[starts] != intervals[starts[0]]]).size
    ):
        before, after = intervals[starts[0]], intervals[other[0]]
        raise InputError(
            f"{points.origin.place(other[0])}: the step changes from {spoken_step(before)} to "
            f"{spoken_step(after)} at {spoken(points.times[other[0]], zone)}. "
            f"Give --resample {spoken_step(intervals[starts].max())} for one step throughout."
        )
    phases = times % step
    off = phases != _commonest(phases)
    if off.any():
        row = int(np.argmax(off))
        shifted = step > 3600 and (np.abs(intervals - step) == 3600).any()
        seasonal = "leave out --timezone" if zone and step < DAY else "give their --timezone"
        usual = step_from(max(step, 60, np.median(intervals)) if is_irregular(times) else step)
        raise InputError(
            f"{points.origin.place(row)}: {spoken(points.times[row], zone)} is off the step of "
            f"{spoken_step(step)} that most rows keep ({off.sum():,} of {len(off):,} are). "
            + (f"If the stamps follow daylight saving, {seasonal}. " if shifted else "")
            + f"Correct the time, or average the rows with --resample {spoken_step(usual)}."
        )
    return Grid(int(times[0]), step, zone, local_days)
