"""A fitted load model: what it forecasts, and its file."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd

from evofuzzy.arrays import Floats
from evofuzzy.errors import InputError
from evofuzzy.forecasting import readiness
from evofuzzy.forecasting.dataset import Dataset
from evofuzzy.forecasting.design import Design
from evofuzzy.forecasting.every_lead.strategy import RECIPE, EveryLead
from evofuzzy.forecasting.fixed_lag.strategy import FixedLag
from evofuzzy.forecasting.grid import spell, times_of
from evofuzzy.forecasting.inputs.history import History
from evofuzzy.forecasting.inputs.like_days import Trailing
from evofuzzy.forecasting.learning import outcomes
from evofuzzy.forecasting.schedule import Daily, Pairs, Rolling, schedule_of
from evofuzzy.forecasting.screened import Screened
from evofuzzy.forecasting.settings import ForecastSettings
from evofuzzy.forecasting.strategy import Strategy
from evofuzzy.forecasting.training_range import TrainingRange
from evofuzzy.models.files import model_text, opened
from evofuzzy.models.method import Predictor
from evofuzzy.models.registry import MODELS
from evofuzzy.series.screening.suspects import CAUSES
from evofuzzy.threads import one_thread

# A load that was negative this recently, as after solar panels went up, may be so again.
_NEGATIVE_DAYS = 28
# Gaps are filled from the three weeks before them, so a longer one leaves nothing to go by.
_BLIND_DAYS = 21
_PAIRS_AT_ONCE = 100_000


@dataclass(frozen=True)
class LoadModel:
    """`rules` and `sizes` describe the predictor, for people.

    `reading` holds the options with which its files were read, so that new ones are read alike.
    `suspect` overrules the setting of that name, and is not stored.
    """

    method: str
    strategy: Strategy
    predictor: Predictor
    seen: TrainingRange
    rules: list[dict[str, Any]]
    sizes: list[dict[str, Any]]
    reading: Mapping[str, Any] = field(default_factory=dict)
    suspect: str | None = None

    @property
    def design(self) -> Design:
        return self.strategy.design

    @property
    def names(self) -> list[str]:
        return self.strategy.names

    @property
    def memory(self) -> int:
        """The steps before the newest load on which the next forecast can draw."""
        return self.strategy.reach[0] + 2 * self.design.per_day

    def screened(self, data: Dataset) -> Screened:
        if self.suspect is None:
            return self.design.screened(data)
        return Screened.of(data, replace(self.design.settings, suspect=self.suspect))

    def test(
        self,
        data: Dataset,
        first: int,
        stop: int | None = None,
        levels: Sequence[float] | None = None,
    ) -> pd.DataFrame:
        """`actual`, `forecast` and bounds for the rows from `first` up to `stop` or the last load.

        Each is forecast a whole horizon ahead, or by the daily issue that `issued` then names. If
        any actual is suspect, the column `suspect` says why.
        """
        data, schedule = self.design.aligned(data), self.design.schedule
        pairs = schedule.tested(data, np.arange(first, data.newest + 1 if stop is None else stop))
        if pairs.rows[0] < self.design.lag + self.strategy.needed:
            raise self._too_short()
        readiness.warn(readiness.check_test(self.strategy, *self.around(data, pairs)))
        screened = self.screened(data)
        result = self._in_parts(screened, pairs, levels)
        result.insert(0, "actual", data.load[pairs.rows])
        if isinstance(schedule, Daily):
            result["issued"] = times_of(pairs.issued, data.start.tz)
        if (causes := screened.causes()[pairs.rows]).any():
            result["suspect"] = np.array(CAUSES)[causes]
        return result

    def by_lead(self, data: Dataset, first: int, stop: int) -> pd.DataFrame:
        """`actual`, `forecast` and `lead` for those rows, or a sample of them, at several leads."""
        data = self.design.aligned(data)
        pairs = self.design.schedule.by_lead(data, np.arange(first, stop))
        screened = self.screened(data)
        forecasts = self._in_parts(screened, pairs, ())["forecast"].to_numpy()
        return outcomes(screened.known_at(), pairs, forecasts)

    def next_steps(
        self,
        data: Dataset,
        levels: Sequence[float] | None = None,
        issue_at: str | None = None,
        newest: int | None = None,
    ) -> pd.DataFrame:
        """The forecast and its bounds for each step of the issue that is due."""
        return self.forecasts(*self.ahead(self.design.aligned(data), issue_at, newest), levels)

    def schedule(self, issue_at: str | None) -> Rolling | Daily:
        """The model's own, or a daily one at another time."""
        settings = self.design.settings
        if issue_at is None:
            return self.design.schedule
        horizon = settings.horizon if settings.issue_at else ForecastSettings.horizon
        return schedule_of(replace(settings, issue_at=issue_at, horizon=horizon), self.design.step)

    def ahead(
        self, data: Dataset, issue_at: str | None = None, newest: int | None = None
    ) -> tuple[History, Pairs]:
        """The forecasts that are due after the last measured load, checked for what they need.

        Later rows bring other columns' future values. `newest` is the row to take for the last load.
        """
        design, schedule = self.design, self.schedule(issue_at)
        newest = data.newest if newest is None else newest
        if newest + 1 < design.lag + self.strategy.needed:
            raise self._too_short()
        longest = schedule.longest_lead(data)
        spare = longest + 2 * design.per_day + self.strategy.reach[1]
        start = max(newest - self.memory, 0)
        start = _last_measured(data, start)
        data = data.window(start, newest + 1 + spare)
        pairs = schedule.following(data, newest - start)
        if schedule != design.schedule:
            self._check_issue_time(str(issue_at), int(pairs.leads[-1]))
        if pairs.origins[0] + 1 < design.lag + self.strategy.needed:
            raise self._too_short()
        if (unused := newest - start - int(pairs.origins[0])) > 0:
            issued = times_of(pairs.issued[:1], data.start.tz)[0].isoformat()
            readiness.warn(
                [
                    f"This forecast is issued at {issued}, and leaves the last {unused} load(s) unused."
                ]
            )
        trusted = self._trusted(data, int(pairs.origins[0]))
        history, moved = self.around(trusted, pairs)
        given = (history, moved) if trusted is data else self.around(data, pairs)
        readiness.warn(readiness.check_gaps(self.strategy, *given))
        readiness.warn(readiness.check_ranges(self.strategy, self.seen, history, moved))
        return history, moved

    def _trusted(self, data: Dataset, origin: int) -> Dataset:
        """`data` without what is suspect at the `origin`, which one warning reports."""
        if self.design.version == 1 and self.suspect is None:
            if findings := Screened.of(data, self.design.settings).findings(origin):
                cure = "This older model takes them as they are, unless you give --suspect mask."
                readiness.warn([f"{findings} {cure}"])
            return data
        screened = self.screened(data)
        trusted, lately = screened.known_at(origin), max(origin - _BLIND_DAYS * data.per_day, 0)
        if trusted is not data and np.isnan(trusted.load[lately : origin + 1]).all():
            raise InputError(
                f"No load of the last {_BLIND_DAYS} days can be trusted. {screened.findings(origin)} "
                "Correct the data, or take it as it is with --suspect keep."
            )
        readiness.warn(screened.warnings(origin))
        return trusted

    def _check_issue_time(self, issue_at: str, longest: int) -> None:
        design, own = self.design, self.design.settings.issue_at
        if longest <= design.lag and own is None:
            return
        fitted = f"issues at {own}" if own else f"leads up to {spell(design.lag * design.step)}"
        cause = (
            f"The model was fitted for {fitted}, but this issue is at {issue_at} and reaches "
            f"{spell(longest * design.step)} ahead"
        )
        cure = f"Fit a model with --issue-at {issue_at}."
        if longest > design.lag and (design.recipe != RECIPE or design.lag < design.per_day):
            raise InputError(f"{cause}. {cure}")
        readiness.warn([f"{cause}, so its errors are larger than its intervals say. {cure}"])

    def _too_short(self) -> InputError:
        needed = spell((self.design.lag + self.strategy.needed) * self.design.step)
        return InputError(f"There is too little history: this model needs at least {needed}.")

    def around(self, data: Dataset, pairs: Pairs) -> tuple[History, Pairs]:
        """The part of `data` that can matter to `pairs`, and those pairs counted within it."""
        before, after = self.strategy.reach
        start = _last_measured(data, max(int(pairs.rows[0]) - before, 0))
        start = min(start, max(int(pairs.origins.min()), 0))
        history = self.design.history(data.window(start, int(pairs.rows[-1]) + 1 + after))
        return history, pairs.moved(-start)

    def _in_parts(
        self, screened: Screened, pairs: Pairs, levels: Sequence[float] | None
    ) -> pd.DataFrame:
        """Each part sees the data as it was judged at its origins."""
        size = _PAIRS_AT_ONCE if self.design.version > 1 else len(pairs.rows)
        periods = screened.periods(pairs.origins)
        order, frames = np.argsort(periods, kind="stable"), []
        for period in np.split(order, np.flatnonzero(np.diff(periods[order])) + 1):
            data = screened.known_at(int(pairs.origins[period].max()))
            parts = (pairs.take(period[at : at + size]) for at in range(0, len(period), size))
            frames += [self.forecasts(*self.around(data, part), levels) for part in parts]
        result = pd.concat(frames)
        return result if (np.diff(order) > 0).all() else result.iloc[np.argsort(order)]

    def forecasts(
        self, history: History, pairs: Pairs, levels: Sequence[float] | None
    ) -> pd.DataFrame:
        with one_thread():
            values = self.strategy.forecasts(
                history, pairs, self.predictor, levels := self.levels(levels)
            )
        values = self.floored(values, history, pairs)
        data, first = history.data, int(pairs.rows[0])
        if (np.diff(pairs.rows) == 1).all():
            index = data.window(first, first + len(pairs.rows)).times
        else:
            index = data.times[pairs.rows]
        return pd.DataFrame(values.T, index, _columns(tuple(levels)).view())

    def levels(self, asked: Sequence[float] | None) -> Sequence[float]:
        """Checked, or else those of the fit."""
        given = (
            self.design.settings
            if asked is None
            else ForecastSettings.from_mapping({"levels": asked})
        )
        if given.levels and not self.strategy.gives_intervals:
            raise InputError("This model was fitted without levels, so it gives no intervals.")
        return given.levels

    def floored(self, values: Floats, history: History, pairs: Pairs) -> Floats:
        """No lower than zero, for a load that never was."""
        if self.design.version == 1 or self.seen.ranges["load"][0] < 0:
            return values
        below = Trailing((history.data.load < 0) * 1.0)
        never = below.mean(pairs.origins, _NEGATIVE_DAYS * history.per_day) == 0
        return np.where(never & (values <= 0), 0.0, values)

    def sized(self, rules: int) -> "LoadModel":
        """This model with the search's best rule base of that many rules in place of its own."""
        for size in self.sizes:
            if len(size["rules"]) == rules:
                predictor = MODELS[self.method].restore(size["predictor"])
                return replace(self, predictor=predictor, rules=size["rules"])
        counts = ", ".join(str(len(size["rules"])) for size in self.sizes) or "none"
        raise InputError(f"The search kept no model with {rules} rules. It has: {counts}.")

    def to_json(self) -> str:
        stored = {
            "reading": dict(self.reading),
            "design": self.design.to_dict(),
            "inputs": self.names,
            "rules": self.rules,
            "predictor": self.predictor.to_dict(),
            **self.strategy.to_dict(),
            "training_range": asdict(self.seen),
            "sizes": self.sizes,
        }
        return model_text("load", self.method, stored)

    @classmethod
    def from_json(cls, text: str | bytes, name: str) -> "LoadModel":
        """`name` is the file's, for messages."""
        with opened(text, name, "load") as stored:
            design = Design.from_dict(stored["design"])
            strategy = EveryLead if design.recipe == RECIPE else FixedLag
            return cls(
                stored["method"],
                strategy.from_dict(design, stored),
                MODELS[stored["method"]].restore(stored["predictor"]),
                TrainingRange(
                    **stored["experience" if stored["format"] == 1 else "training_range"]
                ),
                list(stored["rules"]),
                list(stored["sizes"]),
                dict(stored["reading"]),
            )


def _last_measured(data: Dataset, row: int) -> int:
    """At or before `row`, or else the first of all. A history starts with a load."""
    if not np.isnan(data.load[row]):
        return row
    measured = np.flatnonzero(~np.isnan(data.load))
    return int(measured[max(int(np.searchsorted(measured, row)) - 1, 0)])


@lru_cache(maxsize=16)
def _columns(levels: tuple[float, ...]) -> pd.Index:
    return pd.Index(column_names(levels))


def column_names(levels: Sequence[float]) -> list[str]:
    """`forecast`, then `lower` and `upper` for the first level, and `lower_80` and so on."""
    suffixes = [f"_{level:g}" if index else "" for index, level in enumerate(levels)]
    return ["forecast", *(side + suffix for suffix in suffixes for side in ("lower", "upper"))]
