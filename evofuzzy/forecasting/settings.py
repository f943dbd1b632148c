"""What to forecast, and how to test it."""

import re
from dataclasses import dataclass, fields
from datetime import timedelta

from evofuzzy.errors import InputError
from evofuzzy.series.options import SUSPECT
from evofuzzy.settings import Settings, setting

_UNITS = {"min": 1, "m": 1, "minute": 1, "h": 60, "hour": 60, "d": 1440, "day": 1440, "w": 10_080}
_LONGEST_REACH = timedelta(days=31)


def duration(text: str, key: str) -> timedelta:
    """Text such as 30min, 24h or 2d. `key` names it in errors."""
    match = re.fullmatch(r"(\d{1,6}(?:\.\d+)?) ?([a-z]+?)s?", text.strip().lower())
    if match is None or match[2] not in _UNITS:
        raise InputError(f"{key} must be a duration such as 30min, 24h or 2d, not {text!r}.")
    return timedelta(minutes=float(match[1]) * _UNITS[match[2]])


def time_of_day(text: str, key: str) -> timedelta:
    """Text such as 09:00, as the time since midnight."""
    match = re.fullmatch(r"([01]?\d|2[0-3]):([0-5]\d)(?::00)?", text.strip())
    if match is None:
        raise InputError(f"{key} must be a time of day from 00:00 to 23:59, not {text!r}.")
    return timedelta(hours=int(match[1]), minutes=int(match[2]))


@dataclass(frozen=True)
class ForecastSettings(Settings):
    horizon: str = setting("24h", "how far ahead to forecast, such as 1h, 24h or 2d")
    delay: str = setting("0h", "how late the load data arrives; no load is newer than this")
    issue_at: str | None = setting(
        None, "issue a forecast daily at this time, such as 09:00, to the end of the next day"
    )
    holidays: tuple[str, ...] = setting(
        (),
        "a region such as AU-NSW or GB-ENG, a column that is not 0 on holidays, a file of dates, "
        "or a date",
        path=True,
    )
    exog: tuple[str, ...] = setting((), "a column that is known ahead, such as a weather forecast")
    observed: tuple[str, ...] = setting(
        (), "a column that is known only up to the issue, such as measured weather"
    )
    vintage: str | None = setting(
        None, "the column with the time at which each row of exog was published"
    )
    clock: str | None = setting(
        None, "the zone whose clock people follow, or none; by default worked out from holidays"
    )
    point: str = setting(
        "median", "what the forecast estimates: median or mean", choices=("median", "mean")
    )
    suspect: str = setting(
        "mask", "readings that look wrong: mask them as missing, or keep them", choices=SUSPECT
    )
    levels: tuple[float, ...] = setting((90.0,), "prediction intervals to give, in percent")

    def __post_init__(self) -> None:
        super().__post_init__()
        horizon = duration(self.horizon, "horizon")
        if not horizon:
            raise InputError("horizon must be longer than zero.")
        if horizon + duration(self.delay, "delay") > _LONGEST_REACH:
            raise InputError(f"horizon and delay must add up to {_LONGEST_REACH.days}d at most.")
        if self.issue_at is not None:
            time_of_day(self.issue_at, "issue_at")
            if horizon % timedelta(days=1):
                raise InputError(
                    f"horizon counts whole calendar days once issue_at is given, so it cannot be "
                    f"{self.horizon}. Leave it out to forecast the next day."
                )
        for key, names in ("exog", self.exog), ("observed", self.observed):
            if len(set(names)) < len(names) or "load" in names:
                raise InputError(f"{key} must name each column once, and not the load.")
        if both := set(self.exog) & set(self.observed):
            raise InputError(
                f"observed and exog both name {min(both)!r}. A column is either known ahead or not."
            )
        if self.vintage is not None and self.vintage in ("load", *self.weather):
            raise InputError("vintage is the column of publication times, not one of values.")
        for level in self.levels:
            if not 1 <= level <= 99.9:
                raise InputError(
                    f"levels are percentages from 1 to 99.9, such as 90, not {level:g}."
                )

    @property
    def weather(self) -> tuple[str, ...]:
        return (*self.exog, *self.observed)


@dataclass(frozen=True)
class TestedSettings(ForecastSettings):
    test_from: str | None = setting(None, "the first time to test on, such as 2015-10-01")

    def untested(self) -> ForecastSettings:
        """The part that belongs to a model."""
        return ForecastSettings(**{f.name: getattr(self, f.name) for f in fields(ForecastSettings)})


@dataclass(frozen=True)
class BacktestSettings(Settings):
    refit: str = setting("30d", "how often the model is fitted anew")
    refit_generations: int = setting(
        4, "generations of each refit, which starts from the first fit", low=0
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if duration(self.refit, "refit") < timedelta(days=1):
            raise InputError("refit must be at least 1d.")
