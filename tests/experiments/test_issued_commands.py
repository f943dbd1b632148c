import io
import json

import numpy as np
import pandas as pd
import pytest

from evofuzzy.series.generated import synthetic_load
from tests.driving import evofuzzy

QUICK = ["--population", 2, "--generations", 1]
DATA = synthetic_load(100, "1h")


def stations(frame):
    both = [
        frame.assign(temperature=frame["temperature"] + d, station=s) for s, d in zip("AB", (-2, 2))
    ]
    return pd.concat(both)


def fit(folder, name, *words, workers=0):
    flags = [*QUICK, "--test-from", "2023-03-25", "--workers", workers, "--out", folder / name]
    assert evofuzzy("fit", *words, *flags) == 0
    return pd.read_csv(folder / name / "test.csv", index_col="time", parse_dates=True)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("issued")
    DATA[["load", "temperature"]].to_csv(folder / "measured.csv")
    DATA[["load"]].to_csv(folder / "load.csv")
    noise = np.random.default_rng(0).normal(size=(2, len(DATA)))
    pd.concat(
        pd.DataFrame(
            {
                "foreseen": (DATA["temperature"] + each).round(1),
                "published": DATA.index.normalize() - pd.Timedelta(hours=hours),
            }
        )
        for hours, each in zip((18, 42), noise)
    ).to_csv(folder / "forecasts.csv")
    return folder


def operated(folder):
    weather = ["--exog", "foreseen", "--observed", "temperature", "--vintage", "published"]
    calendar = ["--holidays", "GB-ENG", "--holidays", "2023-02-14"]
    files = folder / "measured.csv", folder / "forecasts.csv"
    return [*files, *weather, *calendar, "--issue-at", "09:00", "--point", "mean"]


@pytest.fixture(scope="module")
def tested(folder):
    return fit(folder, "run", *operated(folder))


def test_the_test_file_names_each_issue_and_the_scores_go_by_lead(folder, tested):
    assert list(tested) == ["actual", "forecast", "lower", "upper", "issued"]
    issued = pd.to_datetime(tested["issued"])
    assert (issued == tested.index.normalize() - pd.Timedelta(hours=15)).all()
    figures = json.loads((folder / "run" / "metrics.json").read_text())
    by_lead = {each["hours"]: each["mae"] for each in figures["by_lead"]}
    assert list(by_lead) == list(range(1, 39))
    noon = tested[tested.index.hour == 12]
    assert by_lead[27] == pytest.approx((noon["forecast"] - noon["actual"]).abs().mean())
    assert figures["weather"]["held_out_mae_with"] < figures["weather"]["held_out_mae_without"]
    assert "By lead" in (folder / "run" / "report.html").read_text()


def test_predict_gives_what_the_test_gave(folder, tested, tmp_path, capsys):
    DATA[["load", "temperature"]][:"2023-04-01 09:00"].to_csv(tmp_path / "now.csv")
    capsys.readouterr()
    assert evofuzzy("predict", folder / "run", tmp_path / "now.csv", folder / "forecasts.csv") == 0
    ahead = pd.read_csv(io.StringIO(capsys.readouterr().out), index_col="time", parse_dates=True)
    expected = tested.loc["2023-04-02", list(ahead)].to_numpy()
    assert ahead["2023-04-02":].to_numpy() == pytest.approx(expected)


def test_workers_give_the_same_bytes(folder, tested):
    fit(folder, "shared", *operated(folder), workers=2)
    for name in "model.json", "test.csv", "metrics.json":
        assert (folder / "shared" / name).read_bytes() == (folder / "run" / name).read_bytes()


def test_successive_forecasts_without_a_vintage_get_that_advice(folder, tmp_path, capsys):
    files = folder / "load.csv", folder / "forecasts.csv"
    assert evofuzzy("fit", *files, "--exog", "foreseen", "--out", tmp_path / "run") == 2
    assert "--vintage" in capsys.readouterr().err


@pytest.mark.parametrize(("flags", "offset"), [([], 0), (["--where", "station=B"], 2)])
def test_stations_in_long_form_are_averaged_or_picked(folder, tmp_path, flags, offset):
    weather = DATA[["temperature"]].round()
    stations(weather).to_csv(tmp_path / "long.csv")
    (weather + offset).to_csv(tmp_path / "plain.csv")
    load = folder / "load.csv"
    fit(tmp_path, "long", load, tmp_path / "long.csv", "--exog", "temperature", *flags)
    fit(tmp_path, "plain", load, tmp_path / "plain.csv", "--exog", "temperature")
    long, plain = (json.loads((tmp_path / n / "model.json").read_text()) for n in ("long", "plain"))
    assert long["effects"] == plain["effects"] and long["effects"]["variables"]


def test_the_post_covid_contest_runs_and_beats_its_benchmark(real_data, tmp_path):
    flags = (
        "--target Load --exog FTemperature --observed Temperature --holidays BH --issue-at 07:00"
    )
    flags += " --test-from 2021-01-18 --refit 15d --workers 0"
    source = real_data / "contests" / "post_covid.csv.gz"
    assert evofuzzy("backtest", source, *flags.split(), "--out", tmp_path) == 0
    figures = json.loads((tmp_path / "metrics.json").read_text())
    assert figures["scored"] == 720 and figures["mae"] < 15_515
