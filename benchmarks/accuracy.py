"""The default model beside LightGBM, and beside itself without one part at a time."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.peers import REGIONS, WITH_WEATHER, Dataset, lightgbm_forecasts
from benchmarks.timing import Row
from evofuzzy.forecasting.every_lead.strategy import EveryLead
from evofuzzy.forecasting.fitting import fit_plan, training_period
from evofuzzy.forecasting.learning import Learning
from evofuzzy.forecasting.metrics import errors
from evofuzzy.forecasting.model import LoadModel
from evofuzzy.fuzzy.tsk import TSKSystem
from evofuzzy.models.default.method import DefaultSettings
from evofuzzy.search.loop import drive

_DEFAULTS = DefaultSettings()
_ITERATIONS = _DEFAULTS.population * (_DEFAULTS.generations + 1) * _DEFAULTS.iterations


def _no_search(starts: int) -> dict[str, int]:
    """Random starts, each refined once, with as many BFGS iterations in all as the search has."""
    return {"generations": 0, "population": starts, "iterations": _ITERATIONS // starts}


def _tested(
    dataset: Dataset, frame: pd.DataFrame, first: int, **settings: Any
) -> tuple[dict[str, float], LoadModel]:
    data = dataset.data(frame)
    training = training_period(data, first, dataset.settings)
    model = drive(fit_plan(training, dataset.settings, Learning.usual(**settings))).model
    tested = model.test(data, first)
    return {
        "mape": _mape(tested),
        "coverage": 100 * tested["actual"].between(tested["lower"], tested["upper"]).mean(),
        "rules": len(model.rules),
    }, model


def _mape(tested: pd.DataFrame) -> float:
    return errors(tested["actual"].to_numpy(), tested["forecast"].to_numpy())["mape"]


def _parts_removed(model: LoadModel, data: Any, first: int) -> dict[str, float]:
    """The same fitted model without its correction for drift, and with rules that conclude 0."""
    assert isinstance(model.strategy, EveryLead) and isinstance(model.predictor, TSKSystem)
    silent = model.predictor.to_dict()
    silent |= {
        part: (0 * np.array(silent[part])).tolist() for part in ("coefficients", "intercepts")
    }
    variants = {
        "no drift": replace(model, strategy=replace(model.strategy, follows_drift=False)),
        "no rules": replace(model, predictor=TSKSystem.from_dict(silent)),
    }
    return {name: _mape(each.test(data, first)) for name, each in variants.items()}


def _figures(dataset: Dataset) -> dict[str, float]:
    frame, first = dataset.read()
    actual = frame["load"].to_numpy()[first:]
    ours, model = _tested(dataset, frame, first)
    plain, informed = (
        errors(actual, lightgbm_forecasts(dataset, frame, first, 2, inputs))["mape"]
        for inputs in (None, model)
    )
    starts, _ = _tested(dataset, frame, first, **_no_search(_DEFAULTS.population))
    return {
        "LightGBM": plain,
        "with our inputs": informed,
        "default": ours["mape"],
        "change (%)": 100 * (ours["mape"] / min(plain, informed) - 1),
        "rules": ours["rules"],
        "coverage (%)": ours["coverage"],
        **_parts_removed(model, dataset.data(frame), first),
        "type-1": _tested(dataset, frame, first, type1=True)[0]["mape"],
        "no search": starts["mape"],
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
