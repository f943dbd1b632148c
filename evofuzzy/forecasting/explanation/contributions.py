"""Which rules fired for a forecast, and what each contributed."""

from typing import Any

import numpy as np
import pandas as pd

from evofuzzy.errors import InputError
from evofuzzy.forecasting.dataset import Dataset
from evofuzzy.forecasting.explanation.themes import themes
from evofuzzy.forecasting.grid import moment
from evofuzzy.forecasting.inputs.history import History
from evofuzzy.forecasting.model import LoadModel
from evofuzzy.forecasting.schedule import Pairs
from evofuzzy.fuzzy.tsk import TSKSystem


def explain(
    model: LoadModel, data: Dataset, time: Any = None, issue_at: str | None = None, by: str = "rule"
) -> pd.DataFrame:
    """For each of the next steps, or just for `time`, past or future: its themes, or a row a rule."""
    if by not in ("rule", "theme"):
        raise InputError(f"by must be 'rule' or 'theme', not {by!r}.")
    data = model.design.aligned(data)
    when = None if time is None else moment(time, data.times, "The time to explain")
    refusal = InputError(f"{time} is not a step that this data lets the model forecast.")
    if when is not None and when <= data.times[data.newest]:
        pairs = model.schedule(issue_at).tested(data, np.flatnonzero(data.times == when))
        if not len(pairs.rows) or pairs.origins[0] < model.strategy.needed:
            raise refusal
        history, pairs = model.around(model.screened(data).known_at(int(pairs.origins[0])), pairs)
    else:
        history, pairs = model.ahead(data, issue_at)
        pairs = pairs if when is None else pairs.take(history.data.times[pairs.rows] == when)
        if not len(pairs.rows):
            raise refusal
    if by == "theme":
        return themes(model, history, pairs).rename_axis("time").reset_index()
    return _by_rule(model, history, pairs)


def _by_rule(model: LoadModel, history: History, pairs: Pairs) -> pd.DataFrame:
    """`firing` is the rule's weight, `load` what it alone would forecast, and `contribution` its part
    of the forecast. With the row for the correction by recent errors, the parts add up to
    `forecast`. `left` and `right` show how far the rules disagree, which is not a probability.
    """
    if not isinstance(system := model.predictor, TSKSystem):
        raise InputError(f"The {model.method} model cannot split a forecast among rules.")
    forecasts = model.forecasts(history, pairs, ())["forecast"]
    examples = model.strategy.examples(history, pairs)
    X = examples.X
    firings, plain = system.shares(X), examples.loads(system.predict(X))
    loads = examples.loads(system.consequents(X).T).T
    # Rules are averaged on the soft-log scale; spreading that small difference keeps the sum exact.
    parts = firings * (loads + (plain - (firings * loads).sum(axis=1))[:, None])
    left, right = (examples.loads(end) for end in system.interval(X))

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
