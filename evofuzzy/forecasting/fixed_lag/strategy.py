"""The predictor always looks the longest lead ahead, whichever step is forecast."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from evofuzzy.arrays import Floats, Integers
from evofuzzy.forecasting.design import Design
from evofuzzy.forecasting.fixed_lag.calibration import Calibration
from evofuzzy.forecasting.inputs.examples import Examples, Sensitivity, matrix, named
from evofuzzy.forecasting.inputs.filled import FilledHistory
from evofuzzy.forecasting.inputs.history import History
from evofuzzy.forecasting.inputs.lags import RECIPES
from evofuzzy.forecasting.schedule import Pairs
from evofuzzy.models.method import Predictor

# Inputs and recent errors together reach back less far than this beyond three lags.
_RELEVANT_DAYS = 70


def needed_steps(design: Design) -> int:
    return RECIPES[design.recipe].days * design.per_day


def examples_of(
    design: Design, history: FilledHistory, rows: Integers, names: list[str] | None
) -> Examples:
    recipe = RECIPES[design.recipe]
    inputs = named(recipe.inputs(history, rows, design), names)
    if not recipe.relative:
        return Examples(inputs, matrix(inputs))
    bases = design.scale.apply(history.load[rows - design.lag])
    return Examples(inputs, matrix(inputs), design.scale, bases)


@dataclass(frozen=True)
class FixedLag:
    """A `Strategy`. Without a `calibration` it gives no intervals."""

    design: Design
    names: list[str]
    calibration: Calibration | None

    @property
    def weather(self) -> Sequence[str]:
        return self.design.settings.exog

    @property
    def needed(self) -> int:
        return needed_steps(self.design)

    @property
    def reach(self) -> tuple[int, int]:
        # Weather of a longer step is interpolated toward its next value.
        after = self.design.per_day if self.design.version > 1 else 0
        return 3 * self.design.lag + _RELEVANT_DAYS * self.design.per_day, after

    @property
    def gives_intervals(self) -> bool:
        return self.calibration is not None

    def examples(self, history: History, pairs: Pairs) -> Examples:
        filled = FilledHistory.filling(history, self.design)
        return examples_of(self.design, filled, pairs.rows, self.names)

    def sensitivity(self, history: History, pairs: Pairs) -> Sensitivity:
        return Sensitivity(self.examples(history, pairs))

    def forecasts(
        self, history: History, pairs: Pairs, predictor: Predictor, levels: Sequence[float]
    ) -> Floats:
        design, scale = self.design, self.design.scale
        filled, first = FilledHistory.filling(history, design), design.lag + self.needed
        examples = examples_of(design, filled, np.arange(first, len(history)), self.names)
        plain = np.concatenate(
            [np.full(first, np.nan), examples.loads(predictor.predict(examples.X))]
        )
        offsets: Floats = np.zeros((1, len(pairs.rows)))
        if self.calibration is not None:
            errors = scale.apply(history.data.load) - scale.apply(plain)
            offsets = self.calibration.offsets(filled, errors, pairs.rows, pairs.leads, levels)
        return scale.undo(scale.apply(plain[pairs.rows]) + offsets)

    def to_dict(self) -> dict[str, Any]:
        return {"calibration": self.calibration and self.calibration.to_dict()}

    @classmethod
    def from_dict(cls, design: Design, stored: Mapping[str, Any]) -> "FixedLag":
        if design.recipe not in RECIPES:
            raise KeyError(design.recipe)
        calibration = stored["calibration"] and Calibration.from_dict(stored["calibration"])
        return cls(design, list(stored["inputs"]), calibration)
