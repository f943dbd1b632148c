"""The shape of the prediction interval: how far it reaches below and above each forecast.

Each of the model's rules gains an interval as its consequent. That interval is the rule's own two
ends, times a factor that all rules share, which is log-linear in the inputs' sizes and in the recent
errors. Ends, factor and footprints are learnt together on the pinball loss.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from evofuzzy.arrays import Floats, Integers
from evofuzzy.fuzzy.intervals import IntervalRules
from evofuzzy.fuzzy.tsk import TSKSystem
from evofuzzy.search.bfgs import bfgs

_TAIL = 0.1
_SOFTNESS = 0.3
# The quantiles at that tail lie about this many mean errors out.
_USUAL_REACH = 1.55
# Penalties in days of data: on the factor's slopes, the rules' ends, and moves of their sets.
_SLOPE_PENALTY, _END_PENALTY, _SET_PENALTY = 50.0, 3.0, 1.0
# Beyond these, terms count no further, so that widths then follow the recent errors in proportion.
_LARGEST_SCORE, _LARGEST_RECENT = 4.0, 0.6
# No input may stretch or shrink an interval by more than e to this power.
_LARGEST_OFFSET = 2.0


def factor_terms(scores: Floats, recent: Floats) -> Floats:
    """From the inputs' standard `scores` and the terms of the `recent` errors, one row a forecast."""
    scores = scores.clip(-_LARGEST_SCORE, _LARGEST_SCORE)
    return np.column_stack(
        [
            3 * recent.clip(-_LARGEST_RECENT, _LARGEST_RECENT),
            0.5 * scores,
            2 * np.log1p(np.abs(scores)),
        ]
    )


@dataclass(frozen=True)
class Shape:
    """The `rules` read the standard scores of the `columns`. `factor` has, for each side, the slopes
    on the factor's terms and then an intercept.
    """

    columns: Integers
    rules: IntervalRules
    factor: Floats

    def reaches(self, scores: Floats, recent: Floats) -> Floats:
        """Below and above, (2, forecasts), as multiples of the usual reach."""
        # Not a matrix product, whose last bits for one forecast would depend on how many there are.
        offsets = np.einsum("ij,kj->ik", self.factor[:, :-1], factor_terms(scores, recent))
        offsets += self.factor[:, -1:]
        reaches = self.rules.reaches(scores[:, self.columns]) / _USUAL_REACH
        return np.asarray(reaches * np.exp(offsets.clip(-_LARGEST_OFFSET, _LARGEST_OFFSET)))

    def on_inputs(self, system: TSKSystem, means: Floats, deviations: Floats) -> TSKSystem:
        """The `system` with these rules' sets, in the inputs' own units."""
        centres, upper = system.centres.copy(), np.full(system.centres.shape, np.inf)
        centres[:, self.columns] = (
            means[self.columns] + deviations[self.columns] * self.rules.centres
        )
        with np.errstate(divide="ignore"):
            upper[:, self.columns] = deviations[self.columns] / np.sqrt(self.rules.precisions)
        lower = upper / np.sqrt(1 + self.rules.narrowing)[:, None]
        return TSKSystem(centres, upper, lower, system.coefficients, system.intercepts)

    def to_dict(self) -> dict[str, Any]:
        rules = self.rules.to_dict()
        return {"columns": self.columns.tolist(), "rules": rules, "factor": self.factor.tolist()}

    @classmethod
    def from_dict(cls, stored: Mapping[str, Any]) -> "Shape":
        rules = IntervalRules.from_dict(stored["rules"])
        return cls(np.array(stored["columns"], int), rules, np.array(stored["factor"], float))


def first_shape(system: TSKSystem, means: Floats, deviations: Floats, type1: bool) -> Shape:
    """With the system's sets on the standard scores, the same ends for all, and no factor yet."""
    columns = np.flatnonzero(np.isfinite(system.upper_widths).any(axis=0))
    centres = ((system.centres - means) / deviations)[:, columns]
    precisions = (deviations / system.upper_widths)[:, columns] ** 2
    ends = np.full((2, len(system)), np.log(_USUAL_REACH))
    rules = IntervalRules(centres, precisions, np.full(len(system), 1.0 - type1), ends)
    return Shape(columns, rules, np.empty((2, 0)))


def learn_shape(
    first: Shape,
    scores: Floats,
    recent: Floats,
    errors: Floats,
    weights: Floats,
    days: float,
    iterations: int,
) -> Shape:
    """`errors` are in units of their expected size."""
    terms, start = factor_terms(scores, recent), first.rules
    means, weights = weights @ terms / weights.sum(), weights / weights.sum()
    # Along principal axes, and with steps that suit each one's curvature, BFGS needs few of them.
    variances, axes = np.linalg.eigh(np.cov(terms, rowvar=False))
    turned, X = (terms - means) @ axes, np.ascontiguousarray(scores[:, first.columns])
    count = len(start.narrowing)
    shapes = [
        start.centres.shape,
        start.centres.shape,
        (count,),
        (2, count),
        (2, len(means)),
        (2, 1),
    ]
    penalties = np.array([*[_SET_PENALTY] * 3, _END_PENALTY, _SLOPE_PENALTY, 0.0]) / days
    curvatures = [*[0.01 / count] * 3, 0.3 / count, 0.3 * variances.clip(0), 0.3]
    penalty, curvature = (
        np.concatenate(
            [np.broadcast_to(value, shape).ravel() for value, shape in zip(each, shapes)]
        )
        for each in (penalties, curvatures)
    )
    stride, edges = (curvature + 2 * penalty) ** -0.5, np.cumsum([np.prod(each) for each in shapes])

    def decoded(move: Floats) -> tuple[IntervalRules, Floats, Floats]:
        parts = np.split((move * stride).clip(-5, 5), edges[:-1])
        centres, widths, narrowing, ends, slopes, level = (
            p.reshape(s) for p, s in zip(parts, shapes)
        )
        sets = start.centres + centres, start.precisions * np.exp(widths)
        rules = IntervalRules(*sets, start.narrowing * np.exp(narrowing), start.ends + ends)
        return rules, slopes, level

    def objective(move: Floats) -> tuple[float, Floats]:
        rules, slopes, level = decoded(move)
        offsets = (slopes @ turned.T + level).clip(-50, 50)
        loss, by = rules.pinball(X, errors, weights, offsets, _TAIL, _SOFTNESS)
        sets = by.centres, by.precisions * rules.precisions, by.narrowing * rules.narrowing
        parts = *sets, by.ends, by.offsets @ turned, by.offsets.sum(axis=1)
        gradient, pull = np.concatenate([part.ravel() for part in parts]), penalty * move * stride
        return loss + float(pull @ (move * stride)), (gradient + 2 * pull) * stride

    rules, slopes, level = decoded(bfgs(objective, np.zeros(len(stride)), iterations)[0])
    slopes = slopes @ axes.T
    return Shape(first.columns, rules, np.column_stack([slopes, level[:, 0] - slopes @ means]))
