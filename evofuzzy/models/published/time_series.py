"""The interval type-2 fuzzy time series of Roy and Mitra (2016).

The first input is the newest known value and the second the one before it, as far back again as
the target is ahead. The model maps their difference to the next change. Other inputs are ignored.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from evofuzzy.arrays import Floats, Integers
from evofuzzy.errors import InputError
from evofuzzy.models.method import Learnt, Method, Table
from evofuzzy.models.weights import Weights
from evofuzzy.numerals import number
from evofuzzy.search.protocol import Plan, Task, gather
from evofuzzy.settings import Settings, setting

_POINTS = 257
_BLOCK = 2048


@dataclass(frozen=True)
class TimeSeriesSettings(Settings):
    intervals: int = setting(5, "equal intervals into which the changes are cut", low=1, high=64)
    window: int = setting(5, "changes in each moving mean and deviation", low=2)
    combine: str = setting(
        "expected",
        "take the expected consequent, or the most probable",
        choices=("expected", "probable"),
    )


def moving_moments(values: Floats, window: int) -> tuple[Floats, Floats]:
    """The mean and the deviation of each run of `window` values."""
    runs = sliding_window_view(values, window)
    return runs.mean(axis=1), runs.std(axis=1)


def interval_of(values: Floats, edges: Floats) -> Integers:
    """Counted from 0. A value beyond the edges belongs to the outermost interval."""
    return np.searchsorted(edges[1:-1], values, side="right")


def footprint(means: Floats, deviations: Floats, points: Floats) -> Floats:
    """The least and the greatest of these normal densities at `points`, scaled to a peak of 1."""
    # A narrower density would fall between the points.
    deviations = np.maximum(deviations, points[1] - points[0])
    bounds = np.array([np.full(len(points), np.inf), np.zeros(len(points))])
    for at in range(0, len(means), _BLOCK):
        centres, widths = means[at : at + _BLOCK, None], deviations[at : at + _BLOCK, None]
        densities = np.exp(-0.5 * np.minimum(((points - centres) / widths) ** 2, 1000)) / widths
        bounds[0] = np.minimum(bounds[0], densities.min(axis=0))
        bounds[1] = np.maximum(bounds[1], densities.max(axis=0))
    return np.asarray(bounds / bounds[1].max())


@dataclass(frozen=True, eq=False)
class FuzzyTimeSeries(Weights):
    """`footprints` is (intervals, 2, points): each set's lower and upper membership, evenly from
    the first of `edges` to the last. Row i of `transitions` weighs the sets that follow set i.
    """

    edges: Floats
    footprints: Floats
    transitions: Floats

    def __len__(self) -> int:
        return len(self.transitions)

    def predict(self, X: Floats) -> Floats:
        points = np.linspace(self.edges[0], self.edges[-1], self.footprints.shape[2])
        changes, result = X[:, 0] - X[:, 1], np.array(X[:, 0], float)
        places = interval_of(changes, self.edges)
        for before, after in np.argwhere(self.transitions):
            group = np.flatnonzero(places == before)
            for rows in np.split(group, range(_BLOCK, len(group), _BLOCK)):
                clipped = sum(
                    np.minimum(np.interp(changes[rows], points, cause)[:, None], effect)
                    for cause, effect in zip(self.footprints[before], self.footprints[after])
                )
                centroids = (clipped * points).sum(axis=1) / np.sum(clipped, axis=1)
                result[rows] += self.transitions[before, after] * centroids
        return result

    def describe(self, names: Sequence[str]) -> list[dict[str, Any]]:
        ends = [number(edge, "+") for edge in self.edges]
        spans = [f"{low} to {high}" for low, high in pairwise(ends)]
        return [
            {
                "when": f"after a change of {span}",
                "then": "the next is "
                + " or ".join(f"{spans[i]} ({100 * row[i]:.3g} %)" for i in np.flatnonzero(row)),
            }
            for span, row in zip(spans, self.transitions)
        ]


def _fit(data: tuple[Floats, Floats], settings: TimeSeriesSettings) -> dict[str, Any]:
    before, after = data
    count = settings.intervals
    low, high = float(np.min(data)), float(np.max(data))
    margin = 1e-3 * (high - low) or 1e-9 * max(abs(low), 1.0)
    edges, points = (np.linspace(low - margin, high + margin, n) for n in (count + 1, _POINTS))

    means, deviations = moving_moments(after, settings.window)
    footprints = []
    for index in range(count):
        inside, ends = interval_of(means, edges) == index, edges[index : index + 2, None]
        # Means are milder than the changes, so an outer interval may hold none.
        centres, widths = (
            (means[inside], deviations[inside]) if inside.any() else (ends.mean(0), ends.std(0))
        )
        footprints.append(footprint(centres, widths, points))

    counts = np.zeros((count, count))
    np.add.at(counts, (interval_of(before, edges), interval_of(after, edges)), 1)
    counts += np.diag(counts.sum(axis=1) == 0)
    if settings.combine == "probable":
        counts = np.eye(count)[counts.argmax(axis=1)]
    transitions = counts / counts.sum(axis=1, keepdims=True)
    return FuzzyTimeSeries(edges, np.array(footprints), transitions).to_dict()


def learn(table: Table, settings: TimeSeriesSettings, seed: int) -> Plan[Learnt]:
    rows, inputs = table.X.shape
    if inputs < 2 or rows < settings.window:
        raise InputError(
            f"A fuzzy time series needs the two newest values as inputs and {settings.window} rows, "
            f"not {inputs} feature(s) and {rows} sample(s)."
        )
    changes = table.X[:, 0] - table.X[:, 1], table.y - table.X[:, 0]
    (stored,) = yield from gather("learn", changes, [Task(_fit, (settings,))])
    return Learnt(FuzzyTimeSeries.from_dict(stored))


METHOD = Method(
    TimeSeriesSettings, learn, FuzzyTimeSeries.from_dict, inputs="latest", selector="none"
)
