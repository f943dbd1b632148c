"""The profiles' clock."""

import numpy as np
import pandas as pd

from evofuzzy.arrays import Floats


def hours_a_step(times: pd.DatetimeIndex) -> float:
    """A single step is taken for half an hour."""
    gaps = times[1:] - times[:-1]
    return float(gaps.min() / pd.Timedelta(hours=1)) if len(gaps) else 0.5


def hours_of(times: pd.DatetimeIndex) -> Floats:
    """The time of day."""
    return np.asarray(times.hour + times.minute / 60, float)
