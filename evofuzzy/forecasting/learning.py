"""What both strategies do to hand their inputs to a learning method, and what they get back."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from evofuzzy.arrays import Flags, Floats, Integers
from evofuzzy.errors import InputError
from evofuzzy.forecasting.dataset import Dataset
from evofuzzy.forecasting.design import VERSION
from evofuzzy.forecasting.inputs.examples import Examples
from evofuzzy.forecasting.inputs.history import History
from evofuzzy.forecasting.schedule import Pairs
from evofuzzy.forecasting.strategy import Strategy
from evofuzzy.models.method import Learnt, Table
from evofuzzy.models.registry import MODELS
from evofuzzy.search.protocol import Plan
from evofuzzy.selection.registry import SELECTORS

SELECTION_ROWS = 20_000
MOST_ROWS = 400_000
_FEWEST_DAYS = 7
_FEWEST_ROWS = 28


@dataclass(frozen=True)
class Learning:
    """How to learn: a method and a selector, by name, with their settings; and a seed.

    `version` is that of the design, and is lower only to go on with a run of an older format.
    """

    method: str
    settings: Any
    selector: str
    selector_settings: Any
    seed: int
    version: int = VERSION

    @classmethod
    def usual(cls, method: str = "default", seed: int = 0, **settings: Any) -> "Learning":
        """`method` with its own selector, and its defaults for whatever `settings` leave out."""
        selector = MODELS[method].selector
        return cls(
            method,
            MODELS[method].settings.from_mapping(settings),
            selector,
            SELECTORS[selector].settings(),
            seed,
        )


@dataclass(frozen=True)
class WeatherCheck:
    """The mean absolute error on the same held-out forecasts, with the weather and without."""

    with_weather: float
    without_weather: float
    used: bool

    @property
    def gain(self) -> float:
        return 1 - self.with_weather / (self.without_weather or 1.0)


@dataclass(frozen=True)
class Trained:
    """A fitted strategy, and the `pairs` of the `history` that its predictor learnt from.

    `held_out` has `actual` and `forecast` by time for training rows that were kept from a like
    model, and `held_out_by_lead` the same with their `lead`, for several leads. `median_sum` is
    the sum of the median forecasts of the training period, as a share of that of the load.
    """

    strategy: Strategy
    learnt: Learnt
    history: History
    pairs: Pairs
    held_out: pd.DataFrame = field(default_factory=pd.DataFrame)
    held_out_by_lead: pd.DataFrame = field(default_factory=pd.DataFrame)
    weather_check: WeatherCheck | None = None
    median_sum: float = 1.0


def outcomes(data: Dataset, pairs: Pairs, forecasts: Floats) -> pd.DataFrame:
    """`actual`, `forecast` and `lead` in steps, by time."""
    columns = {"actual": data.load[pairs.rows], "forecast": forecasts, "lead": pairs.leads}
    return pd.DataFrame(columns, data.times[pairs.rows])


def selected(examples: Examples, load: Floats, learning: Learning) -> Plan[list[str]]:
    """The names of the inputs that the selector keeps."""
    select = SELECTORS[learning.selector].select
    chosen = yield from select(examples.X, examples.targets(load), learning.selector_settings)
    return [examples.inputs[column].name for column in chosen]


def table_of(examples: Examples, history: History, rows: Integers) -> Table:
    inputs = examples.inputs
    groups: dict[str, list[int]] = {}
    for column, each in sorted(enumerate(inputs), key=lambda pair: pair[1].rank):
        if each.premise is not None:
            groups.setdefault(each.premise, []).append(column)
    return Table(
        examples.X,
        examples.targets(history.data.load[rows]),
        [each.name for each in inputs],
        ages=(rows[-1] - rows) / history.per_day,
        premises=list(groups.values()),
        consequents=[column for column, each in enumerate(inputs) if each.consequent],
    )


def training_rows(training: Dataset, usable: Flags, first: int) -> Integers:
    """The newest `usable` rows from `first` on, if they are enough to learn from."""
    rows = np.flatnonzero(usable)
    rows = rows[rows >= first][-MOST_ROWS:]
    needed, day = max(_FEWEST_DAYS * training.per_day, _FEWEST_ROWS), training.per_day
    if len(rows) < needed:
        raise InputError(
            f"There is too little history: the training period has {len(training) / day:.1f} days, "
            f"with {np.sum(~np.isnan(training.load)):,} usable values, and this model needs "
            f"{(first + needed) / day:.0f} days that are measured throughout. "
            "Give more data, or test later."
        )
    if np.nanmin(training.load) == np.nanmax(training.load):
        raise InputError("The load never changes in the training period. Is it the right column?")
    return rows
