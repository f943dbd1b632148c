"""Suspect values among successive weather forecasts, judged by the forecasts before them."""

import numpy as np
import pandas as pd

from evofuzzy.arrays import Flags, Floats, Integers

_MEMORY, _FEWEST = 100, 5
_FAR = 5.0
_FLAT_VALUES, _FLAT_HOURS = 4, 12


def judge_vintages(rows: Integers, published: Integers, values: Floats, per_day: int) -> Flags:
    """Marks each value of a forecast that never changes, and each that is far out of range.

    A quantity such as rain, whose forecasts are often flat, is left alone.
    """
    table = pd.DataFrame({"row": rows, "value": values, "size": np.abs(values)}).groupby(published)
    lowest, highest = table.min(), table.max()
    long = (table.size() >= _FLAT_VALUES) & (
        24 * (highest - lowest)["row"] >= _FLAT_HOURS * per_day
    )
    flat = long & (lowest["value"] == highest["value"])
    lively = flat.shift(fill_value=False).rolling(_MEMORY, _FEWEST).mean() < 0.1
    usual = highest["size"].shift().rolling(_MEMORY, _FEWEST).quantile(0.9, "lower")
    limits = (_FAR * usual).where(lively & (usual > 0)).mask(flat & lively, -1.0)
    return np.asarray(np.abs(values) > limits.to_numpy()[table.ngroup().to_numpy()])
