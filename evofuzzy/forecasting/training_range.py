"""What a model has seen in training, so that it can say when new data is nothing like it."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from evofuzzy.arrays import Floats
from evofuzzy.numerals import number

# A value is strange beyond this share of the range outside it, and a jump beyond this many rare ones.
_MARGIN = 0.25
_JUMPS = 2.5


@dataclass(frozen=True)
class TrainingRange:
    """The `ranges` of the load and each weather column, and a `jump` of the load from one step to
    the next that one in 200 exceeds.
    """

    ranges: Mapping[str, list[float]]
    jump: float

    @classmethod
    def of(cls, columns: Mapping[str, Floats]) -> "TrainingRange":
        ranges = {name: [float(np.nanmin(v)), float(np.nanmax(v))] for name, v in columns.items()}
        jumps = pd.Series(columns["load"]).diff().abs()
        return cls(ranges, float(np.nan_to_num(jumps.quantile(0.995))))

    def departures(
        self, time_of: Callable[[int], pd.Timestamp], recent: Mapping[str, Floats]
    ) -> Iterator[str]:
        """What is strange in the `recent` values of each column, whose rows have these times."""
        for name, values in recent.items():
            low, high = self.ranges[name]
            beyond = np.nan_to_num(
                np.abs(values - (low + high) / 2) - (0.5 + _MARGIN) * (high - low)
            )
            if beyond[row := int(beyond.argmax())] > 0:
                yield (
                    f"{name} is {number(values[row])} at {time_of(row).isoformat()}, but the model "
                    f"learnt from {number(low)} to {number(high)}. Check the value and its unit."
                )
        load = recent["load"]
        low, high = self.ranges["load"]
        if (
            len(load) > 1
            and low <= load[-2] <= high
            and abs(load[-1] - load[-2]) > _JUMPS * self.jump > 0
        ):
            yield (
                f"The newest load jumps from {number(load[-2])} to {number(load[-1])}, and "
                "the whole forecast rests on it. If that reading is wrong or incomplete, remove it."
            )
