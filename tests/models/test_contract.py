"""What every registered model promises."""

import dataclasses
import inspect
import json
from dataclasses import fields
from functools import cache

import numpy as np
import pytest

from evofuzzy import LoadForecaster, TSKSystem
from evofuzzy.errors import InputError
from evofuzzy.models.method import Table
from evofuzzy.models.registry import MODELS
from evofuzzy.search.loop import drive
from evofuzzy.series.generated import synthetic_load
from experiments.cli import main
from experiments.definition.toml_files import read_toml
from tests.checkpointing import Copying, resumed

every_model = pytest.mark.parametrize("name", list(MODELS))
SMALL = {"population": 4, "generations": 3, "iterations": 10, "epochs": 20}
# So few generations are enough only with a faster descent than the 2015 paper's.
SMALL |= {"set_rate": 0.3, "consequent_rate": 0.3}


def small(name):
    known = {field.name for field in fields(MODELS[name].settings)}
    return {key: value for key, value in SMALL.items() if key in known}


def examples():
    """Two lags and the next value of a noisy wave, far from zero and from unit scale."""
    wave = 5000 + 900 * np.sin(np.arange(162) / 3) + np.random.default_rng(0).normal(0, 20, 162)
    return np.column_stack([wave[1:-1], wave[:-2]]), wave[2:]


def plan(name, X=None, y=None):
    if X is None:
        X, y = (part[:120] for part in examples())
    table = Table(X, y, [f"x{column}" for column in range(X.shape[1])])
    return MODELS[name].learn(table, MODELS[name].settings(**small(name)), 3)


@cache
def fitted(name):
    return drive(plan(name)).predictor


@every_model
def test_it_halves_the_error_of_the_mean_on_unseen_rows(name):
    X, y = (part[120:] for part in examples())
    assert np.sqrt(np.mean((fitted(name).predict(X) - y) ** 2)) < y.std() / 2


@every_model
def test_its_json_predicts_the_same_bits(name):
    text = json.dumps(fitted(name).to_dict(), allow_nan=False)
    restored, X = MODELS[name].restore(json.loads(text)), examples()[0]
    assert json.dumps(restored.to_dict()) == text
    assert np.array_equal(restored.predict(np.asfortranarray(X)), fitted(name).predict(X))


@every_model
def test_it_learns_the_same_when_tasks_travel_as_read_only_copies(name):
    assert drive(plan(name), Copying()).predictor.to_dict() == fitted(name).to_dict()


@every_model
def test_it_learns_the_same_when_resumed_after_every_step(name):
    assert resumed(lambda: plan(name)).predictor.to_dict() == fitted(name).to_dict()


@every_model
def test_it_predicts_finite_values_far_from_its_data_and_none_for_no_rows(name):
    assert np.isfinite(fitted(name).predict(np.array([[1e9, -1e9], [0.0, 0.0]]))).all()
    assert fitted(name).predict(np.empty((0, 2))).shape == (0,)


@every_model
@pytest.mark.parametrize("constant", ["an input", "every input", "the target"])
def test_constant_columns_give_forecasts_near_the_targets(name, constant):
    X, y = (part[:40].copy() for part in examples())
    {"an input": X[:, 1], "every input": X, "the target": y}[constant][:] = 5000.0
    forecasts = drive(plan(name, X, y)).predictor.predict(X)
    assert np.abs(forecasts - 5000).max() < 2500


@every_model
def test_a_single_row_is_fitted_or_refused_in_words(name):
    X, y = (part[:1] for part in examples())
    try:
        assert np.isfinite(drive(plan(name, X, y)).predictor.predict(X)).all()
    except InputError as error:
        assert "1 sample" in str(error)


@every_model
def test_it_backtests_and_predicts_from_the_command_line(name, tmp_path):
    import tomli_w

    load, run, file = tmp_path / "load.csv", tmp_path / "run", tmp_path / "backtest.toml"
    synthetic_load(days=22, step="2h")["load"].to_csv(load)
    document = {
        "kind": "backtest",
        "data": {"files": [str(load)]},
        "forecast": {"test_from": "2023-01-19"},
        "backtest": {"refit": "2d", "refit_generations": 1},
        "model": {"name": name, **small(name)},
    }
    # A sweep draws no report of its own trials, which would take most of the time.
    file.write_text(tomli_w.dumps(document | {"sweep": {"seed": [0]}}))
    assert main(["run", str(file), "--out", str(run), "--workers", "0"]) == 0
    trial, out = run / "trials" / "trial-0001", tmp_path / "next.csv"
    assert read_toml(run / "experiment.toml")["sweep"]["case"][0]["model"]["name"] == name
    assert main(["predict", str(trial), str(load), "--out", str(out)]) == 0
    forecasts = np.loadtxt(out, delimiter=",", skiprows=1, usecols=1)
    assert len(forecasts) == 12 and np.all((forecasts > 300) & (forecasts < 2000))
    has_rules = isinstance(fitted(name), TSKSystem) or hasattr(fitted(name), "describe")
    assert main(["rules", str(trial)]) == (0 if has_rules else 2)


@every_model
def test_its_settings_can_all_be_given_to_the_forecaster_and_to_a_refit(name):
    keys = {field.name for field in dataclasses.fields(MODELS[name].settings)}
    assert not keys & set(inspect.signature(LoadForecaster).parameters)
    assert "generations" in keys or not MODELS[name].warm_starts
