"""What each part of the prediction interval earns, on series that no setting was chosen on."""

import warnings
from concurrent.futures import ProcessPoolExecutor
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.contests import pinball, read
from benchmarks.peers import REGIONS, WITH_WEATHER, Dataset
from benchmarks.timing import Row
from evofuzzy import LoadForecaster

_LEVELS = (90, 70, 50, 30, 10)
_VARIANTS: dict[str, dict[str, Any]] = {
    "default": {},
    "type-1 sets": {"type1": True},
    "type-1, no learnt intervals": {"type1": True, "interval_iterations": 0},
}
#: A frame, its first time to test on, and the forecaster's arguments.
Case = tuple[pd.DataFrame, pd.Timestamp, dict[str, Any]]


def _of(dataset: Dataset) -> Case:
    frame, first = dataset.read()
    return frame, frame.index[first], {"holidays": dataset.holidays, "exog": dataset.exog}


def long_series() -> dict[str, Case]:
    europe, year = read("europe_35", "time"), pd.Timestamp("2018-01-01")
    france = read("france", "time_utc").tz_localize("UTC")[:"2024"].drop(columns="rte_day_ahead")
    weather = {"holidays": "FR", "exog": ["temperature_10city_mean"]}
    return {
        **{dataset.name: _of(dataset) for dataset in WITH_WEATHER},
        "France 2024": (france, pd.Timestamp("2024-01-01", tz="UTC"), weather),
        **{
            f"{name} 2018": (europe[code].to_frame("load"), year, {"holidays": code})
            for name, code in {"Germany": "DE", "Poland": "PL", "Italy": "IT"}.items()
        },
    }


def tested(case: Case, settings: dict[str, Any]) -> pd.DataFrame:
    """A day ahead."""
    warnings.simplefilter("ignore")
    frame, start, own = case
    model = LoadForecaster(**own, **settings).fit(frame[: start - pd.Timedelta(days=1)])
    return model.test(frame, start=start, levels=_LEVELS).dropna(subset="actual")


def _scores(case: Case, settings: dict[str, Any]) -> tuple[float, float, float]:
    scored = tested(case, settings)
    bounds = 3 * pinball(scored, [90]).mean() - pinball(scored, []).mean()
    inside = scored["actual"].between(scored["lower"], scored["upper"]).mean()
    return float(pinball(scored, _LEVELS).mean()), float(bounds), float(inside)


def measure() -> list[Row]:
    cases, regions = long_series(), {dataset.name: _of(dataset) for dataset in REGIONS}
    with ProcessPoolExecutor() as pool:
        found = list(pool.map(_scores, *zip(*product(cases.values(), _VARIANTS.values()))))
        short = list(pool.map(_scores, regions.values(), [{}] * len(regions)))
    scores = np.reshape(found, (len(cases), len(_VARIANTS), 3))
    rises = 100 * (scores[:, 1:, :2] / scores[:, :1, :2] - 1)
    lines = [
        *zip(cases, scores[:, 0, 2], rises),
        ("mean", scores[:, 0, 2].mean(), rises.mean(axis=0)),
    ]
    rivals = list(_VARIANTS)[1:]
    return [
        {"series": name, "inside the 90 % interval": f"{100 * inside:.1f} %"}
        | {rival: f"{every:+.1f} % / {ends:+.1f} %" for rival, (every, ends) in zip(rivals, own)}
        for name, inside, own in lines
    ] + [
        {"series": name, "inside the 90 % interval": f"{100 * inside:.1f} %"}
        | dict.fromkeys(rivals, "")
        for name, (_, _, inside) in zip(regions, short)
    ]
