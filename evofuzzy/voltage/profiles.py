"""Load and wind over time, as shares of their peaks."""

import numpy as np
import pandas as pd

from evofuzzy.errors import InputError
from evofuzzy.search.protocol import generator
from evofuzzy.series.generated import synthetic_load
from evofuzzy.series.reading.reader import read_table
from evofuzzy.voltage.settings import ProfileSettings

_LARGEST_SHARE = 10.0


def read_profiles(settings: ProfileSettings, seed: int) -> pd.DataFrame:
    """`load` and `wind` on a regular grid. Steps that lack either are NaN, and are not simulated."""
    if settings.scenarios and settings.files:
        raise InputError("profiles.scenarios takes the place of profiles.files. Give one of them.")
    if settings.scenarios:
        times = pd.date_range("2023-01-01", periods=settings.scenarios, freq="30min", name="time")
        return pd.DataFrame({"load": 1.0, "wind": 1.0}, times)
    if not settings.files:
        return synthetic_profiles(settings.days, seed)
    frame = read_table(settings, ["wind"]).frame
    if frame.dropna().empty:
        raise InputError("The profiles have no step with both load and wind.")
    for name, column in frame.items():
        if column.abs().max() > _LARGEST_SHARE:
            raise InputError(
                f"The {name} profile reaches {column.abs().max():g}, but must be a share of the "
                "peak, such as 0.8. Divide it by its peak."
            )
    return frame


def synthetic_profiles(days: int, seed: int) -> pd.DataFrame:
    load = synthetic_load(days, seed=seed)["load"]
    gusts = generator(seed, 1).normal(size=len(load) + 200)
    weather = pd.Series(gusts).ewm(halflife=30).mean().to_numpy()[200:] / 0.107
    return pd.DataFrame({"load": load / load.max(), "wind": 1 / (1 + np.exp(1 - 1.6 * weather))})
