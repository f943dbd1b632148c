"""What a model has seen in training, so that it can say when new data is nothing like it."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from evofuzzy.numerals import number

# A value is strange beyond this share of the range outside it, and a jump beyond this many rare ones.
_MARGIN = 0.25
_JUMPS = 2.5


@dataclass(frozen=True)
class Experience:
    """The `ranges` of the load and each exogenous column, and a `jump` of the load from one step to
    the next that one in 200 exceeds.
    """

    ranges: Mapping[str, list[float]]
    jump: float

    @classmethod
    def of(cls, training: pd.DataFrame) -> "Experience":
        ranges = {str(name): [float(v.min()), float(v.max())] for name, v in training.items()}
        return cls(ranges, float(np.nan_to_num(training["load"].diff().abs().quantile(0.995))))

    def doubts(self, recent: pd.DataFrame) -> Iterator[str]:
        """What is strange in the rows around a forecast's origin."""
        for name, (low, high) in self.ranges.items():
            beyond = (recent[name] - (low + high) / 2).abs() - (0.5 + _MARGIN) * (high - low)
            if beyond.max() > 0:
                when = beyond.idxmax()
                yield (
                    f"{name} is {number(recent[name][when])} at {when.isoformat()}, but the model "
                    f"learnt from {number(low)} to {number(high)}. Check the value and its unit."
                )
        load = recent["load"].loc[: recent["load"].last_valid_index()]
        if len(load) > 1 and abs(load.iloc[-1] - load.iloc[-2]) > _JUMPS * self.jump > 0:
            yield (
                f"The newest load jumps from {number(load.iloc[-2])} to {number(load.iloc[-1])}, and "
                "the whole forecast rests on it. If that reading is wrong or incomplete, remove it."
            )
