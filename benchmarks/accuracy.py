"""The default model beside LightGBM, and beside itself without type-2 sets or without the search."""

import time
from typing import Any

import pandas as pd

from benchmarks.peers import REGIONS, WITH_WEATHER, Dataset, lightgbm_forecasts
from benchmarks.timing import Row
from evofuzzy.forecasting.fitting import fit_plan, training_period
from evofuzzy.forecasting.learning import Learning
from evofuzzy.forecasting.metrics import errors
from evofuzzy.models.default.method import DefaultSettings
from evofuzzy.search.loop import drive

_DEFAULTS = DefaultSettings()
_ITERATIONS = _DEFAULTS.population * (_DEFAULTS.generations + 1) * _DEFAULTS.iterations


def _no_search(starts: int) -> dict[str, int]:
    """Random starts, each refined once, with as many BFGS iterations in all as the search has."""
    return {"generations": 0, "population": starts, "iterations": _ITERATIONS // starts}


def _tested(dataset: Dataset, frame: pd.DataFrame, first: int, **settings: Any) -> dict[str, float]:
    start, training = time.process_time(), training_period(frame, first, dataset.settings)
    model = drive(fit_plan(training, dataset.settings, Learning.usual(**settings))).model
    seconds, tested = time.process_time() - start, model.test(frame, first)
    return {
        "mape": errors(tested["actual"].to_numpy(), tested["forecast"].to_numpy())["mape"],
        "coverage": 100 * tested["actual"].between(tested["lower"], tested["upper"]).mean(),
        "rules": len(model.rules),
        "seconds": seconds,
    }


def _figures(dataset: Dataset) -> dict[str, float]:
    frame, first = dataset.read()
    actual = frame["load"].to_numpy()[first:]
    # With weather, LightGBM also gets every input of ours.
    peer = errors(actual, lightgbm_forecasts(dataset, frame, first, 2, bool(dataset.exog)))["mape"]
    ours = _tested(dataset, frame, first)
    few, many = (_tested(dataset, frame, first, **_no_search(starts)) for starts in (2, 51))
    return {
        "LightGBM": peer,
        "default": ours["mape"],
        "change (%)": 100 * (ours["mape"] / peer - 1),
        "rules": ours["rules"],
        "coverage (%)": ours["coverage"],
        "type-1": _tested(dataset, frame, first, type1=True)["mape"],
        "2 starts": few["mape"],
        "51 starts": many["mape"],
        "time of 2": few["seconds"] / ours["seconds"],
        "time of 51": many["seconds"] / ours["seconds"],
    }


def measure() -> list[Row]:
    table = {dataset.name: _figures(dataset) for dataset in REGIONS}
    table["mean of the five"] = pd.DataFrame(table).mean(axis=1).to_dict()
    table |= {dataset.name: _figures(dataset) for dataset in WITH_WEATHER}
    digits = {"change (%)": 1, "rules": 0, "coverage (%)": 1}
    return [
        {"test": name, **{k: f"{v:.{digits.get(k, 2)}f}" for k, v in figures.items()}}
        for name, figures in table.items()
    ]
