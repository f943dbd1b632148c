import io
import json
import shutil
import signal

import pandas as pd
import pytest

from benchmarks.slurm import wait_for
from evofuzzy.fleet.parts import read_model
from tests.driving import evofuzzy, started
from tests.fleet.feeders import FLAGS, HOSTILE, SOUND, TEST_FROM, feeders, read, write_feeders


def results(run):
    names = ["fleet.json", "series.csv", "test.csv", "metrics.json"]
    files = [*(run / name for name in names), *(run / "fleet").rglob("*")]
    return {str(file.relative_to(run)): file.read_bytes() for file in files}


def predicted(capsys, *words):
    capsys.readouterr()
    status = evofuzzy("predict", *words)
    return status, read(io.StringIO(capsys.readouterr().out))


@pytest.fixture
def copy(run, tmp_path):
    return shutil.copytree(run, tmp_path / "run")


def test_a_dead_or_short_series_has_its_cause_and_stops_no_other(run):
    table = read(run / "series.csv").set_index("series")
    expected = {"young": "borrowed", "newborn": "fallback", "dead": "failed"}
    assert table["status"].to_dict() == dict.fromkeys(SOUND, "model") | expected
    assert list(table["cause"].dropna().index.sort_values()) == ["dead", "newborn"]
    assert (table.loc[[*SOUND, "young"], "skill"] > 0).all()
    assert [path.name for path in run.parent.iterdir() if "img" in path.name] == []


def test_a_series_gets_the_model_that_it_would_get_alone(run, source, tmp_path):
    alone = ["--where", "feeder=007", *FLAGS[4:], "--test-from", TEST_FROM, "--workers", 0]
    assert evofuzzy("fit", source, *alone, "--out", tmp_path / "one") == 0
    together = read(run / "test.csv").query("series == '007'")
    assert list(together["forecast"]) == list(pd.read_csv(tmp_path / "one/test.csv")["forecast"])


def test_totals_add_up_and_are_wider_where_errors_move_together(run):
    tested = read(run / "test.csv").pivot(index="time", columns="series")
    forecast, width = tested["forecast"], tested["upper"] - tested["lower"]
    groups = ["total: east", "total: north", "total: south"]
    assert forecast["total: north"].to_numpy() == pytest.approx(forecast["007"] + forecast["NA"])
    assert forecast["total"].to_numpy() == pytest.approx(forecast[groups].sum(axis=1))
    assert (width["total: north"] / (width["007"] + width["NA"])).mean() > 0.96
    assert (width["total"] / width[groups].sum(axis=1)).mean() < 0.85
    inside = tested["actual"]["total"].between(tested["lower"]["total"], tested["upper"]["total"])
    assert 0.8 < inside.mean() < 0.99


def test_workers_and_a_kill_change_no_byte(run, source, tmp_path):
    again = tmp_path / "run"
    flags = [*FLAGS, "--test-from", TEST_FROM, "--workers", 0, "--out", again]
    with started("fit", source, *flags) as driver:
        wait_for(lambda: list(again.glob("fleet/*.zip")))
        driver.send_signal(signal.SIGKILL)
    assert not (again / "fleet.json").exists()
    assert evofuzzy("resume", again, "--workers", 2) == 0
    assert results(again) == results(run)


def test_the_exit_status_and_summary_tell_whole_partial_and_failed_apart(
    copy, source, tmp_path, capsys
):
    status, table = predicted(capsys, copy, source)
    summary = json.loads((copy / "summary.json").read_text())
    assert (status, summary["status"]) == (3, "partial")
    assert [summary[key] for key in ("model", "borrowed", "fallback", "failed")] == [3, 1, 1, 1]
    sources = table.groupby("series")["source"].first()
    assert (sources["newborn"], sources["total: north"]) == ("fallback", "total")
    assert sources["total"] == "partial total" and "dead" not in sources

    sound = write_feeders(tmp_path / "sound.csv", feeders().query("area == 'north'"))
    assert evofuzzy("fit", sound, *FLAGS, "--workers", 0, "--out", tmp_path / "north") == 0
    assert predicted(capsys, tmp_path / "north", sound)[0] == 0
    blank = write_feeders(tmp_path / "blank.csv", feeders().assign(load=None))
    assert evofuzzy("predict", copy, blank, "--summary", tmp_path / "summary.json") == 1
    assert json.loads((tmp_path / "summary.json").read_text())["status"] == "failed"


def test_a_late_series_is_forecast_for_the_same_times_as_the_rest(copy, tmp_path, capsys):
    frame = feeders()
    late = (frame["feeder"] == "NA") & (frame.index > frame.index.max() - pd.Timedelta("5h"))
    _, table = predicted(capsys, copy, write_feeders(tmp_path / "late.csv", frame[~late]))
    assert table.groupby("series")["time"].agg(tuple).nunique() == 1


def test_a_damaged_model_gives_a_labelled_fallback(copy, source, capsys):
    records = json.loads((copy / "fleet.json").read_text())["series"]
    (copy / "fleet" / records[1]["part"]).write_bytes(b"PK")
    _, table = predicted(capsys, copy, source)
    sources = table.groupby("series")["source"].first()
    assert (sources[records[1]["series"]], sources["NA"]) == ("fallback", "model")


@pytest.mark.parametrize("form", ["wide", "folder", "partitions"])
def test_every_form_of_a_fleet_gives_the_same_forecasts(form, copy, source, tmp_path, capsys):
    frame, place = feeders().query("area == 'north'"), tmp_path / "data"
    if form == "wide":
        frame.pivot(columns="feeder", values="load").to_csv(place := tmp_path / "wide.csv")
    elif form == "folder":
        place.mkdir()
        for name, own in frame.groupby("feeder"):
            own["load"].to_csv(place / f"{name}.csv")
    else:
        frame.to_parquet(place, partition_cols=["feeder"])
    flags = {"wide": ["--each-column"], "folder": ["--each", "file"], "partitions": []}[form]
    found, expected = (
        predicted(capsys, copy, *words)[1].query("series in ['007', 'NA']")
        for words in ([place, *flags], [source])
    )
    assert found["forecast"].to_numpy() == pytest.approx(expected["forecast"], rel=1e-9)
    assert len(found) == 48


def test_a_table_gives_each_series_its_own_holidays_and_station(tmp_path, capsys):
    frame = feeders().query("area == 'north'")
    times = frame.index.unique()
    stations = (
        pd.DataFrame({"station": name, "temperature": low + times.hour % 7}, times)
        for name, low in (("hill", 0), ("coast", 40))
    )
    pd.concat(stations).to_csv(weather := tmp_path / "weather.csv")
    table = tmp_path / "table.csv"
    table.write_text("feeder,holidays,station,exog\n007,DE,hill,temperature\nNA,US,coast,\n")
    load, flags = write_feeders(tmp_path / "load.csv", frame), [*FLAGS, "--workers", 0]
    assert (
        evofuzzy("fit", load, weather, *flags, "--series-table", table, "--out", tmp_path / "r")
        == 0
    )
    records = json.loads((tmp_path / "r/fleet.json").read_text())["series"]
    first, second = (read_model(str(tmp_path / "r"), record) for record in records)
    assert (first.design.settings.holidays, second.design.settings.holidays) == (("DE",), ("US",))
    assert (first.design.settings.exog, second.design.settings.exog) == (("temperature",), ())
    table.write_text("feeder,holidays\n007,XX-YY\n")
    assert evofuzzy("fit", load, *flags, "--series-table", table, "--out", tmp_path / "bad") == 2
    assert "'007'" in capsys.readouterr().err


def test_inspect_and_backtest_take_a_fleet(source, tmp_path, capsys):
    assert evofuzzy("inspect", source, "--each", "feeder") == 0
    said = capsys.readouterr().out
    assert all(name in said for name in [*SOUND, "young", "dead"])
    north = write_feeders(tmp_path / "north.csv", feeders().query("area == 'north'"))
    flags = [*FLAGS, "--test-from", "2023-04-20", "--workers", 0]
    assert evofuzzy("backtest", north, *flags, "--out", tmp_path / "run") == 0
    assert set(read(tmp_path / "run/test.csv")["series"]) == {"007", "NA", "total: north", "total"}


def later(path):
    """Ten more weeks, in which one feeder gains a customer, and one feeder is new."""
    frame = feeders(190)
    changed = (frame["feeder"] == "007") & (frame.index >= "2023-05-05")
    working = frame.index.day_of_week.isin([1, 3]) & (frame.index.hour > 11)
    frame.loc[changed & working, "load"] *= 1.3
    return write_feeders(
        path, pd.concat([frame, frame.query("feeder == 'NA'").assign(feeder="new")])
    )


def test_an_update_scores_issued_forecasts_and_refits_only_what_needs_it(copy, tmp_path):
    frame = feeders(190)
    for day in "2023-07-01", "2023-07-02":
        known = write_feeders(tmp_path / "known.csv", frame[frame.index < day])
        assert evofuzzy("predict", copy, known, "--out", tmp_path / f"{day}.csv") == 3
    assert evofuzzy("update", copy, write_feeders(tmp_path / "all.csv", frame), "--workers", 0) == 0
    line = read(copy / "update.csv").set_index("series").loc[HOSTILE]
    issued = pd.concat(read(path) for path in tmp_path.glob("2023-*.csv")).query(
        "series == @HOSTILE"
    )
    actual = frame.query("feeder == @HOSTILE")["load"][pd.to_datetime(issued["time"])]
    assert (line["scored_on"], line["scored"], line["action"]) == ("issued forecasts", 48, "kept")
    assert line["mae"] == pytest.approx(abs(issued["forecast"] - actual.to_numpy()).mean())


def test_an_update_leaves_series_alone_that_go_on_as_before(copy, source):
    assert evofuzzy("update", copy, source, "--workers", 0) == 0
    assert read(copy / "update.csv").set_index("series")["action"][SOUND].eq("kept").all()


def test_an_update_keeps_a_new_model_only_if_it_does_better(copy, tmp_path):
    assert evofuzzy("update", copy, later(tmp_path / "later.csv"), "--all", "--workers", 0) == 0
    table = read(copy / "update.csv").set_index("series")
    assert table["action"][["007", "new", "newborn", "dead"]].tolist() == [
        *("refitted", "added", "added", "skipped")
    ]
    assert table["drifted"]["007"]
    judged = table.dropna(subset="held_out_mae_new")
    better = judged["held_out_mae_new"] < 0.99 * judged["held_out_mae_old"]
    assert better.equals(judged["action"] == "refitted")


def test_an_interrupted_update_leaves_the_old_models_whole(run, copy, source, tmp_path, capsys):
    before, data = predicted(capsys, copy, source)[1], later(tmp_path / "later.csv")
    with started("update", copy, data, "--all", "--workers", 0) as driver:
        wait_for(lambda: list(copy.glob("fleet/update-*.zip")))
        driver.send_signal(signal.SIGKILL)
    assert results(run).items() <= results(copy).items()
    assert predicted(capsys, copy, source)[1].equals(before)
