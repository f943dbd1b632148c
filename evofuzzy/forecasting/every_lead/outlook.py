"""The whole distribution of some forecasts: their points, their bounds, and paths drawn from it."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from evofuzzy.arrays import GOLDEN, Floats
from evofuzzy.forecasting.every_lead.errors import ErrorDistribution, Sample
from evofuzzy.forecasting.quantiles import bound_probabilities
from evofuzzy.search.protocol import generator

_ERRORS_A_SCENARIO = 5
_PAIRS_AT_ONCE = 2000


@dataclass(frozen=True)
class Outlook:
    """`departures` has each weather scenario's from the sample's medians, (scenarios, pairs)."""

    sample: Sample
    errors: ErrorDistribution
    departures: Floats | None = None

    def figures(self, point: str, levels: Sequence[float]) -> Floats:
        """The point forecast and then each level's two bounds, in load."""
        if self.departures is None:
            points, bounds = (
                self.errors.points(self.sample, point),
                self.errors.bounds(self.sample, levels),
            )
        else:
            starts = range(0, self.departures.shape[1], _PAIRS_AT_ONCE)
            parts = (self._mixed(slice(at, at + _PAIRS_AT_ONCE), point, levels) for at in starts)
            points, bounds = np.split(np.hstack(list(parts)), [1])
        bounds[0::2], bounds[1::2] = (
            np.minimum(bounds[0::2], points),
            np.maximum(bounds[1::2], points),
        )
        return np.vstack([points, bounds])

    def _mixed(self, which: slice, point: str, levels: Sequence[float]) -> Floats:
        """Each scenario is joined with a few errors, which between them cover all quantiles."""
        assert self.departures is not None
        sample, departures = self.sample.take(which), self.departures[:, which]
        count = _ERRORS_A_SCENARIO * len(departures)
        probabilities = ((np.arange(count) * GOLDEN % 1).argsort().argsort() + 0.5) / count
        errors = self.errors.drawn(sample.pairs.leads, probabilities[:, None])
        values = np.sort((sample.moved(errors) + departures.repeat(_ERRORS_A_SCENARIO, axis=0)).T)
        wanted = [0.5, *bound_probabilities(levels)]
        places = np.clip(np.multiply(wanted, count) - 0.5, 0, count - 1.001)
        below, above = values[:, places.astype(int)], values[:, places.astype(int) + 1]
        figures = sample.scale.undo((below + places % 1 * (above - below)).T)
        if point == "mean":
            figures[0] = sample.scale.undo(values).mean(axis=1)
        return figures

    def paths(self, which: slice, count: int) -> Floats:
        """Loads that one issue's steps, at most a day of them, might take together, (count, steps).

        Errors are joined by a Gaussian copula. The draws are always the same.
        """
        from scipy.special import ndtr

        sample = self.sample.take(which)
        rows = sample.pairs.rows
        values, axes = np.linalg.eigh(self.errors.correlated(sample.history, rows))
        root = axes * np.sqrt(values.clip(0)) @ axes.T
        half = generator(0).normal(size=(count // 2, len(rows))) @ (
            root / np.linalg.norm(root, axis=0)
        )
        paths = sample.moved(self.errors.drawn(sample.pairs.leads, ndtr(np.vstack([half, -half]))))
        if self.departures is not None:
            paths += self.departures[np.arange(len(paths)) % len(self.departures), which]
        return sample.scale.undo(paths)
