"""What to forecast, and how to test it."""

import re
from dataclasses import dataclass, fields
from datetime import timedelta

from evofuzzy.errors import InputError
from evofuzzy.settings import Settings, setting

_UNITS = {"min": 1, "m": 1, "minute": 1, "h": 60, "hour": 60, "d": 1440, "day": 1440, "w": 10_080}
_LONGEST_REACH = timedelta(days=31)


def duration(text: str, key: str) -> timedelta:
    """Text such as 30min, 24h or 2d. `key` names it in errors."""
    match = re.fullmatch(r"(\d{1,6}(?:\.\d+)?) ?([a-z]+?)s?", text.strip().lower())
    if match is None or match[2] not in _UNITS:
        raise InputError(f"{key} must be a duration such as 30min, 24h or 2d, not {text!r}.")
    return timedelta(minutes=float(match[1]) * _UNITS[match[2]])


@dataclass(frozen=True)
class ForecastSettings(Settings):
    horizon: str = setting("24h", "how far ahead to forecast, such as 1h, 24h or 2d")
    delay: str = setting("0h", "how late the load data arrives; no input is newer than this")
    holidays: str | None = setting(
        None, "a region such as AU-NSW or GB-ENG, or a column that is not 0 on holidays"
    )
    exog: tuple[str, ...] = setting((), "a column to use as an input, such as temperature")
    clock: str | None = setting(
        None, "the zone whose clock people follow, or none; by default worked out from holidays"
    )
    levels: tuple[float, ...] = setting((90.0,), "prediction intervals to give, in percent")

    def __post_init__(self) -> None:
        super().__post_init__()
        if not duration(self.horizon, "horizon"):
            raise InputError("horizon must be longer than zero.")
        if duration(self.horizon, "horizon") + duration(self.delay, "delay") > _LONGEST_REACH:
            raise InputError(f"horizon and delay must add up to {_LONGEST_REACH.days}d at most.")
        if len(set(self.exog)) < len(self.exog) or "load" in self.exog:
            raise InputError("exog must name each column once, and not the load.")
        for level in self.levels:
            if not 1 <= level <= 99.9:
                raise InputError(
                    f"levels are percentages from 1 to 99.9, such as 90, not {level:g}."
                )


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
