import json

import numpy as np
import pandas as pd
import pytest
import tomli_w

from evofuzzy import PublishedRegressor
from evofuzzy.models.registry import MODELS
from evofuzzy.series.humidity import relative_humidity
from evofuzzy.series.options import ReadOptions
from evofuzzy.series.plant import PLANT_INPUTS, plant_pairs
from experiments.cli import main
from experiments.kinds.lagged import TableSettings, examples_of

LINE = {"name": "subtractive-bfgs", "max_rules": 1, "iterations": 0}
UNDATED = {"source": "undated", "lags": [1, 2]}


def write_values(file, values):
    file.write_text("\n".join(["load", *map(str, values)]))
    return str(file)


def run(folder, **sections):
    file = folder / "regression.toml"
    file.write_text(tomli_w.dumps({"kind": "regression", "model": LINE, **sections}))
    return main(["run", str(file), "--out", str(folder / "run"), "--workers", "0"])


def test_no_lag_reaches_across_undated_files(tmp_path):
    files = [write_values(tmp_path / f"{n}.csv", range(100 * n, 100 * n + 20)) for n in (1, 2)]
    examples = examples_of(ReadOptions(files=files), TableSettings(**UNDATED, train=18))
    assert len(examples.y) == 36
    assert np.array_equal(examples.X, examples.y[:, None] - [1, 2])
    assert examples.y[examples.first] == 202


def test_dated_rows_are_cut_by_time_and_those_at_a_gap_are_left_out(tmp_path):
    times = pd.date_range("2020-01-01", periods=96, freq="h", name="time")
    frame = pd.DataFrame({"load": 100.0 + np.arange(96), "air": 68.0, "dew": 50.0}, times)
    frame.drop(times[30]).to_csv(tmp_path / "load.csv")
    cuts = {"start": "2020-01-02", "test_from": "2020-01-03", "end": "2020-01-04"}
    table = TableSettings(lags=[3], exog=["air"], dew_point="dew", fahrenheit=True, **cuts)
    examples = examples_of(ReadOptions(files=[str(tmp_path / "load.csv")]), table)
    assert examples.y.tolist() == [100 + hour for hour in range(24, 72) if hour not in (30, 33)]
    assert examples.index[examples.first] == times[48]
    assert examples.X[0] == pytest.approx([68, 52.5, 121], abs=0.1)


def test_humidity_is_the_ratio_of_tabulated_vapour_pressures():
    # Water vapour saturates at 1.228 kPa at 10 °C, and at 4.246 kPa at 30 °C.
    humidity = relative_humidity(np.array([30.0, 10.0]), np.array([10.0, 11.0]))
    assert humidity == pytest.approx([100 * 1.228 / 4.246, 100], abs=0.1)


def test_the_plant_gives_the_known_error_of_linear_regression():
    X, y = plant_pairs()
    design = np.c_[X, np.ones(1000)]
    errors = design[800:] @ np.linalg.lstsq(design[:800], y[:800])[0] - y[800:]
    assert np.sqrt(np.mean(errors**2)) == pytest.approx(0.0231, abs=1e-4)
    assert y[1] == pytest.approx(np.sin(np.pi / 25) * (1 + 0.4 * np.sin(np.pi / 500)), rel=1e-5)


def test_a_run_writes_a_model_that_gives_its_forecasts_and_figures_that_match_them(tmp_path):
    assert run(tmp_path, table={"source": "plant"}) == 0
    stored, metrics = (
        json.loads((tmp_path / "run" / name).read_text()) for name in ("model.json", "metrics.json")
    )
    tested, (X, y) = pd.read_csv(tmp_path / "run" / "test.csv"), plant_pairs()
    forecasts = MODELS[stored["method"]].restore(stored["predictor"]).predict(X[800:])
    assert tested["forecast"].to_numpy() == pytest.approx(forecasts)
    assert metrics["rmse"] == pytest.approx(np.sqrt(np.mean((forecasts - y[800:]) ** 2)))
    assert metrics["baselines"]["persistence"]["mae"] == pytest.approx(
        np.abs(np.diff(y[799:])).mean()
    )
    assert "800 training rows and 200 test rows" in (tmp_path / "run" / "report.html").read_text()


def test_each_refit_learns_from_the_rows_before_it_and_no_others(tmp_path):
    assert run(tmp_path, table={"source": "plant", "train": 700, "refit": 200}) == 0
    X, y = plant_pairs()
    design, forecasts = np.c_[X, np.ones(1000)], pd.read_csv(tmp_path / "run/test.csv")["forecast"]
    parts = [design[at : at + 200] @ np.linalg.lstsq(design[:at], y[:at])[0] for at in (700, 900)]
    assert forecasts.to_numpy() == pytest.approx(np.concatenate(parts), abs=1e-3)


@pytest.mark.parametrize(
    ("data", "table", "cure"),
    [
        ({}, {"source": "undated"}, "lags = [1, 2, 3]"),
        ({}, {**UNDATED, "lags": [0]}, "at least 1"),
        ({}, {**UNDATED, "train": 28}, "28 whole rows"),
        ({}, {**UNDATED, "test": 20}, "20 for testing"),
        ({}, {**UNDATED, "test_from": "2020-01-01"}, "needs dated files"),
        ({"resample": "1h"}, UNDATED, "data.resample is not used"),
        ({}, {"source": "plant"}, "data.files is not used"),
    ],
)
def test_a_faulty_table_is_refused_before_anything_is_written(tmp_path, capsys, data, table, cure):
    files = [write_values(tmp_path / "values.csv", range(30))]
    assert run(tmp_path, data={"files": files, **data}, table=table) == 2
    assert cure in capsys.readouterr().err
    assert not (tmp_path / "run").exists()


def test_a_refit_learns_nothing_later_than_its_origin(tmp_path):
    values, tested = np.random.default_rng(0).normal(size=80), []
    for name, changed in ("a", 0), ("b", 100):
        (tmp_path / name).mkdir()
        files = [write_values(tmp_path / name / "v.csv", values + changed * (np.arange(80) == 70))]
        table = {"source": "undated", "lags": [5], "train": 60, "refit": 1}
        assert run(tmp_path / name, data={"files": files}, table=table) == 0
        tested.append(pd.read_csv(tmp_path / name / "run/test.csv", index_col="row"))
    same = (tested[0] == tested[1])[["forecast", "linear"]]
    assert same.loc[:74].all(axis=None) and not same.loc[75:].any(axis=None)


def test_the_time_series_refuses_lags_out_of_order(tmp_path, capsys):
    data = {"files": [write_values(tmp_path / "values.csv", range(30))]}
    table, model = UNDATED | {"lags": [2, 1]}, {"name": "time-series"}
    assert run(tmp_path, data=data, table=table, model=model) == 2
    assert "rising order" in capsys.readouterr().err


def test_python_opens_the_model_of_a_run(tmp_path):
    assert run(tmp_path, table={"source": "plant"}) == 0
    X = pd.DataFrame(plant_pairs()[0][800:], columns=PLANT_INPUTS)
    expected = pd.read_csv(tmp_path / "run/test.csv")["forecast"].to_numpy()
    assert PublishedRegressor.load(tmp_path / "run").predict(X) == pytest.approx(expected, abs=1e-6)
