"""The plan that fits a model at a fixed lag: select inputs, learn, calibrate."""

from dataclasses import replace

import numpy as np

from evofuzzy.arrays import Integers, spread_rows
from evofuzzy.errors import InputError
from evofuzzy.forecasting.dataset import Dataset
from evofuzzy.forecasting.design import Design
from evofuzzy.forecasting.fixed_lag.calibration import Calibration
from evofuzzy.forecasting.fixed_lag.strategy import FixedLag, examples_of, needed_steps
from evofuzzy.forecasting.inputs.examples import refuse_clashes
from evofuzzy.forecasting.inputs.filled import FilledHistory
from evofuzzy.forecasting.inputs.lags import RECIPES
from evofuzzy.forecasting.inputs.upsampling import upsampled
from evofuzzy.forecasting.learning import (
    SELECTION_ROWS,
    Learning,
    Trained,
    outcomes,
    selected,
    table_of,
    training_rows,
)
from evofuzzy.forecasting.model import LoadModel
from evofuzzy.models.method import Learnt, Table, held_out_rows
from evofuzzy.models.registry import MODELS
from evofuzzy.search.protocol import Plan

_KEEP_BACK_EVERY = 8


def fit_plan(
    training: Dataset, design: Design, learning: Learning, start: LoadModel | None
) -> Plan[Trained]:
    """Check the input now, and return the plan."""
    settings = design.settings
    if settings.observed or settings.vintage:
        raise InputError(
            f"The {learning.method} model takes all weather as known ahead. Only the default model "
            "uses --observed and --vintage."
        )
    usable = ~np.isnan(training.load)
    usable[design.lag :] &= ~np.isnan(training.load[: -design.lag])
    for name in settings.exog:
        given = training.columns[name] if design.version == 1 else upsampled(training, name, True)
        usable &= ~np.isnan(given)
    rows = training_rows(training, usable, design.lag + needed_steps(design))
    history = FilledHistory.filling(design.history(training), design)
    if settings.exog and start is None:
        offered = list(RECIPES[design.recipe].inputs(history, rows[:1], design))
        if not set(settings.exog) <= {each.name for each in offered}:
            raise InputError(
                f"The {learning.method} model uses no other columns. Leave out --exog."
            )
        refuse_clashes(offered, settings.exog)
    return _fit(history, design, rows, learning, start)


def _fit(
    history: FilledHistory,
    design: Design,
    rows: Integers,
    learning: Learning,
    start: LoadModel | None,
) -> Plan[Trained]:
    method, load, names = MODELS[learning.method], history.data.load, None
    if start is not None:
        names = start.names
    elif learning.selector != "none":
        sample = rows[spread_rows(len(rows), SELECTION_ROWS)]
        names = yield from selected(
            examples_of(design, history, sample, None), load[sample], learning
        )
    examples = examples_of(design, history, rows, names)
    table = replace(table_of(examples, history, rows), start=start.predictor if start else None)
    if design.settings.levels and not method.holds_out:
        learnt = yield from _learn_keeping_back(table, learning)
    else:
        learnt = yield from method.learn(table, learning.settings, learning.seed)

    pairs, strategy = (
        design.schedule.tested(history.data, rows),
        FixedLag(design, list(table.names), None),
    )
    if learnt.held_out is None:
        return Trained(strategy, learnt, history, pairs)
    predictor, unseen = learnt.held_out
    forecasts = examples.loads(predictor.predict(table.X))
    errors, held_out = np.full(len(load), np.nan), np.zeros(len(load), bool)
    errors[rows] = design.scale.apply(load[rows]) - design.scale.apply(forecasts)
    held_out[rows] = unseen
    # The published methods are left as published: only the relative recipe's model is corrected.
    calibration = Calibration.of(
        history, errors, held_out, design.lag, RECIPES[design.recipe].relative
    )
    scored = outcomes(history.data, pairs, forecasts)[unseen]
    return Trained(
        replace(strategy, calibration=calibration), learnt, history, pairs, scored, scored
    )


def _learn_keeping_back(table: Table, learning: Learning) -> Plan[Learnt]:
    """Learn without a few blocks, since a method that fits every row leaves none to calibrate on."""
    assert table.ages is not None
    # The oldest block goes first, because the newest says most about the future.
    back = held_out_rows(table.ages[0] - table.ages, _KEEP_BACK_EVERY)
    rest = replace(table, X=table.X[~back], y=table.y[~back], ages=table.ages[~back])
    learnt = yield from MODELS[learning.method].learn(rest, learning.settings, learning.seed)
    return replace(learnt, held_out=(learnt.predictor, back))
