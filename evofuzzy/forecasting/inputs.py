"""One input of a forecasting model, and what a recipe for inputs is told."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

import pandas as pd

from evofuzzy.arrays import Floats
from evofuzzy.forecasting.transform import SoftLog

# What a value means: load; soft-log load; a difference of that; a coordinate of the time of day or
# year on a circle; a share from 0 to 1; or something in an exogenous column's own unit.
Kind = Literal["load", "level", "change", "clock", "season", "flag", "exog"]


@dataclass(frozen=True)
class Input:
    """`premise` names the group with which the input may enter premises, and `rank` says how
    promising that is, 0 being best. A model's file refers to inputs by `name`, so the meaning of a
    name must never change.
    """

    name: str
    values: Floats
    kind: Kind
    premise: str | None = None
    rank: int = 0
    consequent: bool = True


@dataclass(frozen=True)
class Layout:
    """`lag` counts the steps from the newest known load to the time being forecast.

    `seasonal` says that the training period covered a year. `knots` has, for each exogenous column
    that is not a flag, the two values at which its effect may bend.
    """

    lag: int
    scale: SoftLog
    seasonal: bool
    knots: Mapping[str, list[float]]


def spell(duration: pd.Timedelta) -> str:
    """Such as "30 min", "24.5 h" or "7 d"."""
    minutes = duration / pd.Timedelta(minutes=1)
    if minutes > 1440 and minutes % 1440 == 0:
        return f"{minutes / 1440:.0f} d"
    return f"{minutes / 60:.6g} h" if minutes >= 60 and minutes % 15 == 0 else f"{minutes:.9g} min"
