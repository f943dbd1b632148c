"""Longer steps from shorter ones. An interval that was not measured throughout stays empty."""

import re
from dataclasses import dataclass

import numpy as np

from evofuzzy.errors import InputError
from evofuzzy.series.reading.dates import DAY
from evofuzzy.series.reading.grid import Grid, is_irregular, refuse_length, runs, spoken_step
from evofuzzy.series.reading.points import Points
from evofuzzy.series.reading.zones import Seasons, Zone, day_lengths

_LONGEST_HOLD = 3600
_UNITS = {"s|secs?|seconds?": 1, "m|mins?|minutes?": 60, "h|hrs?|hours?": 3600, "d|days?": DAY}


def read_step(text: str) -> int:
    """Seconds in a step such as "30min"."""
    for spellings, length in _UNITS.items():
        match = re.fullmatch(
            rf"(\d{{0,6}}) ?(?:{spellings})", text.strip().replace("D", "d").replace("H", "h")
        )
        step = int(match[1] or 1) * length if match else 0
        if step and DAY % step == 0:
            return step
    raise InputError(f"resample must divide a day, as 15min, 1h and 1d do, not {text!r}.")


@dataclass(frozen=True)
class Resampler:
    """Combines points into the steps of `grid`. With `ends`, their stamps end their intervals."""

    grid: Grid
    ends: bool

    @classmethod
    def starting(cls, first: int, step: int, zone: Zone | None, ends: bool) -> "Resampler":
        """With steps that start at the local midnight before the time `first`."""
        if zone is None or step == DAY:
            return cls(Grid(0, step, zone, local_days=zone is not None), ends)
        times = np.array([first])
        return cls(Grid(-int(Seasons.of(zone, times).at(times)[0]), step, zone), ends)

    def too_coarse(self, points: Points) -> int:
        """The longest step of the points if it does not fit into the new one, or else 0."""
        if is_irregular(points.times):
            typical = int(np.median(np.diff(points.times)))
            return typical * (typical > 1.1 * self.grid.step)
        steps = _local_steps(points.times) if len(points) > 1 else np.zeros(1, int)
        longest = int(steps.max())
        regular = len(runs(np.diff(points.times))) > 0
        uneven = regular and (self.grid.step % steps).any()
        return longest if longest > self.grid.step or uneven else 0

    def combine(self, points: Points, add: bool) -> tuple[np.ndarray, np.ndarray, int]:
        """Positions on the grid, their means or sums, and how many were left out as incomplete.

        A day is labelled with its own date. Shorter steps keep the file's labelling.
        """
        grid, times = self.grid, points.times
        refuse_length(int(times[0]), int(times[-1]), grid.step, grid.zone)
        if not add and is_irregular(times):
            return self._held(points)
        # Turning time round makes the end of an interval its start.
        forward = -times[::-1] if self.ends else times
        steps = _local_steps(forward)
        lasts = np.minimum(np.diff(forward, append=forward[-1] + steps[-1]), steps)
        lasts = lasts[::-1] if self.ends else lasts
        # The middle of what a value stands for is clear of every boundary and clock change.
        positions, _ = grid.locate(times + (-((lasts + 1) // 2) if self.ends else lasts // 2))
        positions, bins = np.unique(positions, return_inverse=True)
        covered = np.bincount(bins, lasts)
        weights = 1.0 if add else lasts / covered[bins]
        values = np.bincount(bins, points.values * weights)
        complete = covered > self._lengths(positions) - steps.min() / 2
        stepless = not len(runs(np.diff(times))) and len(times) > 2 and (times % steps.min()).any()
        if stepless or is_irregular(times):
            # Readings at irregular times have no step that would show one to be missing.
            complete[:] = True
        positions = positions + (self.ends and grid.step < DAY)
        return positions[complete], values[complete], int(np.sum(~complete))

    def _held(self, points: Points) -> tuple[np.ndarray, np.ndarray, int]:
        """The same for power that is logged as it changes: each value holds until the next."""
        grid, times, intervals = self.grid, points.times, np.diff(points.times)
        longest = max(_LONGEST_HOLD, 3 * int(np.median(intervals)))
        ends = times + np.minimum(np.append(intervals, np.median(intervals).astype(int)), longest)
        # Cut at every quarter hour or step, so that each piece lies within one step in any zone.
        cut = int(np.gcd(grid.step, 900))
        edges = np.union1d(
            np.append(times, ends), np.arange(times[0] // cut + 1, ends[-1] // cut + 1) * cut
        )
        rows = np.searchsorted(times, edges[:-1], "right") - 1
        lasts = np.diff(edges) * (edges[:-1] < ends[rows])
        positions, bins = np.unique(
            grid.locate(edges[:-1] + 1 - (np.diff(edges) == 1))[0], return_inverse=True
        )
        covered = np.bincount(bins, lasts)
        complete = covered >= 0.8 * self._lengths(positions)
        values = np.bincount(bins, lasts * points.values[rows])[complete] / covered[complete]
        positions = positions + (self.ends and grid.step < DAY)
        return positions[complete], values, int(np.sum(~complete & (covered > 0)))

    def _lengths(self, positions: np.ndarray) -> np.ndarray | int:
        if not (self.grid.local_days and self.grid.zone):
            return self.grid.step
        return day_lengths(positions * DAY, self.grid.zone)

    def describe(self, add: bool) -> str:
        return (
            f"{'Summed the energy' if add else 'Averaged'} to steps of "
            f"{spoken_step(self.grid.step)}, taking stamps to {'end' if self.ends else 'start'} "
            "their intervals; --quantity and --stamps change that."
        )


def _local_steps(times: np.ndarray) -> np.ndarray:
    """For each time, the step of the stretch that it lies in."""
    intervals = np.diff(times)
    starts = runs(intervals)
    if not len(starts):
        return np.full(len(times), np.quantile(intervals, 0.5, method="lower"))
    stretch = np.maximum(np.searchsorted(starts, np.arange(len(times)), "right") - 1, 0)
    return intervals[starts][stretch]
