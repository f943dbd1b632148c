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
from evofuzzy.forecasting.quantiles import hourly_sizes, hourly_sums, quantiles_of, reaches
from evofuzzy.forecasting.schedule import Pairs

_SIZE_DAYS = 24
# The parts of an expected size: the long run; the last weeks; this time of day in them; the last day.
_LONG_RUN, _WEEKS, _TIMELY, _LAST_DAY = 0.1, 0.2, 0.5, 0.2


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

    def sizes(self, pairs: Pairs, hourly: Floats) -> Floats:
        """The `hourly` size at each pair's hour, times how large recent errors were against that."""
        history, day = self.history, self.history.per_day // self.stride
        padding, hours = (_SIZE_DAYS + 1) * day, max(1, day // 8)
        # Unknown errors count as usual, so that a few known ones cannot swing the width.
        relative = np.nan_to_num(np.abs(self.errors) / hourly[_hours(history, self.rows)], nan=1.0)
        sums = Trailing(np.concatenate([np.ones(padding), relative]))
        first = self.rows[0] if len(self.rows) else 0
        newest = np.clip((pairs.origins - first) // self.stride, -1, len(self.rows) - 1) + padding
        centre = (pairs.rows - first) // self.stride + hours // 2 + padding
        latest = centre + (newest - centre) // day * day
        timely = sums.mean(latest - day * np.arange(_SIZE_DAYS)[:, None], hours).mean(axis=0)
        weeks, last_day = sums.mean(newest, _SIZE_DAYS * day), sums.mean(newest, day)
        recent = _LONG_RUN + _WEEKS * weeks + _TIMELY * timely + _LAST_DAY * last_day
        return np.asarray(hourly[_hours(history, pairs.rows)] * recent)


@dataclass(frozen=True)
class Sample:
    """Median forecasts of `pairs`, and the expected sizes of their errors, on the `scale`."""

    history: History
    pairs: Pairs
    scale: SoftLog
    medians: Floats
    sizes: Floats

    @property
    def widths(self) -> Floats:
        """The sizes in load."""
        return self.scale.undo(self.medians + self.sizes) - self.scale.undo(self.medians)


@dataclass(frozen=True)
class ErrorDistribution:
    """`hourly` is the mean size of the errors in each local hour.

    The rest is in units of the expected size. For each of the leads `knots`, `quantiles` has those
    of held-out errors. The mean lies above the median by the sum of the two skews.
    """

    hourly: Floats
    knots: Floats
    quantiles: Floats
    skew_by_hour: Floats
    skew_by_lead: Floats

    @classmethod
    def of(
        cls, sample: Sample, held_out: Flags, regression: LeadRegression, hourly: Floats
    ) -> "ErrorDistribution":
        load, blend = (
            sample.history.data.load[sample.pairs.rows],
            regression.blend(sample.pairs.leads),
        )
        errors = (sample.scale.apply(load) - sample.medians) / sample.sizes
        quantiles = [quantiles_of(errors[held_out & (s >= s[held_out].max() / 2)]) for s in blend]
        gaps, widths = load - sample.scale.undo(sample.medians), sample.widths
        hours = _hours(sample.history, sample.pairs.rows)
        by_hour = (hourly_sums(hours, gaps) + gaps.mean()) / (
            hourly_sums(hours, widths) + widths.mean()
        )
        by_lead = blend @ (gaps - by_hour[hours] * widths) / (blend @ widths + widths.mean())
        return cls(hourly, regression.knots, np.array(quantiles), by_hour, by_lead)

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
        offsets = reaches(self.knots, self.quantiles, sample.pairs.leads, levels)
        return sample.scale.undo(sample.medians + sample.sizes * offsets)

    def to_dict(self) -> dict[str, Any]:
        return {field.name: getattr(self, field.name).tolist() for field in fields(self)}

    @classmethod
    def from_dict(cls, stored: Mapping[str, Any]) -> "ErrorDistribution":
        return cls(*(np.array(stored[field.name], float) for field in fields(cls)))


def _hours(history: History, rows: Integers) -> Integers:
    return history.slot[rows] * 24 // history.per_day
