import pandas as pd
import pytest

from experiments.cli import main
from experiments.commands import reproduce
from experiments.definition.experiment import parse
from experiments.definition.toml_files import read_toml

NAMES = sorted(file.stem for file in reproduce.STUDIES.glob("*.toml"))
# The voltage studies are run by the tests of voltage control.
FORECASTING = [name for name in NAMES if not name.startswith("voltage")]
SYNTHETIC = ("mackey-glass", "mackey-glass-2015", "mackey-glass-rivals", "plant")


def quickly(*arguments):
    return main(["reproduce", *map(str, arguments), "--quick", "--workers", "0"])


def test_every_study_is_listed_with_a_title(capsys):
    assert main(["reproduce"]) == 0
    listed = dict(line.split(maxsplit=1) for line in capsys.readouterr().out.splitlines())
    assert list(listed) == NAMES
    assert listed["mackey-glass"].startswith("Mackey-Glass")


def test_a_study_without_out_is_printed_as_its_experiment_file(capsys):
    assert main(["reproduce", "plant"]) == 0
    assert capsys.readouterr().out == (reproduce.STUDIES / "plant.toml").read_text("utf-8")


@pytest.mark.parametrize("name", NAMES)
def test_the_whole_study_is_a_valid_experiment_and_no_smaller_than_the_quick_one(name):
    document = read_toml(reproduce.STUDIES / f"{name}.toml")
    assert len(parse(document).trials()) >= len(parse(document, quick=True).trials()) > 0


@pytest.mark.parametrize("name", FORECASTING)
def test_the_quick_study_runs(name, tmp_path, request):
    data = tmp_path if name in SYNTHETIC else request.getfixturevalue("real_data")
    assert quickly(name, "--data", data, "--out", tmp_path / "run") == 0
    assert (pd.read_csv(tmp_path / "run" / "results.csv")["rmse"] > 0).all()


@pytest.mark.parametrize("name", [name for name in FORECASTING if name not in SYNTHETIC])
def test_absent_data_is_named_with_where_to_get_it(name, tmp_path, capsys):
    assert quickly(name, "--data", tmp_path, "--out", tmp_path / "run") == 2
    message = capsys.readouterr().err
    assert f"{tmp_path} lacks load/" in message and "Download" in message
    assert not (tmp_path / "run").exists()


def test_all_studies_run_but_for_those_without_data_or_already_run(tmp_path, monkeypatch, capsys):
    for name in "plant.toml", "poland.toml":
        (tmp_path / name).write_bytes((reproduce.STUDIES / name).read_bytes())
    monkeypatch.setattr(reproduce, "STUDIES", tmp_path)
    assert quickly("--data", tmp_path, "--out", tmp_path / "all") == 0
    assert [file.parent.name for file in tmp_path.glob("all/*/summary.csv")] == ["plant"]
    assert "Skipped poland" in capsys.readouterr().err
    assert quickly("--data", tmp_path, "--out", tmp_path / "all") == 0
    assert "Skipped plant" in capsys.readouterr().err


def test_a_mistyped_study_is_told_the_nearest(capsys):
    assert main(["reproduce", "polland"]) == 2
    assert "Did you mean 'poland'?" in capsys.readouterr().err
