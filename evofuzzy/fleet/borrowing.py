"""A model for a series with little history, made from the models of the rest of its fleet.

Models work on relative changes, and read a series' own daily shape from its last weeks. So one that
was fitted on a like series serves almost as it is, and the mean of several serves better.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from evofuzzy.arrays import Floats, spread_rows
from evofuzzy.forecasting.dataset import Dataset
from evofuzzy.forecasting.design import Design
from evofuzzy.forecasting.every_lead.regression import LeadRegression
from evofuzzy.forecasting.every_lead.strategy import DAYS_AFTER, RECIPE, EveryLead, LinearPart
from evofuzzy.forecasting.model import LoadModel
from evofuzzy.forecasting.settings import ForecastSettings
from evofuzzy.forecasting.training_range import TrainingRange
from evofuzzy.series.calendar import columns_among

_BLENDED = 6
_COMPARED_PAIRS = 400


def borrowed(
    training: Dataset, settings: ForecastSettings, donors: Mapping[str, LoadModel]
) -> tuple[LoadModel, list[str]] | None:
    """The model, and the donors that it blends; None if no donor suits or the history is too short.

    `training` has been screened.
    """
    design = Design.of(training, settings, RECIPE)
    lent = {name: _lent(donor, design) for name, donor in donors.items() if _suits(donor, design)}
    first = design.lag + max((each.needed for each in lent.values()), default=len(training))
    rows = first + np.flatnonzero(~np.isnan(training.load[first:]))
    if not len(rows):
        return None
    history = design.history(training.window(0, len(training) + DAYS_AFTER * design.per_day))
    pairs = design.schedule.tested(history.data, rows[spread_rows(len(rows), _COMPARED_PAIRS)])

    def error(strategy: EveryLead) -> float:
        """Of the linear part alone, in its usual errors."""
        examples = strategy.examples(history, pairs)
        return float(np.abs(examples.targets(training.load[pairs.rows]) * examples.units).mean())

    ranked = sorted(lent, key=lambda name: error(lent[name]))
    best = lent[ranked[0]]
    alike = [name for name in ranked if _alike(lent[name].linear, best.linear)][:_BLENDED]
    blend = replace(best, linear=_mean([lent[name].linear for name in alike]))
    # The donors' errors say little of how large this series' are.
    regression = blend.linear.regression
    usual = (regression.spreads @ regression.blend(pairs.leads)).mean()
    regression = replace(regression, spreads=regression.spreads * max(error(blend), 1e-9) / usual)
    blend = replace(blend, linear=replace(blend.linear, regression=regression))
    donor, own = donors[ranked[0]], TrainingRange.of({"load": training.load})
    seen = replace(own, ranges={**donor.seen.ranges, **_widened(own, donor)})
    return replace(donor, strategy=blend, seen=seen, rules=_rescaled(donor, own), sizes=[]), alike


def _suits(donor: LoadModel, design: Design) -> bool:
    ours, theirs = design.settings, donor.design.settings
    return (
        isinstance(donor.strategy, EveryLead)
        and donor.design.step == design.step
        and set(donor.strategy.weather) <= set(ours.weather)
        and columns_among(ours.holidays) == columns_among(theirs.holidays)
    )


def _lent(donor: LoadModel, design: Design) -> EveryLead:
    assert isinstance(donor.strategy, EveryLead)
    return replace(donor.strategy, design=design)


def _alike(one: LinearPart, other: LinearPart) -> bool:
    """Whether their inputs mean the same, place by place."""
    return (
        one.regression.lines.shape == other.regression.lines.shape
        and one.effects.structure == other.effects.structure
        and [each.name for each in one.effects.variables]
        == [v.name for v in other.effects.variables]
        and one.effects.profiles.keys() == other.effects.profiles.keys()
    )


def _mean(parts: Sequence[LinearPart]) -> LinearPart:
    """With the first one's response to the weather, since each bends at its own values."""
    first, standard = parts[0], parts[0].regression

    def restated(regression: LeadRegression) -> Floats:
        """Its lines on the first one's standard scores."""
        slopes = regression.lines[..., :-1] / regression.deviations
        intercepts = regression.lines[..., -1] + slopes @ (standard.means - regression.means)
        return np.concatenate([slopes * standard.deviations, intercepts[..., None]], axis=-1)

    profiles = {
        theme: np.mean([each.effects.profiles[theme] for each in parts], axis=0)
        for theme in first.effects.profiles
    }
    depths: dict[str, list[float]] = {}
    for each in parts:
        for kind, depth in each.effects.depths.items():
            depths.setdefault(kind, []).append(depth)
    effects = replace(
        first.effects, profiles=profiles, depths={k: float(np.mean(v)) for k, v in depths.items()}
    )
    lines = np.mean([restated(each.regression) for each in parts], axis=0)
    return replace(first, effects=effects, regression=replace(standard, lines=lines))


def _scale(donor: LoadModel, own: TrainingRange) -> float:
    sizes = (np.abs(each.ranges["load"]).sum() for each in (own, donor.seen))
    return float(next(sizes) / next(sizes))


def _widened(own: TrainingRange, donor: LoadModel) -> dict[str, list[float]]:
    """A few weeks do not show how far a load ranges over the year, so the donor's width is added."""
    (low, high), margin = (
        own.ranges["load"],
        _scale(donor, own) * np.ptp(donor.seen.ranges["load"]) / 4,
    )
    return {"load": [max(low - margin, min(low, 0.0)) if low >= 0 else low - margin, high + margin]}


def _rescaled(donor: LoadModel, own: TrainingRange) -> list[dict[str, object]]:
    """The donor's rules, with this series' size and without effects that are in the donor's unit."""
    return [
        {
            "when": r["when"],
            "share": r["share"],
            **{k: float(f"{r[k] * _scale(donor, own):.4g}") for k in ("load", "below", "above")},
        }
        for r in donor.rules
    ]
