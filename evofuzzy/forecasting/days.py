"""Each day's peak and energy, and the chance that the load passes a rating."""

import math
from collections.abc import Sequence

import numpy as np
import pandas as pd

from evofuzzy.errors import InputError
from evofuzzy.forecasting.dataset import Dataset
from evofuzzy.forecasting.every_lead.strategy import EveryLead
from evofuzzy.forecasting.grid import HOUR
from evofuzzy.forecasting.model import LoadModel, column_names
from evofuzzy.forecasting.quantiles import bound_probabilities
from evofuzzy.threads import one_thread

_PATHS = 1920


def next_days(
    model: LoadModel,
    data: Dataset,
    levels: Sequence[float] | None = None,
    issue_at: str | None = None,
    rating: float | None = None,
) -> pd.DataFrame:
    """A row for each calendar day that the issue reaches, about the `hours` of it that are forecast.

    A peak is likely to lie above the highest of the steps' forecasts, so all figures come from paths.
    """
    if not isinstance(model.strategy, EveryLead):
        raise InputError(
            "Only a default model of this version gives peaks and energy. Fit one anew."
        )
    if rating is not None and not math.isfinite(rating):
        raise InputError(f"rating must be a load in the unit of the data, not {rating}.")
    levels = model.levels(levels)
    history, pairs = model.ahead(model.design.aligned(data), issue_at)
    days = history.data.times[pairs.rows].tz_localize(None).normalize()
    starts = np.flatnonzero(np.append(True, days[1:] != days[:-1]))
    wanted = [0.5, *bound_probabilities(levels)]
    suffixes = ["", *(f"_{name}" for name in column_names(levels)[1:])]
    # Readings of energy add up as they are. All others count as power.
    hours, lines = data.step / HOUR, []
    factor = (
        1.0 if model.reading.get("quantity") == "energy" or model.reading.get("register") else hours
    )
    with one_thread():
        outlook = model.strategy.outlook(history, pairs, model.predictor)
        for start, stop in zip(starts, [*starts[1:], len(days)]):
            paths = outlook.paths(slice(start, stop), _PATHS)
            paths = model.floored(paths, history, pairs.take(slice(start, stop)))
            line = {"hours": (stop - start) * hours}
            for name, values in ("peak", paths.max(axis=1)), ("energy", factor * paths.sum(axis=1)):
                line |= {name + end: q for end, q in zip(suffixes, np.quantile(values, wanted))}
            if rating is not None:
                line["chance_above"] = (paths.max(axis=1) > rating).mean()
            lines.append(line)
    return pd.DataFrame(lines, days[starts].rename("day"))
