"""Which rules fired for a forecast, and what each contributed."""

from typing import Any

import numpy as np
import pandas as pd

from evofuzzy.arrays import Integers
from evofuzzy.errors import InputError
from evofuzzy.forecasting.design import matrix
from evofuzzy.forecasting.grid import moment
from evofuzzy.forecasting.model import LoadModel
from evofuzzy.fuzzy.tsk import TSKSystem


def explain(model: LoadModel, frame: pd.DataFrame, time: Any = None) -> pd.DataFrame:
    """A row for each rule and each of the next steps, or just for `time`, past or future.

    `firing` is the rule's weight, `load` what it alone would forecast, and `contribution` its part
    of the forecast. With the row for the correction by recent errors, the parts add up to
    `forecast`. `left` and `right` are the type-reduced interval, which is not a probability.
    """
    system, design = model.predictor, model.design
    if not isinstance(system, TSKSystem):
        raise InputError(f"The {model.method} model cannot split a forecast among rules.")
    when = None if time is None else moment(time, frame.index, "The time to explain")
    if when is not None and when <= frame["load"].last_valid_index():
        frame = frame.loc[:when]
        rows: Integers = np.flatnonzero(frame.index == when)
        leads: Integers = np.full(len(rows), design.lag)
    else:
        frame, rows, leads = model.ahead(frame)
        if when is not None:
            rows, leads = (part[frame.index[rows] == when] for part in (rows, leads))
    if not len(rows) or rows[0] < design.first_row:
        raise InputError(f"{time} is not a step that this data lets the model forecast.")

    history, forecasts = design.history(frame), model.forecasts(frame, rows, leads, ())["forecast"]
    X = matrix(design.inputs(history, rows, model.names))
    firings = system.shares(X)
    loads = np.column_stack([design.loads(history, rows, own) for own in system.consequents(X).T])
    plain = design.loads(history, rows, system.predict(X))
    # Rules are averaged on the soft-log scale; spreading that small difference keeps the sum exact.
    parts = firings * (loads + (plain - (firings * loads).sum(axis=1))[:, None])
    left, right = (design.loads(history, rows, end) for end in system.interval(X))

    lines = []
    for row, (stamp, forecast) in enumerate(forecasts.items()):
        whole = {"forecast": forecast, "left": left[row], "right": right[row]}
        for rule in np.argsort(-firings[row], kind="stable"):
            figures = firings[row, rule], loads[row, rule], parts[row, rule]
            lines.append(
                (stamp, str(rule + 1), model.rules[rule]["when"], *figures, *whole.values())
            )
        correction = np.nan, np.nan, forecast - plain[row]
        lines.append((stamp, "correction", "from recent errors", *correction, *whole.values()))
    return pd.DataFrame(
        lines, columns=["time", "rule", "when", "firing", "load", "contribution", *whole]
    )
