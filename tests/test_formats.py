"""What each format version stored, opened by this one."""

import json
import shutil
import subprocess
from pathlib import Path

import pandas as pd
import pytest

from benchmarks.release import RELEASES, checked_out
from benchmarks.timing import COMMAND, output_of
from evofuzzy import LoadForecaster
from tests.driving import evofuzzy

FIXTURES = Path(__file__).parent / "fixtures"


def table(path):
    return pd.read_csv(path, index_col="time", parse_dates=True)


@pytest.mark.parametrize("name", ["model-format-1", "forecast-format-2"])
def test_a_stored_model_gives_its_forecasts_also_when_saved_again(name, tmp_path):
    data, model = table(FIXTURES / name / "synthetic.csv"), LoadForecaster.load(FIXTURES / name)
    expected = table(FIXTURES / name / "forecast.csv").to_numpy()
    assert model.predict(data).to_numpy() == pytest.approx(expected, rel=1e-9)
    model.save(tmp_path / "model.json")
    assert LoadForecaster.load(tmp_path).predict(data).equals(model.predict(data))


@pytest.mark.parametrize("name", ["backtest-format-1", "forecast-format-2"])
def test_an_unfinished_run_goes_on_by_the_method_that_began_it(name, tmp_path):
    stored = shutil.copytree(FIXTURES / name, tmp_path / name)
    assert evofuzzy("resume", stored / "run", "--workers", 0) == 0
    found, expected = table(stored / "run" / "test.csv"), table(stored / "expected.csv")
    # On another type of CPU, the search takes another path.
    assert found.index.equals(expected.index) and list(found) == list(expected)
    assert (found["forecast"] / expected["forecast"] - 1).abs().mean() < 0.015
    design = json.loads((stored / "run" / "model.json").read_text())["design"]
    assert design["version"] == int(name[-1])


def test_a_run_of_the_first_release_ends_on_the_bytes_that_the_release_gives(tmp_path):
    if subprocess.run(["git", "-C", FIXTURES, "cat-file", "-e", RELEASES["0.1.0"]]).returncode:
        pytest.skip("needs the repository's history")
    ours, theirs = (shutil.copytree(FIXTURES / "backtest-format-1", tmp_path / n) for n in "ab")
    assert evofuzzy("resume", ours / "run", "--workers", 0) == 0
    with checked_out("0.1.0") as release:
        output_of([*COMMAND, "resume", theirs / "run", "--workers", 0], PYTHONPATH=release)
    assert '"design": {"settings"' in (theirs / "run" / "model.json").read_text()
    assert (ours / "run" / "test.csv").read_bytes() == (theirs / "run" / "test.csv").read_bytes()


def test_a_stored_fleet_gives_its_forecasts():
    stored = FIXTURES / "fleet-format-1"
    found = LoadForecaster.load(stored / "run").predict(table(stored / "synthetic.csv"))
    expected, figures = table(stored / "forecast.csv"), ["forecast", "lower", "upper"]
    assert found[figures].to_numpy() == pytest.approx(expected[figures].to_numpy(), rel=1e-9)
    assert set(found["source"]) == {"model", "borrowed"}


def test_a_stored_search_goes_on_with_all_its_evaluations(tmp_path):
    shutil.unpack_archive(FIXTURES / "minimise-format-2" / "run.zip", run := tmp_path / "run")
    file = run / "experiment.toml"
    file.write_text(file.read_text().replace("max_evaluations = 530", "max_evaluations = 900"))
    assert evofuzzy("resume", run, "--workers", 0) == 0
    scores = pd.read_csv(run / "evaluations.csv")["score"]
    assert len(scores) == 900 and scores[530:].min() < scores[:530].min()


def test_an_unfinished_voltage_study_of_the_first_release_ends_on_its_figures(tmp_path):
    shutil.unpack_archive(FIXTURES / "voltage-format-1" / "run.zip", run := tmp_path / "run")
    assert evofuzzy("resume", run, "--workers", 0) == 0
    found = json.loads((run / "metrics.json").read_text())
    for name, figures in json.loads(
        (FIXTURES / "voltage-format-1" / "metrics.json").read_text()
    ).items():
        assert {key: found[name][key] for key in figures} == pytest.approx(figures)
