"""Made-up profiles, as shares of their peaks."""

import numpy as np
import pandas as pd

from evofuzzy.arrays import Floats
from evofuzzy.search.protocol import generator
from evofuzzy.series.generated import synthetic_load
from evofuzzy.voltage.profiles.times import hours_of

_LATITUDE = np.radians(50)
_SETTLING_STEPS = 200


def synthetic_profiles(days: int, seed: int) -> pd.DataFrame:
    load = synthetic_load(days, seed=seed)["load"]
    sources = {name: synthetic_output(name, load.index, seed) for name in ("wind", "solar")}
    return pd.DataFrame({"load": load / load.max(), **sources})


def synthetic_output(source: str, times: pd.DatetimeIndex, seed: int) -> Floats:
    """Of wind, or of solar panels at 50 degrees north."""
    gusts = generator(seed, 1, *[1] * (source == "solar")).normal(size=len(times) + _SETTLING_STEPS)
    weather = pd.Series(gusts).ewm(halflife=30).mean().to_numpy()[_SETTLING_STEPS:] / 0.107
    if source == "wind":
        return np.asarray(1 / (1 + np.exp(1 - 1.6 * weather)))
    tilt = np.radians(-23.4) * np.cos(2 * np.pi * (times.day_of_year.to_numpy() + 10) / 365)
    turn = np.pi * (hours_of(times) / 12 - 1)
    height = np.sin(_LATITUDE) * np.sin(tilt) + np.cos(_LATITUDE) * np.cos(tilt) * np.cos(turn)
    return np.asarray(height.clip(0) ** 0.7 * (0.15 + 0.85 / (1 + np.exp(-1.6 * weather))))
