"""What every kind of load model fixes on its training period."""

import datetime
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from evofuzzy.errors import InputError
from evofuzzy.forecasting.dataset import Dataset
from evofuzzy.forecasting.grid import DAY, spell
from evofuzzy.forecasting.inputs.history import History
from evofuzzy.forecasting.inputs.transform import SoftLog
from evofuzzy.forecasting.schedule import Daily, Rolling, schedule_of
from evofuzzy.forecasting.screened import Screened
from evofuzzy.forecasting.settings import ForecastSettings
from evofuzzy.series import calendar
from evofuzzy.series.clock import check_zone, follows_clock, local_times, region_clock

#: A model of version 1 forecasts as those of file format 1 always did: it may go below zero, and
#: takes weather of a longer step for weather with gaps.
VERSION = 2
SEASONAL_DAYS = 360
_KNOTS = (0.6, 0.9)


@dataclass(frozen=True)
class Design:
    """`zone` is that of the training times, if they had one, and `clock` the one people follow.

    `lag` is the longest lead. `seasonal` says that the training period covered a year. `knots` has,
    for each `exog` column that is not a flag, two values at which a fixed lag's inputs bend.
    """

    settings: ForecastSettings
    recipe: str
    step: pd.Timedelta
    zone: str | None
    clock: str | None
    lag: int
    scale: SoftLog
    seasonal: bool
    knots: Mapping[str, list[float]]
    version: int

    @classmethod
    def of(
        cls, training: Dataset, settings: ForecastSettings, recipe: str, version: int = VERSION
    ) -> "Design":
        if settings.vintage and not settings.exog:
            raise InputError("vintage dates the values of exog, but there are none. Give --exog.")
        knots = {}
        for name in settings.weather:
            dated = training.vintages.get(name)
            values = training.columns[name] if dated is None else dated.values
            values = values[~np.isnan(values)]
            if not len(values):
                raise InputError(f"The column {name!r} is empty in the training period.")
            if name in settings.exog and dated is None and not np.isin(values, (0, 1)).all():
                knots[name] = np.quantile(values, _KNOTS).tolist()
        times = training.times
        return cls(
            settings,
            recipe,
            training.step,
            _zone_name(times),
            _clock(training, settings),
            schedule_of(settings, training.step).longest_lead(training),
            SoftLog.suited_to(training.load),
            times[-1] - times[0] >= SEASONAL_DAYS * DAY,
            knots,
            version,
        )

    @cached_property
    def schedule(self) -> Rolling | Daily:
        return schedule_of(self.settings, self.step)

    @cached_property
    def per_day(self) -> int:
        return int(DAY // self.step)

    def aligned(self, data: Dataset) -> Dataset:
        """`data` in the model's zone, if the model can use it at all."""
        if (data.start.tz is None) != (self.zone is None):
            raise InputError(
                f"The model learnt from times in {self.zone}, but these have no zone. Give it with "
                "--timezone."
                if self.zone
                else "The model learnt from times without a zone, but these have one, from offsets "
                "in the data or from --timezone. Remove it, or fit on times with a zone."
            )
        if data.step != self.step:
            raise InputError(
                f"The model's step is {spell(self.step)}, but the data's is {spell(data.step)}. "
                "Resample the data, or fit another model."
            )
        return replace(data, start=data.start.tz_convert(self.zone)) if self.zone else data

    def screened(self, data: Dataset) -> Screened:
        """A model of version 1 takes every reading as it comes."""
        return Screened.of(data, self.settings) if self.version > 1 else Screened(data)

    def history(self, data: Dataset) -> History:
        return History.of(data, self.clock)

    def to_dict(self) -> dict[str, Any]:
        return {
            "version": self.version,
            "settings": self.settings.to_mapping(),
            "recipe": self.recipe,
            "step_seconds": int(self.step.total_seconds()),
            "zone": self.zone,
            "clock": self.clock,
            "lag": self.lag,
            "knee": self.scale.knee,
            "seasonal": self.seasonal,
            "knots": self.knots,
        }

    @classmethod
    def from_dict(cls, stored: Mapping[str, Any]) -> "Design":
        settings = ForecastSettings.from_mapping(stored["settings"])
        step = pd.Timedelta(seconds=stored["step_seconds"])
        schedule = schedule_of(settings, step)
        return cls(
            settings,
            stored["recipe"],
            step,
            stored["zone"],
            stored["clock"],
            schedule.lag if isinstance(schedule, Rolling) else int(stored["lag"]),
            SoftLog(float(stored["knee"])),
            stored["seasonal"],
            stored["knots"],
            stored.get("version", 1),
        )


def _zone_name(times: pd.DatetimeIndex) -> str | None:
    if times.tz is None:
        return None
    named = getattr(times.tz, "key", None) or getattr(times.tz, "zone", None)
    return str(named or datetime.timezone(times[0].utcoffset()))


def _clock(training: Dataset, settings: ForecastSettings) -> str | None:
    """The first region among the holidays says where the load is."""
    regions = [
        calendar.region_codes(name) for name in settings.holidays if calendar.is_region(name)
    ]
    if settings.clock is not None:
        if settings.clock.lower() == "none":
            return None
        check_zone(settings.clock)
        return settings.clock
    clock, times = region_clock(*regions[0]) if regions else None, training.times
    if not clock or training.step == DAY:
        return None
    if times.tz is None:
        return clock if follows_clock(training.load, times, clock) else None
    # Times in UTC say nothing of the place. Any other zone does, unless it is the region's own.
    apart = np.abs(local_times(times, clock) - times.tz_localize(None)).min()
    return clock if _zone_name(times) == "UTC" or apart <= pd.Timedelta(minutes=30) else None
