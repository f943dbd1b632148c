"""Mixes of stations, and the search for a model's structure."""

import json
import signal
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from benchmarks.slurm import wait_for
from evofuzzy import LoadForecaster
from evofuzzy.series.generated import synthetic_load
from tests.driving import evofuzzy, started

QUICK = {"population": 2, "generations": 0}
DATA = synthetic_load(240, "1h")
NAMES = ["near", "east", "west", "north"]
_NOISE = np.random.default_rng(0).normal(0, 2.0, (len(DATA) // 6, 4)).repeat(6, axis=0)
STATIONS = DATA[["load"]].assign(
    **{name: DATA["temperature"] + (n > 0) * (_NOISE[:, n] + n) for n, name in enumerate(NAMES)}
)


def stored(model, folder):
    model.save(path := folder / f"{id(model)}.json")
    return json.loads(path.read_text())


def error(model, data=STATIONS):
    tested = model.test(data, start="2023-08-02")
    return (tested["forecast"] - tested["actual"]).abs().mean()


@pytest.fixture(scope="module")
def usual():
    return LoadForecaster(exog=NAMES[::-1], **QUICK).fit(STATIONS[:"2023-07"])


def test_stations_of_one_quantity_become_a_mix_that_outlives_one_of_them(usual, tmp_path):
    model = stored(usual, tmp_path)
    assert (
        list(model["effects"]["variables"][0]["mix"]) == NAMES[::-1] and len(model["inputs"]) <= 80
    )
    with pytest.warns(match="west is missing"):
        assert error(usual, STATIONS.assign(west=STATIONS["west"][:"2023-08-10"])) < 1.3 * error(
            usual
        )


def test_effort_finds_the_station_that_matters_on_any_executor(usual, tmp_path):
    alone = LoadForecaster(exog=NAMES[::-1], effort=10, **QUICK).fit(STATIONS[:"2023-07"])
    mix = stored(alone, tmp_path)["effects"]["variables"][0]["mix"]
    assert max(mix, key=mix.get) == "near" and error(alone) < error(usual)
    with ThreadPoolExecutor(2) as pool:
        shared, serial = (
            LoadForecaster(effort=2, executor=each, **QUICK).fit(DATA["load"][:2000])
            for each in (pool, None)
        )
    assert stored(shared, tmp_path) == stored(serial, tmp_path)


def test_a_stopped_search_can_forecast_and_ends_as_an_undisturbed_one(tmp_path):
    DATA[["load"]][:2500].to_csv(source := tmp_path / "load.csv")
    flags = ["--effort", 6, "--population", 2, "--generations", 0, "--workers", 0]
    with started("fit", source, *flags, "--out", run := tmp_path / "run") as driver:
        wait_for(lambda: list(run.glob("checkpoints.zarr/structure-1/step-*")))
        driver.send_signal(signal.SIGTERM)
        driver.wait()
    assert not (run / "metrics.json").exists()
    assert evofuzzy("predict", run, source) == 0
    assert evofuzzy("resume", run, "--workers", 0) == 0
    assert evofuzzy("fit", source, *flags, "--out", tmp_path / "whole") == 0
    assert (run / "model.json").read_bytes() == (tmp_path / "whole/model.json").read_bytes()
