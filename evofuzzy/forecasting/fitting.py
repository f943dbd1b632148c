"""The plan that fits a load model: select inputs, learn, calibrate, describe."""

from collections import Counter
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from evofuzzy.arrays import Flags, Floats, Integers, spread_rows
from evofuzzy.errors import InputError
from evofuzzy.forecasting.calibration import Calibration
from evofuzzy.forecasting.design import Design, extra_columns, lag_steps, matrix
from evofuzzy.forecasting.experience import Experience
from evofuzzy.forecasting.features import RECIPES
from evofuzzy.forecasting.grid import DAY, grid, numbers, step_of
from evofuzzy.forecasting.history import History
from evofuzzy.forecasting.inputs import Input
from evofuzzy.forecasting.model import LoadModel
from evofuzzy.forecasting.settings import ForecastSettings
from evofuzzy.forecasting.wording import describe_rules
from evofuzzy.fuzzy.tsk import TSKSystem
from evofuzzy.models.method import Learnt, Table, held_out_rows
from evofuzzy.models.registry import MODELS
from evofuzzy.search.protocol import Plan
from evofuzzy.selection.registry import SELECTORS

_FEWEST_DAYS = 7
_FEWEST_ROWS = 28
_MOST_ROWS = 400_000
_SELECTION_ROWS = 20_000
_KEEP_BACK_EVERY = 8


@dataclass(frozen=True)
class Learning:
    """How to learn: a method and a selector, by name, with their settings; and a seed."""

    method: str
    settings: Any
    selector: str
    selector_settings: Any
    seed: int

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
class Fitted:
    """The model; its search's best score by generation; and its inputs on some training rows.

    `held_out` has `actual` and `forecast` for the training rows that calibrated the intervals.
    """

    model: LoadModel
    history: Floats
    inputs: list[Input]
    held_out: pd.DataFrame


def training_period(
    frame: pd.DataFrame, first_test: int, settings: ForecastSettings
) -> pd.DataFrame:
    """What is known at the origin of the first test row, so that no test forecast sees its future."""
    return frame.iloc[: max(first_test - lag_steps(settings, step_of(frame.index)) + 1, 0)]


def fit_plan(
    training: pd.DataFrame,
    settings: ForecastSettings,
    learning: Learning,
    start: LoadModel | None = None,
) -> Plan[Fitted]:
    """Check the regular frame `training` now, and return the plan that learns from it.

    With `start`, its inputs are kept, and the search goes on from its predictor.
    """
    if len(training) < 2:
        raise InputError("There is too little history: nothing comes before the test period.")
    recipe = MODELS[learning.method].inputs
    design = start.design if start else Design.of(training, settings, recipe)
    known = numbers(training, ["load", *settings.exog]).notna()
    usable = known.all(axis=1) & known["load"].shift(design.lag, fill_value=False)
    rows = np.flatnonzero(usable.to_numpy())
    rows = rows[rows >= design.first_row][-_MOST_ROWS:]
    per_day = DAY // design.step
    needed = max(_FEWEST_DAYS * per_day, _FEWEST_ROWS)
    if len(rows) < needed:
        raise InputError(
            f"There is too little history: the training period has {usable.size / per_day:.1f} "
            f"days, with {known['load'].sum():,} values, and this model needs "
            f"{(design.first_row + needed) / per_day:.0f} whole days. Give more data, or test later."
        )
    if training["load"].min() == training["load"].max():
        raise InputError("The load never changes in the training period. Is it the right column?")
    if settings.exog and start is None:
        _check_exog(design, training.index[0], learning.method)
    return _fit(training, design, rows, learning, start)


def _check_exog(design: Design, start: pd.Timestamp, method: str) -> None:
    """Inputs are known by name, so a column must be among them, and be the only one so called."""
    times = grid(start, design.step, periods=design.first_row + 2)
    history = design.history(pd.DataFrame(1.0, times, ["load", *extra_columns(design.settings)]))
    offered = RECIPES[design.recipe].inputs(history, np.array([design.first_row]), design.layout)
    counts = Counter(each.name for each in offered)
    if not all(name in counts for name in design.settings.exog):
        raise InputError(f"The {method} model uses no other columns. Leave out --exog.")
    if clashes := [name for name in design.settings.exog if counts[name] > 1]:
        raise InputError(
            f"The model has an input of its own called {clashes[0]!r}. Rename that column; or, if "
            "it marks holidays, give it as --holidays."
        )


def _fit(
    training: pd.DataFrame,
    design: Design,
    rows: Integers,
    learning: Learning,
    start: LoadModel | None,
) -> Plan[Fitted]:
    method, history = MODELS[learning.method], design.history(training)
    names = start.names if start else (yield from _select(design, history, rows, learning))
    inputs = design.inputs(history, rows, names)
    table = _table(inputs, design.targets(history, rows, history.load[rows]), rows, history.per_day)
    table = replace(table, start=start.predictor if start else None)
    shown = spread_rows(len(rows), _SELECTION_ROWS)
    inputs = [replace(each, values=each.values[shown]) for each in inputs]

    if design.settings.levels and not method.holds_out:
        learnt = yield from _learn_keeping_back(table, learning)
    else:
        learnt = yield from method.learn(table, learning.settings, learning.seed)

    calibration, held_out = None, pd.DataFrame(columns=["actual", "forecast"], dtype=float)
    if learnt.held_out is not None:
        predictor, unseen = learnt.held_out
        forecasts = design.loads(history, rows, predictor.predict(table.X))
        calibration = _calibrate(design, history, rows, forecasts, unseen)
        both = {"actual": history.load[rows], "forecast": forecasts}
        held_out = pd.DataFrame(both, index=training.index[rows])[unseen]

    def worded(predictor: Any) -> list[dict[str, Any]]:
        if isinstance(predictor, TSKSystem):
            return describe_rules(predictor, inputs, design, history, rows[shown])
        return list(predictor.describe(table.names)) if hasattr(predictor, "describe") else []

    sizes = [
        {"score": float(score), "rules": worded(one), "predictor": one.to_dict()}
        for score, one in learnt.front
        if np.isfinite(score)
    ]
    model = LoadModel(
        learning.method,
        design,
        list(table.names),
        learnt.predictor,
        calibration,
        Experience.of(numbers(training, ["load", *design.settings.exog])),
        worded(learnt.predictor),
        sizes,
    )
    return Fitted(model, learnt.history, inputs, held_out)


def _select(
    design: Design, history: History, rows: Integers, learning: Learning
) -> Plan[list[str] | None]:
    if learning.selector == "none":
        return None
    rows = rows[spread_rows(len(rows), _SELECTION_ROWS)]
    candidates = design.inputs(history, rows)
    names, X = [each.name for each in candidates], matrix(candidates)
    del candidates
    y = design.targets(history, rows, history.load[rows])
    chosen = yield from SELECTORS[learning.selector].select(X, y, learning.selector_settings)
    return [names[column] for column in chosen]


def _table(inputs: list[Input], y: Floats, rows: Integers, per_day: int) -> Table:
    groups: dict[str, list[int]] = {}
    for column, each in sorted(enumerate(inputs), key=lambda pair: pair[1].rank):
        if each.premise is not None:
            groups.setdefault(each.premise, []).append(column)
    return Table(
        matrix(inputs),
        y,
        [each.name for each in inputs],
        ages=(rows[-1] - rows) / per_day,
        premises=list(groups.values()),
        consequents=[column for column, each in enumerate(inputs) if each.consequent],
    )


def _learn_keeping_back(table: Table, learning: Learning) -> Plan[Learnt]:
    """Learn without a few blocks, since a method that fits every row leaves none to calibrate on."""
    assert table.ages is not None
    # The oldest block goes first, because the newest says most about the future.
    back = held_out_rows(table.ages[0] - table.ages, _KEEP_BACK_EVERY)
    rest = replace(table, X=table.X[~back], y=table.y[~back], ages=table.ages[~back])
    learnt = yield from MODELS[learning.method].learn(rest, learning.settings, learning.seed)
    return replace(learnt, held_out=(learnt.predictor, back))


def _calibrate(
    design: Design, history: History, rows: Integers, forecasts: Floats, unseen: Flags
) -> Calibration:
    scale = design.layout.scale
    errors, held_out = np.full(len(history.load), np.nan), np.zeros(len(history.load), bool)
    errors[rows] = scale.apply(history.load[rows]) - scale.apply(forecasts)
    held_out[rows] = unseen
    # The published methods are left as published: only the relative recipe's model is corrected.
    return Calibration.of(history, errors, held_out, design.lag, RECIPES[design.recipe].relative)
