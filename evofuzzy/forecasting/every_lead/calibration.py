"""Learns a model's errors from a like model that has not seen the held-out rows."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from evofuzzy.arrays import Floats, Integers, spread_rows
from evofuzzy.forecasting.every_lead.errors import ErrorDistribution, Sample
from evofuzzy.forecasting.every_lead.linear_fitting import Training
from evofuzzy.forecasting.every_lead.outlook import Outlook
from evofuzzy.forecasting.every_lead.shape import Shape, first_shape, learn_shape
from evofuzzy.forecasting.every_lead.strategy import LinearPart, Monitored
from evofuzzy.forecasting.learning import outcomes
from evofuzzy.forecasting.metrics import sum_ratio
from evofuzzy.forecasting.schedule import Pairs
from evofuzzy.fuzzy.tsk import TSKSystem
from evofuzzy.models.method import Learnt

_DAYS = 3 * 365
_SCORED_ROWS = 10_000
_SHAPE_ROWS = 12_000
_PATH_ROWS = 4000
# Held-out weeks of less than a year do not show how the model errs in a season that it has not seen.
_UNSEEN_SEASONS = 1.15


@dataclass(frozen=True)
class Calibrated:
    """The `errors` and the interval's `shape`; the rest is as in `Trained`."""

    errors: ErrorDistribution
    shape: Shape
    held_out: pd.DataFrame
    by_lead: pd.DataFrame
    median_sum: float


def calibrate(
    training: Training, pairs: Pairs, linear: LinearPart, learnt: Learnt, settings: Any
) -> Calibrated:
    """`pairs` are those that the model learnt from, and `linear` was fitted without held-out ones."""
    assert learnt.held_out is not None and isinstance(learnt.predictor, TSKSystem)
    history, design, predictor = training.history, training.design, learnt.held_out[0]
    parts, data, scale = linear.decomposition(history, design), history.data, design.scale
    held_out, day = pairs.rows[training.held_out[pairs.rows]], history.per_day
    pairs = pairs.take(pairs.rows >= held_out[-1] - _DAYS * day)
    (first, last), regression = pairs.rows[[0, -1]], linear.regression

    monitored = Monitored.of(history, design, first, last)
    made = linear.examples(parts, monitored.pairs)
    recent = monitored.recent(
        history, made.targets(data.load[monitored.pairs.rows]) - predictor.predict(made.X)
    )
    hourly = recent.hourly()

    def plain(pairs: Pairs, foreseen: Floats | None = None) -> tuple[Sample, Floats, Floats]:
        """Without a shape, and with what a shape reads."""
        examples, (sizes, terms) = (
            linear.examples(parts, pairs, None, foreseen),
            recent.sizes(pairs, hourly),
        )
        medians = examples.bases + examples.units * predictor.predict(examples.X)
        sample = Sample(
            history, pairs, scale, medians, examples.units * sizes, np.ones((2, len(sizes)))
        )
        return sample, regression.scores(examples.X), terms

    whole, scores, terms = plain(pairs)
    some = spread_rows(len(scores), _SHAPE_ROWS)
    shape = learn_shape(
        first_shape(learnt.predictor, regression.means, regression.deviations, settings.type1),
        scores[some],
        terms[some],
        whole.errors[some],
        training.weights[pairs.rows[some]],
        len(np.unique(history.day[pairs.rows])),
        settings.interval_iterations,
    )
    whole = replace(whole, reaches=shape.reaches(scores, terms))

    def outlook(pairs: Pairs, errors: ErrorDistribution) -> Outlook:
        foreseen, departures = linear.scenarios(parts, pairs)
        sample, scores, terms = plain(pairs, foreseen)
        return Outlook(replace(sample, reaches=shape.reaches(scores, terms)), errors, departures)

    unseen = first + np.flatnonzero((training.held_out & (training.weights > 0))[first : last + 1])
    joint = _correlations(lambda each: plain(each)[0].errors, training, unseen)
    errors = ErrorDistribution.of(whole, training.held_out[pairs.rows], regression, hourly, joint)
    if not design.seasonal:
        errors = replace(errors, quantiles=_UNSEEN_SEASONS * errors.quantiles)
    rows = unseen[-_SCORED_ROWS:]
    scored, by_lead = (
        outcomes(data, each, outlook(each, errors).figures(design.settings.point, ())[0])
        for each in (design.schedule.tested(data, rows), design.schedule.by_lead(data, rows))
    )
    median_sum = sum_ratio(outcomes(data, pairs, errors.points(whole, "median")))
    return Calibrated(errors, shape, scored, by_lead, median_sum)


def _correlations(
    errors_of: Callable[[Pairs], Floats], training: Training, rows: Integers
) -> tuple[Floats, Floats]:
    """Over the last day that each of some issues reaches, or the second if they reach further."""
    history, design = training.history, training.design
    width = min(design.lag, history.per_day)
    issues = design.schedule.monitored(
        history.data, rows[spread_rows(len(rows), _PATH_ROWS // width + 20)]
    )
    leads = min(design.lag, 2 * history.per_day) - np.arange(width)[::-1]
    ahead = np.minimum(issues.origins[:, None] + leads, len(history) - history.per_day - 1)
    pairs = Pairs(issues.origins.repeat(width), ahead.ravel(), issues.issued.repeat(width))
    errors = np.nan_to_num(errors_of(pairs)).reshape(-1, width).clip(-4, 4)
    products = errors.T @ errors + 1e-12
    products /= np.sqrt(np.outer(products.diagonal(), products.diagonal()))
    scores, hours = (
        errors / np.sqrt((errors**2).mean(axis=0) + 1e-12),
        history.slot[pairs.rows] * 24 // history.per_day,
    )
    others = (scores.sum(axis=1, keepdims=True) - scores).ravel()
    shared = (
        np.bincount(hours, scores.ravel() * others, 24).clip(0)
        + 0.1 * np.abs(others).mean()
        + 1e-12
    )
    loadings = shared / np.sqrt(
        (np.bincount(hours, scores.ravel() ** 2, 24) + 1) * (np.bincount(hours, others**2, 24) + 1)
    )
    correlations = np.array([products.diagonal(apart).mean() for apart in range(width)])
    return correlations, (loadings / loadings[hours].mean()).clip(0, 1.5)
