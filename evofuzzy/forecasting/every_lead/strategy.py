"""Each forecast is made from its own origin.

On the soft-log scale it is the sum of four parts: the usual load with its effects; the line for its
lead; the rules' correction to that line; and a correction for drift. The last two are counted in
the usual error at that lead, so that one rule base can serve the next hour and the next week.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from evofuzzy.arrays import Floats, Integers
from evofuzzy.forecasting.design import Design
from evofuzzy.forecasting.every_lead import drift
from evofuzzy.forecasting.every_lead.errors import (
    WATCHED_TAIL,
    ErrorDistribution,
    RecentErrors,
    Sample,
)
from evofuzzy.forecasting.every_lead.outlook import Outlook
from evofuzzy.forecasting.every_lead.regression import LeadRegression
from evofuzzy.forecasting.every_lead.shape import Shape
from evofuzzy.forecasting.grid import microseconds
from evofuzzy.forecasting.inputs.effects import Effects, leading
from evofuzzy.forecasting.inputs.examples import Examples, Kind, Sensitivity, matrix, named
from evofuzzy.forecasting.inputs.history import History
from evofuzzy.forecasting.inputs.recent import (
    FEWEST_DAYS,
    REACH_DAYS,
    WEATHER,
    Decomposition,
    Recent,
)
from evofuzzy.forecasting.schedule import Pairs, Rolling
from evofuzzy.models.method import Predictor

RECIPE = "recent"
#: Bridge days and eves depend on the days after them.
DAYS_AFTER = 4
_MONITORED_A_DAY = 8


@dataclass(frozen=True)
class LinearPart:
    """All that comes before the rules. `ordinary` is the deviation of the excess in training."""

    names: list[str]
    effects: Effects
    ordinary: float
    regression: LeadRegression

    def decomposition(self, history: History, design: Design) -> Decomposition:
        return Decomposition(history, design, self.effects, self.ordinary)

    def examples(
        self,
        parts: Decomposition,
        pairs: Pairs,
        nudges: Mapping[str, float] | None = None,
        foreseen: Floats | None = None,
    ) -> Examples:
        return self.examples_of(Recent(parts, pairs, nudges or {}, foreseen))

    def examples_of(self, recent: Recent) -> Examples:
        inputs, parts, pairs = named(recent.inputs(), self.names), recent.parts, recent.pairs
        X = matrix(inputs)
        line, units = self.regression.predict(X, pairs.leads, parts.history.phase[pairs.rows])
        return Examples(inputs, X, parts.scale, recent.bases + line, units)

    def scenarios(self, parts: Decomposition, pairs: Pairs) -> tuple[Floats | None, Floats | None]:
        """The weather's mean effect in its scenarios, and each one's departure from that; if any."""
        if self.effects.climate is None:
            return None, None
        effects = self.effects.climate.scenarios(parts.history, parts.themes[WEATHER], pairs)
        return (mean := effects.mean(axis=0)), effects - mean

    def to_dict(self) -> dict[str, Any]:
        return {
            "inputs": self.names,
            "effects": self.effects.to_dict(),
            "ordinary_excess": self.ordinary,
            "regression": self.regression.to_dict(),
        }

    @classmethod
    def from_dict(cls, stored: Mapping[str, Any]) -> "LinearPart":
        return cls(
            list(stored["inputs"]),
            Effects.from_dict(stored["effects"]),
            float(stored["ordinary_excess"]),
            LeadRegression.from_dict(stored["regression"]),
        )


class Monitored(NamedTuple):
    """Past forecasts about three hours apart, which show how the model is doing.

    `rows` lie `stride` steps apart. `pairs` are those of them that can be made and checked.
    """

    rows: Integers
    stride: int
    pairs: Pairs

    @classmethod
    def of(cls, history: History, design: Design, first: int, last: int) -> "Monitored":
        data, day = history.data, history.per_day
        stride = next(n for n in range(max(day // _MONITORED_A_DAY, 1), 0, -1) if day % n == 0)
        # Which rows are taken must not depend on where the history starts.
        phase = int(data.stamps[0]) // microseconds(data.step)
        first = max(first, 0)
        rows = np.arange(first + -(first + phase) % stride, last + 1, stride)
        pairs = design.schedule.monitored(data, rows)
        usable = (pairs.origins >= FEWEST_DAYS * day) & ~np.isnan(data.load[rows])
        return cls(rows, stride, pairs.take(usable))

    def recent(self, history: History, errors: Floats) -> RecentErrors:
        """From the `errors` of its pairs."""
        return RecentErrors(history, self.rows, self.by_row(errors), self.stride)

    def by_row(self, values: Floats) -> Floats:
        """From values for its pairs, along the last axis."""
        result = np.full((*values.shape[:-1], len(self.rows)), np.nan)
        result[..., np.searchsorted(self.rows, self.pairs.rows)] = values
        return result


@dataclass(frozen=True)
class EveryLead:
    """A `Strategy`. With `overlap_only`, it learns from the rows that have weather alone."""

    design: Design
    linear: LinearPart
    errors: ErrorDistribution
    shape: Shape
    overlap_only: bool = False
    follows_drift: bool = True
    gives_intervals = True

    @property
    def names(self) -> list[str]:
        return self.linear.names

    @property
    def weather(self) -> Sequence[str]:
        return [each.name for each in self.linear.effects.variables if not each.mix]

    @property
    def needed(self) -> int:
        return FEWEST_DAYS * self.design.per_day

    @property
    def reach(self) -> tuple[int, int]:
        day, lag = self.design.per_day, self.design.lag
        return (REACH_DAYS + drift.DRIFT_DAYS) * day + 2 * lag, DAYS_AFTER * day

    def examples(self, history: History, pairs: Pairs) -> Examples:
        return self.linear.examples_of(self.recent(history, pairs))

    def recent(self, history: History, pairs: Pairs) -> Recent:
        parts = self.linear.decomposition(history, self.design)
        return Recent(parts, pairs, {}, self.linear.scenarios(parts, pairs)[0])

    def _usual_bounds(
        self, history: History, pairs: Pairs, examples: Examples, outputs: Floats
    ) -> Floats:
        """The 90 % interval around a predictor's `outputs`, if recent errors were as usual."""
        nothing = np.empty(0, int)
        sizes, terms = RecentErrors(history, nothing, nothing * 1.0, 1).sizes(
            pairs, self.errors.hourly
        )
        reaches = self.shape.reaches(self.linear.regression.scores(examples.X), terms)
        medians = examples.bases + examples.units * outputs
        sample = Sample(history, pairs, self.design.scale, medians, sizes * examples.units, reaches)
        return self.errors.bounds(sample, [90])

    def sensitivity(self, history: History, pairs: Pairs) -> Sensitivity:
        linear, parts = self.linear, self.linear.decomposition(history, self.design)
        nudged = {}
        for variable in leading(linear.effects.variables):
            step = float(10 ** np.floor(np.log10(variable.deviation / 2)))
            nudged[variable.name] = step, linear.examples(parts, pairs, {variable.name: step})
        hidden: tuple[Kind, ...] = "effect", "flag", "exog", "lead"
        examples = linear.examples(parts, pairs)
        return Sensitivity(
            examples,
            linear.regression.slopes(pairs.leads, history.phase[pairs.rows]),
            hidden,
            nudged,
            {name: parts.weather[name].past[pairs.rows] for name in nudged},
            partial(self._usual_bounds, history, pairs, examples),
        )

    def forecasts(
        self, history: History, pairs: Pairs, predictor: Predictor, levels: Sequence[float]
    ) -> Floats:
        return self.outlook(history, pairs, predictor).figures(self.design.settings.point, levels)

    def outlook(self, history: History, pairs: Pairs, predictor: Predictor) -> Outlook:
        design, linear = self.design, self.linear
        oldest = pairs.origins.min() - drift.DRIFT_DAYS * history.per_day - history.per_day
        monitored = Monitored.of(history, design, oldest, pairs.origins.max())
        both, past = monitored.pairs.joined(pairs), len(monitored.pairs.rows)
        parts = linear.decomposition(history, design)
        foreseen, departures = linear.scenarios(parts, pairs)
        examples = linear.examples(parts, both, foreseen=foreseen)
        outputs, scores = predictor.predict(examples.X), linear.regression.scores(examples.X)
        errors = (examples.targets(history.data.load[both.rows]) - outputs)[:past]
        if self.follows_drift:
            terms = drift.terms(history, both.rows, scores)
            update = drift.Drift(
                monitored.pairs, terms[:past], errors, monitored.stride, history.per_day
            )
            corrections = update.corrections(self._updated(history, pairs), terms[past:])
            outputs[past:] += corrections * self._relevance(pairs.leads)
        recent = monitored.recent(history, errors)
        sizes, terms = recent.sizes(both, self.errors.hourly)
        medians, reaches = (
            examples.bases + examples.units * outputs,
            self.shape.reaches(scores, terms),
        )
        whole = Sample(history, both, design.scale, medians, sizes * examples.units, reaches)
        made, sample = whole.take(slice(past)), whole.take(slice(past, None))
        low, high = self.errors.limits(made.pairs.leads, [100 - 200 * WATCHED_TAIL])
        misses = monitored.by_row(np.array([made.errors < low, made.errors > high]))
        feedback = recent.feedback(pairs, misses) ** self._relevance(pairs.leads)
        return Outlook(replace(sample, reaches=sample.reaches * feedback), self.errors, departures)

    def _updated(self, history: History, pairs: Pairs) -> Integers:
        """Drift is worked out once a day: at the issue, or else at midnight."""
        if not isinstance(self.design.schedule, Rolling):
            return pairs.origins
        return pairs.origins - (history.slot[pairs.origins] + 1) % history.per_day

    def _relevance(self, leads: Integers) -> Floats:
        """Monitored errors say less about a lead that is unlike their own."""
        span = self.design.schedule.monitored_leads(self.design.lag, self.design.per_day)
        ratios = leads / leads.clip(*span)
        return np.asarray(np.sqrt(np.minimum(ratios, 1 / ratios)))

    def to_dict(self) -> dict[str, Any]:
        rest = {"errors": self.errors.to_dict(), "overlap_only": self.overlap_only}
        return self.linear.to_dict() | rest | {"shape": self.shape.to_dict()}

    @classmethod
    def from_dict(cls, design: Design, stored: Mapping[str, Any]) -> "EveryLead":
        errors, shape = (
            ErrorDistribution.from_dict(stored["errors"]),
            Shape.from_dict(stored["shape"]),
        )
        return cls(
            design, LinearPart.from_dict(stored), errors, shape, bool(stored["overlap_only"])
        )
