"""Learns a model's errors from a like model that has not seen the held-out rows."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from evofuzzy.arrays import Floats
from evofuzzy.forecasting.every_lead.errors import ErrorDistribution, Sample
from evofuzzy.forecasting.every_lead.linear_fitting import Training
from evofuzzy.forecasting.every_lead.strategy import LinearPart, Monitored
from evofuzzy.forecasting.learning import outcomes
from evofuzzy.forecasting.metrics import sum_ratio
from evofuzzy.forecasting.schedule import Pairs
from evofuzzy.models.method import Learnt

_DAYS = 3 * 365
_SCORED_ROWS = 10_000


@dataclass(frozen=True)
class Calibrated:
    """The `errors`; the rest is as in `Trained`."""

    errors: ErrorDistribution
    held_out: pd.DataFrame
    by_lead: pd.DataFrame
    median_sum: float


def calibrate(training: Training, pairs: Pairs, linear: LinearPart, learnt: Learnt) -> Calibrated:
    """`pairs` are those that the model learnt from, and `linear` was fitted without held-out ones."""
    assert learnt.held_out is not None
    history, design, predictor = training.history, training.design, learnt.held_out[0]
    parts, data, scale = linear.decomposition(history, design), history.data, design.scale
    held_out = pairs.rows[training.held_out[pairs.rows]]
    pairs = pairs.take(pairs.rows >= held_out[-1] - _DAYS * history.per_day)
    first, last = pairs.rows[[0, -1]]

    def forecast(pairs: Pairs) -> tuple[Floats, Floats]:
        examples = linear.examples(parts, pairs)
        units = np.asarray(examples.units)
        return examples.bases + units * predictor.predict(examples.X), units

    monitored = Monitored.of(history, design, first, last)
    medians, units = forecast(monitored.pairs)
    recent = monitored.recent(
        history, (scale.apply(data.load[monitored.pairs.rows]) - medians) / units
    )
    hourly = recent.hourly()

    def sample(pairs: Pairs) -> Sample:
        medians, units = forecast(pairs)
        return Sample(history, pairs, scale, medians, units * recent.sizes(pairs, hourly))

    whole = sample(pairs)
    errors = ErrorDistribution.of(whole, training.held_out[pairs.rows], linear.regression, hourly)
    unseen = (training.held_out & (training.weights > 0))[first : last + 1]
    rows = first + np.flatnonzero(unseen)[-_SCORED_ROWS:]
    scored, by_lead = (
        outcomes(data, each, errors.points(sample(each), design.settings.point))
        for each in (design.schedule.tested(data, rows), design.schedule.by_lead(data, rows))
    )
    median_sum = sum_ratio(outcomes(data, pairs, errors.points(whole, "median")))
    return Calibrated(errors, scored, by_lead, median_sum)
