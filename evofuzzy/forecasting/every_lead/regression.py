"""A line through the inputs for each lead and time of day. The rules learn what it leaves over.

Lines are fitted at a few leads, and then adjusted for a few times of day. Between those knots they
are interpolated.
"""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from itertools import pairwise
from typing import Any

import numpy as np

from evofuzzy.arrays import Floats, Integers
from evofuzzy.forecasting.inputs.examples import Kind
from evofuzzy.models.default.coordinates import FLAG_DEVIATION

# Each knot's lead is about this many times that of the one before.
_KNOT_RATIO = 2.3
_TIMES = 8
# Penalties in days of data. Cross-validation on every fourth week chooses that of a lead's line.
_PENALTIES = np.array([3.0, 10.0, 30.0, 100.0, 300.0])
_ADJUSTMENT_PENALTY = 60.0
_FOLDS = 4
_SWEEPS = 3


@dataclass(frozen=True)
class LeadRegression:
    """`lines` has coefficients on standard scores and an intercept, for each of the leads `knots`
    and each of a few times of day. `spreads` has the mean error at each knot.

    A forecast's `phase` is the time of day that it is for, as a share of the day.
    """

    knots: Floats
    means: Floats
    deviations: Floats
    lines: Floats
    spreads: Floats

    @classmethod
    def of(
        cls,
        X: Floats,
        kinds: list[Kind],
        y: Floats,
        leads: Integers,
        phases: Floats,
        weights: Floats,
        ages: Floats,
        timing_price: float = 1.0,
    ) -> "LeadRegression":
        """`ages` are in days. Rows without weight are left out."""
        folds = (ages // min(7.0, float(np.ptp(ages) + 1) / (3 * _FOLDS)) % _FOLDS).astype(int)
        used = np.flatnonzero(weights)
        used = used[np.argsort(folds[used], kind="stable")]
        X, y, leads, phases, weights = X[used], y[used], leads[used], phases[used], weights[used]
        count = int(np.ceil(np.log(leads.max() / leads.min()) / np.log(_KNOT_RATIO) - 1e-9)) + 1
        knots = np.unique(np.geomspace(leads.min(), leads.max(), count).round())
        means, deviations = X.mean(axis=0), _deviations(X, np.array(kinds))
        scores = np.column_stack([(X - means) / deviations, np.ones(len(X))])
        days, lines, spreads = len(np.unique(ages[used] // 1)), [], []
        by_time = _times(phases, _TIMES if np.ptp(phases) else 1)
        for share in _blend(knots, leads):
            near = np.flatnonzero(share)
            own, mass = scores[near], (share * weights)[near]
            line = _line(own, y[near], mass, days, folds[used[near]])
            errors = y[near] - own @ line
            adjustments = np.zeros((len(by_time), len(line)))
            for time, part in enumerate(by_time[:, near] if len(by_time) > 1 else ()):
                if len(rows := np.flatnonzero(part)):
                    adjustments[time] = _line(
                        own[rows],
                        errors[rows],
                        (mass * part)[rows],
                        min(days, len(rows)) / timing_price,
                    )
            errors -= (adjustments @ own.T * by_time[:, near]).sum(axis=0)
            lines.append(line + adjustments)
            spreads.append(_spread(errors, mass))
        return cls(knots, means, deviations, np.array(lines), np.array(spreads))

    def scores(self, X: Floats) -> Floats:
        return (X - self.means) / self.deviations

    def blend(self, leads: Integers) -> Floats:
        """Each knot's share in each lead, (knots, len(leads))."""
        return _blend(self.knots, leads)

    def _shares(self, leads: Integers, phases: Floats) -> tuple[Floats, Floats]:
        """All lines, one a row, and the share of each in each forecast."""
        shares = self.blend(leads)[:, None] * _times(phases, self.lines.shape[1])
        return self.lines.reshape(-1, self.lines.shape[2]), shares.reshape(-1, len(leads))

    def predict(self, X: Floats, leads: Integers, phases: Floats) -> tuple[Floats, Floats]:
        """Each row's value on its own line, and the mean error at its lead."""
        lines, shares = self._shares(leads, phases)
        slopes = lines[:, :-1] / self.deviations
        values = slopes @ X.T + (lines[:, -1] - slopes @ self.means)[:, None]
        return (values * shares).sum(axis=0), self.spreads @ self.blend(leads)

    def slopes(self, leads: Integers, phases: Floats) -> Floats:
        """Each input's coefficient in its own unit, (len(leads), inputs)."""
        lines, shares = self._shares(leads, phases)
        return np.asarray(shares.T @ (lines[:, :-1] / self.deviations))

    def to_dict(self) -> dict[str, Any]:
        return {field.name: getattr(self, field.name).tolist() for field in fields(self)}

    @classmethod
    def from_dict(cls, stored: Mapping[str, Any]) -> "LeadRegression":
        return cls(*(np.array(stored[field.name], float) for field in fields(cls)))


def _blend(knots: Floats, leads: Integers) -> Floats:
    places = np.interp(np.log(leads), np.log(knots), np.arange(len(knots)))
    return np.maximum(1 - np.abs(places - np.arange(len(knots))[:, None]), 0)


def _times(phases: Floats, count: int) -> Floats:
    """The share of each of `count` times around the day in each phase."""
    if count == 1:
        return np.ones((1, len(phases)))
    apart = (phases * count - np.arange(count)[:, None]) % count
    return np.maximum(1 - np.minimum(apart, count - apart), 0)


def _deviations(X: Floats, kinds: np.ndarray) -> Floats:
    """Inputs in the unit of the load share one, so that the penalty treats them alike."""
    deviations = X.std(axis=0)
    if (in_load := np.isin(kinds, ["change", "effect"])).any():
        deviations[in_load] = np.median(deviations[in_load])
    deviations = np.maximum(deviations, FLAG_DEVIATION * (kinds == "flag"))
    return np.where(deviations > 1e-9, deviations, 1.0)


def _spread(errors: Floats, weights: Floats) -> float:
    return max(float(np.abs(errors) @ weights / weights.sum()), 1e-9)


def _line(
    X: Floats, y: Floats, weights: Floats, days: float, folds: Integers | None = None
) -> Floats:
    """Ridge regression under absolute error, by reweighted least squares.

    The rows are in the order of their `folds`. Without those, `y` is what a line has left over.
    """
    ridge, errors = np.eye(X.shape[1]) / days, y
    ridge[-1, -1] *= 1e-9 if folds is not None else 0.1
    penalty = _ADJUSTMENT_PENALTY if folds is None else _PENALTIES[0]
    edges = [0, len(y)] if folds is None else np.searchsorted(folds, np.arange(_FOLDS + 1))
    parts = [slice(*pair) for pair in pairwise(edges)]
    for sweep in range(_SWEEPS - (folds is None)):
        trust = weights / np.hypot(errors / _spread(errors, weights), 0.3)
        root = np.sqrt(trust / trust.sum())
        weighted, targets = X * root[:, None], y * root
        grams = np.array([weighted[part].T @ weighted[part] for part in parts])
        moments = np.array([targets[part] @ weighted[part] for part in parts])
        gram, moment = grams.sum(axis=0), moments.sum(axis=0)
        if folds is not None and sweep == 1:
            losses = np.zeros(len(_PENALTIES))
            for part, own_gram, own_moment in zip(parts, grams, moments):
                values, axes = np.linalg.eigh(gram - own_gram)
                turned = (moment - own_moment) @ axes / (values + _PENALTIES[:, None] / days)
                losses += np.abs(y[part] - turned @ axes.T @ X[part].T) @ weights[part]
            penalty = _PENALTIES[losses.argmin()]
        line = np.linalg.solve(gram + penalty * ridge, moment)
        errors = y - X @ line
    return line
