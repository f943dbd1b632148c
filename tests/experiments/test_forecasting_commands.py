import io
import json
import shutil

import pandas as pd
import pytest

from evofuzzy.series.generated import synthetic_load
from experiments.cli import main

QUICK = ["--population", "4", "--generations", "1", "--workers", "0"]
HOSTILE = "<script>alert(1)</script> $\\frac$"
DATA = synthetic_load(80, "1h").rename(columns={"temperature": HOSTILE})


def evofuzzy(*words):
    return main([str(word) for word in words])


@pytest.fixture(scope="module")
def source(tmp_path_factory):
    path = tmp_path_factory.mktemp("data") / "load.csv"
    DATA.drop(pd.Timestamp("2023-03-10 12:00")).to_csv(path)
    return path


@pytest.fixture(scope="module")
def run(source):
    flags = ["--test-from", "2023-03-01", "--exog", HOSTILE, "--holidays", "GB-ENG", *QUICK]
    assert evofuzzy("fit", source, *flags, "--out", source.parent / "run") == 0
    return source.parent / "run"


def test_the_metrics_are_those_of_the_test_file(run):
    tested = pd.read_csv(run / "test.csv", index_col="time", parse_dates=True)
    figures = json.loads((run / "metrics.json").read_text())
    assert list(tested) == ["actual", "forecast", "lower", "upper"]
    assert list(tested.index) == list(DATA["2023-03-01":].index)
    assert tested.isna().sum().to_dict() == {"actual": 1, "forecast": 0, "lower": 0, "upper": 0}
    tested = tested.dropna()
    assert figures["mape"] == pytest.approx(
        100 * (tested["forecast"] / tested["actual"] - 1).abs().mean()
    )
    inside = tested["actual"].between(tested["lower"], tested["upper"])
    assert figures["coverage"] == pytest.approx(inside.mean())
    last_week = DATA["load"].diff(168)[tested.index].abs().mean()
    assert figures["baselines"]["same_time_last_week"]["mae"] == pytest.approx(last_week, rel=0.01)


def test_nothing_after_the_first_origin_reaches_the_model(run, source, tmp_path):
    changed = pd.read_csv(source, index_col="time", parse_dates=True)
    changed.loc["2023-02-28 01:00":, ["load", HOSTILE]] *= 2
    changed.to_csv(tmp_path / "load.csv")
    flags = ["--test-from", "2023-03-01", "--exog", HOSTILE, "--holidays", "GB-ENG", *QUICK]
    assert evofuzzy("fit", tmp_path / "load.csv", *flags, "--out", tmp_path / "run") == 0
    assert (tmp_path / "run" / "model.json").read_bytes() == (run / "model.json").read_bytes()


def test_predict_takes_future_weather_from_a_second_file(run, tmp_path, capsys):
    DATA[:"2023-03-05"].to_csv(tmp_path / "past.csv")
    DATA.loc["2023-03-06":, [HOSTILE]].to_csv(tmp_path / "weather.csv")
    assert evofuzzy("predict", run, tmp_path / "past.csv") == 2
    assert "future values" in capsys.readouterr().err
    assert (
        evofuzzy(
            "predict", run, tmp_path / "past.csv", tmp_path / "weather.csv", "--levels", "90,50"
        )
        == 0
    )
    ahead = pd.read_csv(io.StringIO(capsys.readouterr().out), index_col="time")
    assert list(ahead) == ["forecast", "lower", "upper", "lower_50", "upper_50"]
    tested = pd.read_csv(run / "test.csv", index_col="time")
    assert ahead["forecast"].iloc[-1] == pytest.approx(tested["forecast"]["2023-03-06T23:00:00"])


def test_predict_does_not_overwrite_the_data(run, source):
    before = source.read_bytes()
    assert evofuzzy("predict", run, source, "--out", source) == 2
    assert source.read_bytes() == before


def test_rules_are_listed_for_each_size(run, capsys):
    assert evofuzzy("rules", run, "--sizes") == 0
    size = int(capsys.readouterr().out.splitlines()[1].split()[0])
    assert evofuzzy("rules", run, "--size", size) == 0
    assert capsys.readouterr().out.count("% of the data") == size


def test_a_backtest_refits_at_each_origin_without_seeing_ahead(source, tmp_path):
    changed = pd.read_csv(source, index_col="time", parse_dates=True)
    changed.loc["2023-03-14 01:00":, "load"] *= 1.5
    changed.to_csv(tmp_path / "changed.csv")
    flags = ["--test-from", "2023-03-01", "--refit", "7d", "--refit-generations", "1", *QUICK]
    assert evofuzzy("backtest", source, *flags, "--out", tmp_path / "a") == 0
    assert evofuzzy("backtest", tmp_path / "changed.csv", *flags, "--out", tmp_path / "b") == 0
    a, b = (pd.read_csv(tmp_path / name / "test.csv")["forecast"] for name in "ab")
    assert a[: 14 * 24 + 1].equals(b[: 14 * 24 + 1])
    figures = json.loads((tmp_path / "a" / "metrics.json").read_text())
    assert [origin["origin"][:10] for origin in figures["origins"]] == [
        "2023-03-01",
        "2023-03-08",
        "2023-03-15",
    ]
    assert figures["mase"] < 1
    assert figures["baselines"]["same_time_yesterday"]["diebold_mariano"]["statistic"] < 0


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["absent.csv"], "does not exist"),
        (["--target", "lod"], "'load'"),
        (["--test-from", "2023-01-05"], "too little history"),
        (["--test-from", "2030-01-01"], "the load ends"),
        (["--test-from", "01/03/2023"], "such as 2015-10-01"),
        (["--population", "0"], "model.population must be at least 2"),
        (["--horizon", "soon"], "forecast.horizon must be a duration"),
        (["--model", "thesys"], "Did you mean 'thesis'"),
        (["--holidays", "Australia"], "give a region"),
        (["--workers", "-1"], "workers must be"),
    ],
)
def test_a_mistake_gives_status_2_and_leaves_nothing(source, tmp_path, capsys, flags, cause):
    assert evofuzzy("fit", source, *flags, "--out", tmp_path / "run") == 2
    assert cause in capsys.readouterr().err
    assert not (tmp_path / "run").exists()


def test_the_report_opens_offline_in_a_browser_and_keeps_text_as_text(run, browser):
    browser.get((run / "report.html").as_uri())
    ask = browser.execute_script
    drawn = ask("return [...document.querySelectorAll('.chart')].map(chart => chart.data.length)")
    assert len(drawn) >= 6 and all(drawn)
    assert ask("return performance.getEntriesByType('resource').length") == 0
    assert HOSTILE in ask("return document.body.innerText")
    assert ask("return document.documentElement.scrollWidth <= innerWidth")
    assert not browser.get_log("browser")


def test_a_model_file_alone_reads_the_column_that_it_was_fitted_on(tmp_path, capsys):
    source, run = tmp_path / "two.csv", tmp_path / "run"
    DATA[["load"]].assign(north=DATA["load"] / 4).to_csv(source)
    assert evofuzzy("fit", source, "--target", "north", *QUICK, "--out", run) == 0
    shutil.copy(run / "model.json", tmp_path)
    capsys.readouterr()
    assert evofuzzy("predict", tmp_path / "model.json", source) == 0
    forecasts = pd.read_csv(io.StringIO(capsys.readouterr().out))["forecast"]
    assert forecasts.mean() == pytest.approx(DATA["load"][-168:].mean() / 4, rel=0.2)


def test_resume_refuses_a_setting_that_was_left_unset(run, tmp_path, capsys):
    file = shutil.copytree(run, tmp_path / "run") / "experiment.toml"
    file.write_text(file.read_text().replace("[model]\n", "[model]\nshrinkage = 2.0\n"))
    assert evofuzzy("resume", file.parent, "--workers", 0) == 2
    assert "have changed" in capsys.readouterr().err


def test_a_mistake_that_the_first_task_finds_leaves_the_folder_free(source, tmp_path, capsys):
    file = tmp_path / "rules.toml"
    for term, status in ("hihg", 2), ("high", 0):
        rule = f"if load 24 h earlier is {term} then high"
        file.write_text(f'data.files = ["{source}"]\n[model]\nname = "mamdani"\nrules = ["{rule}"]')
        assert evofuzzy("run", file, "--out", tmp_path / "run", "--workers", 0) == status
    assert "'hihg'" in capsys.readouterr().err
