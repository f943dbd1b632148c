"""The load and further columns, side by side on the grid of the load."""

from dataclasses import replace

import numpy as np
import pandas as pd

from evofuzzy.errors import InputError
from evofuzzy.series.reading.dates import DAY
from evofuzzy.series.reading.grid import Grid, find_grid, refuse_strays, spoken_step, step_from
from evofuzzy.series.reading.load import Load
from evofuzzy.series.reading.names import counted, is_energy
from evofuzzy.series.reading.points import Points
from evofuzzy.series.reading.records import LOAD
from evofuzzy.series.reading.resampling import Resampler
from evofuzzy.series.reading.zones import Zone

#: The column that is above 0 where a step holds a load that the files disown, if any does.
INVALID = "load:invalid"


def choose_grid(
    whole: Load, target: str, zone: Zone | None, step: int | None, ends: bool, notes: list[str]
) -> tuple[Grid, Resampler | None]:
    """The load's own grid, or one of `step` seconds and the means to get there."""
    load = whole.points
    if step is None or len(load) < 2:
        return find_grid(load, zone), None
    if step == DAY and DAY - 3600 <= np.diff(load.times).min() <= DAY:
        return find_grid(load, zone), None
    resampler = Resampler.starting(int(load.times[0]), step, zone, ends)
    if longest := resampler.too_coarse(load):
        raise InputError(
            f"{target!r} has steps of {spoken_step(longest)}, which do not add up to "
            f"{spoken_step(step)}, and no value is ever filled in. "
            f"Give --resample {spoken_step(longest if DAY % longest == 0 else step_from(longest))}."
        )
    notes.append(resampler.describe(whole.is_energy))
    return resampler.grid, resampler


def on_grid(
    load: Load,
    others: dict[str, Points],
    target: str,
    grid: Grid,
    resampler: Resampler | None,
    blank: np.ndarray,
    notes: list[str],
) -> pd.DataFrame:
    """From the first row of load to the last value of any column.

    `blank` are the times of rows without a load. At the start they are a gap like any other; at
    the end they are the future, for which many exports have rows ready.
    """
    placed = {}
    for key, points in {LOAD: load.points, **others}.items():
        name, add = (target, load.is_energy) if key == LOAD else (key, is_energy(key))
        placed[key] = _place(points, name, add, grid, resampler, notes)
        if len(points) and not len(placed[key][0]):
            cure = "Give a shorter --resample" if key == LOAD else "Check --timezone, or --resample"
            raise InputError(f"No value of {name!r} fills or falls on a step of the load. {cure}.")
        if key != LOAD:
            refuse_strays(points, grid.zone)
    if len(load.invalid):
        marks = replace(load.points, values=np.isin(load.points.times, load.invalid) * 1.0)
        placed[INVALID] = _place(marks, target, True, grid, resampler, [])
    first = int(placed[LOAD][0][0])
    last = max(int(positions[-1]) for positions, _ in placed.values() if len(positions))
    listed, exact = grid.locate(blank[~np.isnan(blank)].astype(np.int64))
    listed = np.unique(listed[exact])
    earlier = listed[listed < first]
    first -= int(np.sum(first - earlier == np.arange(len(earlier), 0, -1)))
    if unused := np.sum(listed > last):
        notes.append(f"Left out {counted(unused, 'empty step')} at the end.")
    index = grid.index(first, last, notes)
    columns = {key: np.full(len(index), np.nan) for key in placed}
    for key, (positions, values) in placed.items():
        start = np.searchsorted(positions, first)
        columns[key][positions[start:] - first] = values[start:]
        if np.isnan(columns[key]).all():
            notes.append(f"{key!r} has no value in the span of the load.")
    return pd.DataFrame(columns, index, copy=False)


def _place(
    points: Points, name: str, add: bool, grid: Grid, resampler: Resampler | None, notes: list[str]
) -> tuple[np.ndarray, np.ndarray]:
    """Positions on the grid, in order, and their values."""
    if resampler and len(points) > 1 and not resampler.too_coarse(points):
        positions, values, partial = resampler.combine(points, add)
        if partial:
            notes.append(f"Left {counted(partial, 'partly measured step')} of {name!r} empty.")
        return positions, values
    positions, exact = grid.locate(points.times)
    if exact.all():
        return positions, points.values
    # Values that mostly lie between the steps, as airports' reports do, move to the next step.
    moved = positions + ~exact
    last = np.diff(moved, append=moved[-1] + 1) > 0
    if 2 * exact.sum() < last.sum():
        notes.append(f"Moved the values of {name!r} to the next step of the load.")
        return moved[last], points.values[last]
    notes.append(f"Left out {counted(np.sum(~exact), 'value')} of {name!r} between the steps.")
    return positions[exact], points.values[exact]
