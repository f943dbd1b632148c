"""Everything that turns data into a model's inputs and target, fixed on the training period."""

import datetime
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from evofuzzy.arrays import Floats, Integers
from evofuzzy.errors import InputError
from evofuzzy.forecasting.features import RECIPES
from evofuzzy.forecasting.grid import DAY, numbers, step_of
from evofuzzy.forecasting.history import History
from evofuzzy.forecasting.inputs import Input, Layout, spell
from evofuzzy.forecasting.settings import ForecastSettings, duration
from evofuzzy.forecasting.transform import SoftLog
from evofuzzy.series import calendar

_KNOTS = (0.6, 0.9)
_SEASONAL_DAYS = 360


def extra_columns(settings: ForecastSettings) -> list[str]:
    """The columns that the data must hold beside the load."""
    by_column = settings.holidays is not None and not calendar.is_region(settings.holidays)
    return list(dict.fromkeys([*settings.exog, *([str(settings.holidays)] if by_column else [])]))


def lag_steps(settings: ForecastSettings, step: pd.Timedelta) -> int:
    """The steps from the newest known load to the end of the horizon."""
    lag = 0
    for key in "horizon", "delay":
        steps, rest = divmod(pd.Timedelta(duration(getattr(settings, key), key)), step)
        if rest:
            raise InputError(
                f"{key} is {getattr(settings, key)}, which is no whole number of the data's steps "
                f"of {spell(step)}."
            )
        lag += steps
    return int(lag)


@dataclass(frozen=True)
class Design:
    """`zone` is that of the training times, if they had one, and `clock` the one people follow."""

    settings: ForecastSettings
    recipe: str
    step: pd.Timedelta
    zone: str | None
    clock: str | None
    layout: Layout

    @classmethod
    def of(cls, training: pd.DataFrame, settings: ForecastSettings, recipe: str) -> "Design":
        if settings.holidays in set(extra_columns(settings)) - set(training):
            raise InputError(
                f"holidays is {settings.holidays!r}, which is neither a column of the data nor a "
                "region such as GB-ENG or AU-NSW."
            )
        training = numbers(training, ["load", *extra_columns(settings)])
        times, load = training.index, training["load"].to_numpy()
        step = step_of(times)
        knots = {}
        for name in settings.exog:
            values = training[name].dropna()
            if values.empty:
                raise InputError(f"The column {name!r} is empty in the training period.")
            if not values.isin([0, 1]).all():
                knots[name] = np.quantile(values, _KNOTS).tolist()
        seasonal = times[-1] - times[0] >= _SEASONAL_DAYS * DAY
        layout = Layout(lag_steps(settings, step), SoftLog.suited_to(load), seasonal, knots)
        return cls(settings, recipe, step, _zone_name(times), _clock(load, times, settings), layout)

    @property
    def lag(self) -> int:
        return self.layout.lag

    @property
    def first_row(self) -> int:
        """The first row that has enough history to be forecast."""
        return int(self.lag + RECIPES[self.recipe].days * (DAY // self.step))

    def check_times(self, times: pd.DatetimeIndex) -> None:
        if (times.tz is None) != (self.zone is None):
            raise InputError(
                f"The model learnt from times in {self.zone}, but these have no zone. Give it with "
                "--timezone."
                if self.zone
                else "The model learnt from times without a zone, but these have one, from offsets "
                "in the data or from --timezone. Remove it, or fit on times with a zone."
            )
        if (step := step_of(times)) != self.step:
            raise InputError(
                f"The model's step is {spell(self.step)}, but the data's is {spell(step)}. "
                "Resample the data, or fit another model."
            )

    def history(self, frame: pd.DataFrame) -> History:
        """`frame` is regular, and starts with a measured load."""
        self.check_times(frame.index)
        frame = numbers(frame, ["load", *extra_columns(self.settings)])
        for name in self.settings.exog:
            if frame[name].isna().all():
                raise InputError(f"The column {name!r} is empty.")
        frame = frame.tz_convert(self.zone) if self.zone else frame
        return History.of(frame, self.step, self.settings.exog, self.settings.holidays, self.clock)

    def inputs(
        self, history: History, rows: Integers, names: Collection[str] | None = None
    ) -> list[Input]:
        """The named inputs in that order, or all that the recipe offers."""
        offered = RECIPES[self.recipe].inputs(history, rows, self.layout)
        wanted = {each.name: each for each in offered if names is None or each.name in names}
        return [wanted[name] for name in (wanted if names is None else names)]

    def targets(self, history: History, rows: Integers, load: Floats) -> Floats:
        """`load` at `rows`, as the model learns it."""
        if not RECIPES[self.recipe].relative:
            return load
        return self.layout.scale.apply(load) - self._bases(history, rows)

    def loads(self, history: History, rows: Integers, targets: Floats) -> Floats:
        """The inverse of `targets`."""
        if not RECIPES[self.recipe].relative:
            return targets
        return self.layout.scale.undo(targets + self._bases(history, rows))

    def _bases(self, history: History, rows: Integers) -> Floats:
        return self.layout.scale.apply(history.load[rows - self.lag])

    def to_dict(self) -> dict[str, Any]:
        return {
            "settings": self.settings.to_mapping(),
            "recipe": self.recipe,
            "step_seconds": int(self.step.total_seconds()),
            "zone": self.zone,
            "clock": self.clock,
            "knee": self.layout.scale.knee,
            "seasonal": self.layout.seasonal,
            "knots": self.layout.knots,
        }

    @classmethod
    def from_dict(cls, stored: Mapping[str, Any]) -> "Design":
        settings = ForecastSettings.from_mapping(stored["settings"])
        step, scale = pd.Timedelta(seconds=stored["step_seconds"]), SoftLog(float(stored["knee"]))
        layout = Layout(lag_steps(settings, step), scale, stored["seasonal"], stored["knots"])
        if stored["recipe"] not in RECIPES:
            raise KeyError(stored["recipe"])
        return cls(settings, stored["recipe"], step, stored["zone"], stored["clock"], layout)


def matrix(inputs: list[Input]) -> Floats:
    return np.column_stack([each.values for each in inputs])


def _zone_name(times: pd.DatetimeIndex) -> str | None:
    if times.tz is None:
        return None
    named = getattr(times.tz, "key", None) or getattr(times.tz, "zone", None)
    return str(named or datetime.timezone(times[0].utcoffset()))


def _clock(load: Floats, times: pd.DatetimeIndex, settings: ForecastSettings) -> str | None:
    region = settings.holidays if calendar.is_region(settings.holidays or "") else None
    if region is not None:
        calendar.public_holidays(region)
    if settings.clock is not None:
        if settings.clock.lower() == "none":
            return None
        calendar.check_zone(settings.clock)
        return settings.clock
    clock = region and calendar.region_clock(region)
    if not clock or step_of(times) == DAY:
        return None
    if times.tz is None:
        return clock if calendar.follows_clock(load, times, clock) else None
    # Times in UTC say nothing of the place. Any other zone does, unless it is the region's own.
    apart = np.abs(calendar.local_times(times, clock) - times.tz_localize(None)).min()
    return clock if _zone_name(times) == "UTC" or apart <= pd.Timedelta(minutes=30) else None
