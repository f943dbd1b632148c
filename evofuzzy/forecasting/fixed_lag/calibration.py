"""What the model's recent errors say about its next ones: their bias, and their size.

The rule base always looks a whole lag ahead. For a nearer step more errors are already known, so
each lead has its own linear correction, and its own error quantiles. Errors are on the soft-log
scale, and NaN where nothing was measured.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from evofuzzy.arrays import Flags, Floats, Integers
from evofuzzy.forecasting.inputs.filled import FilledHistory, trailing_mean
from evofuzzy.forecasting.quantiles import hourly_sizes, quantiles_of, reaches

_MOST_LEADS = 16
_SIZE_DAYS = 24
# The parts that set an interval's width: the long-run size of the errors; and their size in the last
# weeks, at this time of day in those weeks, and in the last day.
_SIZE_SHARES = (0.1, 0.2, 0.5, 0.2)
_CORRECTION_SHRINKAGE = 0.02


@dataclass(frozen=True)
class Calibration:
    """`corrections` and `quantiles` have a row for each of `leads`, and are interpolated between.

    An error's expected size is the `hourly` mean size at its local hour, times how large recent
    errors were against that. The quantiles are of held-out errors in units of this size.
    """

    leads: Floats
    corrections: Floats
    hourly: Floats
    quantiles: Floats

    @classmethod
    def of(
        cls, history: FilledHistory, errors: Floats, held_out: Flags, lag: int, corrects: bool
    ) -> "Calibration":
        """From the errors, row for row, of a model that was not fitted on the `held_out` rows."""
        leads = (
            np.unique(np.geomspace(1, lag, _MOST_LEADS).round()) if corrects else np.array([lag])
        )
        rows = np.flatnonzero(~np.isnan(errors))
        hourly = hourly_sizes(history.local.hour.to_numpy()[rows], errors[rows])
        evidence = _Evidence(history, errors, hourly)
        corrections, quantiles = [], []
        for lead in leads.astype(int):
            signs, sizes = evidence.at(rows, np.full(len(rows), lead))
            # At the full lag the rules have seen all that these errors could tell them.
            correction = _fit_correction(signs, errors[rows], sizes) * (1 - (lead / lag) ** 4)
            left = (errors[rows] - signs @ correction) / sizes
            corrections.append(correction)
            quantiles.append(quantiles_of(left[held_out[rows]]))
        return cls(leads * 1.0, np.array(corrections), hourly, np.array(quantiles))

    def offsets(
        self,
        history: FilledHistory,
        errors: Floats,
        rows: Integers,
        leads: Integers,
        levels: Sequence[float],
    ) -> Floats:
        """What to add to the forecasts at `rows`: for the point, then for each level's two bounds."""
        signs, sizes = _Evidence(history, errors, self.hourly).at(rows, leads)
        weights = np.array([np.interp(leads, self.leads, column) for column in self.corrections.T])
        point = (signs * weights.T).sum(axis=1)
        return np.vstack(
            [point, point + reaches(self.leads, self.quantiles, leads, levels) * sizes]
        )

    def to_dict(self) -> dict[str, Any]:
        return {field.name: getattr(self, field.name).tolist() for field in fields(self)}

    @classmethod
    def from_dict(cls, stored: Mapping[str, Any]) -> "Calibration":
        return cls(*(np.array(stored[field.name], float) for field in fields(cls)))


class _Evidence:
    """Summaries of the errors that are known a given lead before each row."""

    def __init__(self, history: FilledHistory, errors: Floats, hourly: Floats) -> None:
        self._history = history
        self._usual = hourly[history.local.hour]
        day = history.per_day
        self._means = np.nan_to_num(
            [errors, trailing_mean(errors, history.steps(3)), trailing_mean(errors, 7 * day)]
        )
        # Unknown errors count as usual, so that a few known ones cannot swing the width.
        relative = np.nan_to_num(np.abs(errors) / self._usual, nan=1.0)
        self._padding = _SIZE_DAYS * day
        padded = np.concatenate([np.ones(self._padding), relative])
        long_run, weeks, _, last_day = _SIZE_SHARES
        self._recent = (
            long_run
            + weeks * trailing_mean(padded, self._padding)
            + last_day * trailing_mean(padded, day)
        )
        # Each entry is the mean over the three hours up to it, on its own day and the days before.
        hours = trailing_mean(padded, history.steps(3))
        self._timely: Any = (
            sum(np.roll(hours, back * day) for back in range(_SIZE_DAYS)) / _SIZE_DAYS
        )

    def at(self, rows: Integers, leads: Integers) -> tuple[Floats, Floats]:
        """The signs of bias, (rows, 3), and each row's expected size of error."""
        origins, day = np.maximum(rows - leads, 0), self._history.per_day
        centred = rows + self._history.steps(3) // 2
        latest = np.maximum(centred + (origins - centred) // day * day, 0)
        timely = _SIZE_SHARES[2] * self._timely[self._padding + latest]
        sizes = self._usual[rows] * (self._recent[self._padding + origins] + timely)
        return self._means[:, origins].T, sizes


def _fit_correction(signs: Floats, errors: Floats, sizes: Floats) -> Floats:
    """Ridge regression under absolute error, by reweighted least squares.

    No weight is negative. A model's errors on its own training rows tend to swing back, but that is
    a mark of the fitting and does not carry over to the future.
    """
    correction, used = np.zeros(signs.shape[1]), np.ones(signs.shape[1], bool)
    for _ in range(4 + len(used)):
        left = errors - signs @ correction
        trust = 1 / np.hypot(left, 0.3 * sizes)
        ridge = _CORRECTION_SHRINKAGE * float(trust @ left**2) + 1e-300
        weighted = (signs * used).T * trust
        gram = weighted @ (signs * used) + ridge * np.eye(len(correction))
        correction = np.linalg.lstsq(gram, weighted @ errors)[0]
        used &= correction > 0
    return correction * used
