"""How large a forecast's error is expected to be, and how errors of that size are distributed.

Errors are counted in units of the usual error at their lead.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from evofuzzy.arrays import Flags, Floats, Integers
from evofuzzy.forecasting.every_lead.regression import LeadRegression
from evofuzzy.forecasting.inputs.history import History
from evofuzzy.forecasting.inputs.like_days import Trailing
from evofuzzy.forecasting.inputs.transform import SoftLog
from evofuzzy.forecasting.quantiles import (
    hourly_sizes,
    hourly_sums,
    quantiles_at,
    quantiles_of,
    reaches,
)
from evofuzzy.forecasting.schedule import Pairs

_SIZE_DAYS = 24
# The parts of an expected size: the long run; the last weeks; this time of day in them; the last day.
_LONG_RUN, _WEEKS, _TIMELY, _LAST_DAY = 0.1, 0.2, 0.5, 0.2
#: Misses are counted beyond the quantiles that leave this share on each side.
WATCHED_TAIL = 0.1
_FEEDBACK_DAYS, _FEEDBACK_GAIN = 16, 1.0


@dataclass(frozen=True)
class RecentErrors:
    """The `errors` of the monitored forecasts of `rows`, which lie `stride` steps apart."""

    history: History
    rows: Integers
    errors: Floats
    stride: int

    def hourly(self) -> Floats:
        known = ~np.isnan(self.errors)
        if not known.any():
            return np.ones(24)
        return hourly_sizes(_hours(self.history, self.rows[known]), self.errors[known])

    def sizes(self, pairs: Pairs, hourly: Floats) -> tuple[Floats, Floats]:
        """The `hourly` size at each pair's hour, times how large recent errors were against that.

        Also the parts of that measure, and the errors' lean to one side, as terms for a `Shape`.
        """
        history, day = self.history, self.history.per_day // self.stride
        hours, scores = max(1, day // 8), self.errors / hourly[_hours(history, self.rows)]
        # Unknown errors count as usual, so that a few known ones cannot swing the width.
        sums, leans = self._trailing(np.abs(scores), 1.0), self._trailing(scores.clip(-3, 3), 0.0)
        newest = self._newest(pairs)
        centre = self._place(pairs.rows) + hours // 2
        latest = centre + (newest - centre) // day * day
        timely = sums.mean(latest - day * np.arange(_SIZE_DAYS)[:, None], hours).mean(axis=0)
        weeks, last_day = sums.mean(newest, _SIZE_DAYS * day), sums.mean(newest, day)
        recent = _LONG_RUN + _WEEKS * weeks + _TIMELY * timely + _LAST_DAY * last_day
        parts = [
            recent,
            weeks,
            timely,
            last_day,
            sums.mean(newest, 5 * day),
            sums.mean(newest, hours),
        ]
        terms = [*np.log(np.add(parts, 0.2)), *(leans.mean(newest, n * day) / 2 for n in (1, 7))]
        return hourly[_hours(history, pairs.rows)] * recent, np.column_stack(terms)

    def feedback(self, pairs: Pairs, misses: Floats) -> Floats:
        """How much further each side should reach, (2, pairs), given its `misses` at the `rows`."""
        width, newest = _FEEDBACK_DAYS * self.history.per_day // self.stride, self._newest(pairs)
        rates = [self._trailing(side, WATCHED_TAIL).mean(newest, width) for side in misses]
        return np.asarray(np.exp(_FEEDBACK_GAIN * (np.array(rates) - WATCHED_TAIL)))

    @property
    def _padding(self) -> int:
        return (_SIZE_DAYS + 1) * self.history.per_day // self.stride

    def _trailing(self, values: Floats, usual: float) -> Trailing:
        return Trailing(
            np.concatenate([np.full(self._padding, usual), np.nan_to_num(values, nan=usual)])
        )

    def _place(self, rows: Integers) -> Integers:
        return (rows - (self.rows[0] if len(self.rows) else 0)) // self.stride + self._padding

    def _newest(self, pairs: Pairs) -> Integers:
        return (
            np.clip(self._place(pairs.origins) - self._padding, -1, len(self.rows) - 1)
            + self._padding
        )


@dataclass(frozen=True)
class Sample:
    """Median forecasts of `pairs`, and the expected sizes of their errors, on the `scale`.

    `reaches` multiplies the sizes below and above, (2, pairs).
    """

    history: History
    pairs: Pairs
    scale: SoftLog
    medians: Floats
    sizes: Floats
    reaches: Floats

    @property
    def errors(self) -> Floats:
        """Each in units of the reach on its side."""
        errors = (
            self.scale.apply(self.history.data.load[self.pairs.rows]) - self.medians
        ) / self.sizes
        return np.asarray(errors / np.where(errors < 0, *self.reaches))

    def moved(self, errors: Floats) -> Floats:
        """The values on the scale that would have such `errors`, (any count, pairs)."""
        return np.asarray(self.medians + self.sizes * errors * np.where(errors < 0, *self.reaches))

    def take(self, which: Any) -> "Sample":
        parts = self.medians[which], self.sizes[which], self.reaches[:, which]
        return Sample(self.history, self.pairs.take(which), self.scale, *parts)

    @property
    def widths(self) -> Floats:
        """The sizes in load."""
        return self.scale.undo(self.medians + self.sizes * self.reaches[1]) - self.scale.undo(
            self.medians
        )


@dataclass(frozen=True)
class ErrorDistribution:
    """`hourly` is the mean size of the errors in each local hour.

    The rest is in units of the expected size. For each of the leads `knots`, `quantiles` has those
    of held-out errors. The mean lies above the median by the sum of the two skews.
    `correlations` has those of one issue's errors that lie 0, 1, 2 and so on steps apart, for a day.
    Those of each local hour are more or less than that by its entry in `loadings`.
    """

    hourly: Floats
    knots: Floats
    quantiles: Floats
    skew_by_hour: Floats
    skew_by_lead: Floats
    correlations: Floats
    loadings: Floats

    @classmethod
    def of(
        cls,
        sample: Sample,
        held_out: Flags,
        regression: LeadRegression,
        hourly: Floats,
        joint: tuple[Floats, Floats],
    ) -> "ErrorDistribution":
        load, blend = (
            sample.history.data.load[sample.pairs.rows],
            regression.blend(sample.pairs.leads),
        )
        errors = sample.errors
        quantiles = [quantiles_of(errors[held_out & (s >= s[held_out].max() / 2)]) for s in blend]
        gaps, widths = load - sample.scale.undo(sample.medians), sample.widths
        hours = _hours(sample.history, sample.pairs.rows)
        by_hour = (hourly_sums(hours, gaps) + gaps.mean()) / (
            hourly_sums(hours, widths) + widths.mean()
        )
        by_lead = blend @ (gaps - by_hour[hours] * widths) / (blend @ widths + widths.mean())
        return cls(hourly, regression.knots, np.array(quantiles), by_hour, by_lead, *joint)

    def points(self, sample: Sample, point: str) -> Floats:
        """The median or the mean, in load."""
        medians = sample.scale.undo(sample.medians)
        if point == "median":
            return medians
        by_lead = np.interp(np.log(sample.pairs.leads), np.log(self.knots), self.skew_by_lead)
        skews = self.skew_by_hour[_hours(sample.history, sample.pairs.rows)] + by_lead
        return np.asarray(medians + skews * sample.widths)

    def bounds(self, sample: Sample, levels: Sequence[float]) -> Floats:
        """Each level's lower and then upper bound, in load."""
        return sample.scale.undo(sample.moved(self.limits(sample.pairs.leads, levels)))

    def limits(self, leads: Integers, levels: Sequence[float]) -> Floats:
        """The same in units of the reach."""
        return reaches(self.knots, self.quantiles, leads, levels)

    def correlated(self, history: History, rows: Integers) -> Floats:
        """The correlations of the errors at those rows of one issue."""
        loadings = self.loadings[_hours(history, rows)]
        apart = np.abs(rows - rows[:, None])
        found = self.correlations.take(apart, mode="clip") * np.outer(loadings, loadings)
        return np.where(apart, found.clip(-1, 1), 1.0)

    def drawn(self, leads: Integers, probabilities: Floats) -> Floats:
        """The errors at those probabilities, (any count, 1 or len(leads)), in units of the reach."""
        return quantiles_at(self.knots, self.quantiles, leads, probabilities)

    def to_dict(self) -> dict[str, Any]:
        return {field.name: getattr(self, field.name).tolist() for field in fields(self)}

    @classmethod
    def from_dict(cls, stored: Mapping[str, Any]) -> "ErrorDistribution":
        return cls(*(np.array(stored[field.name], float) for field in fields(cls)))


def _hours(history: History, rows: Integers) -> Integers:
    return history.slot[rows] * 24 // history.per_day
