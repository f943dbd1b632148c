"""A fitted load model: what it forecasts, and its file."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from evofuzzy.arrays import Floats, Integers
from evofuzzy.errors import EvofuzzyWarning, InputError
from evofuzzy.forecasting.calibration import Calibration
from evofuzzy.forecasting.design import Design, extra_columns, matrix
from evofuzzy.forecasting.experience import Experience
from evofuzzy.forecasting.grid import DAY, grid, numbers
from evofuzzy.forecasting.history import History
from evofuzzy.forecasting.inputs import spell
from evofuzzy.forecasting.settings import ForecastSettings
from evofuzzy.models.files import model_text, opened
from evofuzzy.models.method import Predictor
from evofuzzy.models.registry import MODELS
from evofuzzy.search.pool import one_thread

# Inputs and recent errors together reach back less far than this beyond the lag.
_RELEVANT_DAYS = 70
_LONGEST_WEATHER_GAP = pd.Timedelta(hours=3)


@dataclass(frozen=True)
class LoadModel:
    """`names` are the predictor's inputs. `rules` and `sizes` describe it, for people.

    `reading` holds the options with which its files were read, so that new ones are read alike.
    Frames given to it are regular, as `grid.regular` makes them.
    """

    method: str
    design: Design
    names: list[str]
    predictor: Predictor
    calibration: Calibration | None
    experience: Experience
    rules: list[dict[str, Any]]
    sizes: list[dict[str, Any]]
    reading: Mapping[str, Any] = field(default_factory=dict)

    def test(
        self, frame: pd.DataFrame, first: int, levels: Sequence[float] | None = None
    ) -> pd.DataFrame:
        """`actual`, `forecast` and bounds from row `first` on, each from a whole lag before."""
        frame, cut = self._relevant(frame, first)
        if first - cut < self.design.first_row:
            raise self._too_short()
        rows = np.arange(first - cut, len(frame))
        result = self.forecasts(frame, rows, np.full(len(rows), self.design.lag), levels)
        result.insert(0, "actual", numbers(frame, ["load"])["load"].iloc[rows])
        scored = numbers(frame, list(self.design.settings.exog)).iloc[rows][
            result["actual"].notna()
        ]
        for name, missing in scored.isna().sum().items():
            if missing:
                warnings.warn(
                    f"{name} is missing at {missing:,} of the {len(scored):,} times tested, and was "
                    "filled from earlier values. That makes the errors larger.",
                    EvofuzzyWarning,
                    stacklevel=2,
                )
        return result

    def next_steps(
        self, frame: pd.DataFrame, levels: Sequence[float] | None = None
    ) -> pd.DataFrame:
        """The forecast and its bounds for each step up to the horizon."""
        frame, rows, leads = self.ahead(frame)
        return self.forecasts(frame, rows, leads, levels)

    def ahead(self, frame: pd.DataFrame) -> tuple[pd.DataFrame, Integers, Integers]:
        """`frame` up to the horizon; the rows to forecast; and their leads over the newest load.

        Forecasts start after the last measured load. Later rows bring other columns' future values.
        """
        design, columns = self.design, extra_columns(self.design.settings)
        design.check_times(frame.index)
        frame = numbers(frame, ["load", *columns])
        newest = int(np.flatnonzero(frame["load"].notna())[-1])
        if newest + 1 < design.first_row:
            raise self._too_short()
        frame = frame.reindex(grid(frame.index[0], design.step, periods=newest + 1 + design.lag))
        frame, cut = self._relevant(frame, newest + 1)
        rows = np.arange(newest + 1 - cut, len(frame))
        self._check_future(frame.iloc[rows], columns)
        week = frame.iloc[max(rows[0] - 7 * (DAY // design.step), 0) : rows[0]]
        for name, missing in week[["load", *design.settings.exog]].isna().sum().items():
            if missing:
                warnings.warn(
                    f"{missing} of the last week's {len(week)} values of {name} are missing, and "
                    "were filled from earlier ones. The forecast may be less accurate than usual.",
                    EvofuzzyWarning,
                    stacklevel=2,
                )
        for doubt in self.experience.doubts(frame.iloc[max(rows[0] - 1 - DAY // design.step, 0) :]):
            warnings.warn(doubt, EvofuzzyWarning, stacklevel=2)
        return frame, rows, rows - rows[0] + 1

    def _check_future(self, future: pd.DataFrame, columns: list[str]) -> None:
        for name in columns:
            missing = future[name].isna()
            if not missing.any():
                continue
            longest = missing.groupby((~missing).cumsum()).sum().max() * self.design.step
            cause = (
                f"{name} is missing for {missing.sum()} of the {len(future)} steps to forecast, "
                f"from {future.index[missing][0].isoformat()} on."
            )
            if longest > _LONGEST_WEATHER_GAP or missing.all():
                raise InputError(
                    f"{cause} Give its future values up to {future.index[-1].isoformat()}, in rows "
                    "with an empty load or in a file of their own."
                )
            warnings.warn(f"{cause} They were filled in.", EvofuzzyWarning, stacklevel=2)

    def _too_short(self) -> InputError:
        needed = spell(self.design.first_row * self.design.step)
        return InputError(f"There is too little history: this model needs at least {needed}.")

    def _relevant(self, frame: pd.DataFrame, first: int) -> tuple[pd.DataFrame, int]:
        """`frame` without the rows too old to matter from `first` on, and how many those were."""
        oldest = first - 3 * self.design.lag - _RELEVANT_DAYS * (DAY // self.design.step)
        measured = np.flatnonzero(frame["load"].iloc[: max(oldest, 0) + 1].notna())
        cut = int(measured[-1]) if len(measured) else 0
        return frame.iloc[cut:], cut

    def forecasts(
        self, frame: pd.DataFrame, rows: Integers, leads: Integers, levels: Sequence[float] | None
    ) -> pd.DataFrame:
        """The forecasts of `rows`, each made `leads` steps earlier."""
        if levels is None:
            levels = self.design.settings.levels
        levels = ForecastSettings.from_mapping({"levels": levels}).levels
        if levels and self.calibration is None:
            raise InputError("This model was fitted without levels, so it gives no intervals.")
        history, scale = self.design.history(frame), self.design.layout.scale
        raw = plain_forecasts(self.design, history, self.names, self.predictor)
        offsets: Floats = np.zeros((1, len(rows)))
        if self.calibration is not None:
            errors = scale.apply(numbers(frame, ["load"])["load"].to_numpy()) - scale.apply(raw)
            offsets = self.calibration.offsets(history, errors, rows, leads, list(levels))
        values = scale.undo(scale.apply(raw[rows]) + offsets)
        return pd.DataFrame(dict(zip(column_names(levels), values)), index=frame.index[rows])

    def sized(self, rules: int) -> "LoadModel":
        """This model with the search's best rule base of that many rules in place of its own."""
        for size in self.sizes:
            if len(size["rules"]) == rules:
                predictor = MODELS[self.method].restore(size["predictor"])
                return replace(self, predictor=predictor, rules=size["rules"])
        counts = ", ".join(str(len(size["rules"])) for size in self.sizes) or "none"
        raise InputError(f"The search kept no model with {rules} rules. It has: {counts}.")

    def to_json(self) -> str:
        stored = {
            "reading": dict(self.reading),
            "design": self.design.to_dict(),
            "inputs": self.names,
            "rules": self.rules,
            "predictor": self.predictor.to_dict(),
            "calibration": self.calibration and self.calibration.to_dict(),
            "experience": asdict(self.experience),
            "sizes": self.sizes,
        }
        return model_text("load", self.method, stored)

    @classmethod
    def from_json(cls, text: str | bytes, name: str) -> "LoadModel":
        """`name` is the file's, for messages."""
        with opened(text, name, "load") as stored:
            calibration = stored["calibration"] and Calibration.from_dict(stored["calibration"])
            return cls(
                stored["method"],
                Design.from_dict(stored["design"]),
                list(stored["inputs"]),
                MODELS[stored["method"]].restore(stored["predictor"]),
                calibration,
                Experience(**stored["experience"]),
                list(stored["rules"]),
                list(stored["sizes"]),
                dict(stored["reading"]),
            )


def column_names(levels: Sequence[float]) -> list[str]:
    """`forecast`, then `lower` and `upper` for the first level, and `lower_80` and so on."""
    suffixes = [f"_{level:g}" if index else "" for index, level in enumerate(levels)]
    return ["forecast", *(side + suffix for suffix in suffixes for side in ("lower", "upper"))]


def plain_forecasts(
    design: Design, history: History, names: list[str], predictor: Predictor
) -> Floats:
    """The predictor's own forecast of each row, a whole lag ahead; NaN where history is lacking."""
    rows = np.arange(design.first_row, len(history.load))
    with one_thread():
        outputs = predictor.predict(matrix(design.inputs(history, rows, names)))
    return np.concatenate([np.full(design.first_row, np.nan), design.loads(history, rows, outputs)])
