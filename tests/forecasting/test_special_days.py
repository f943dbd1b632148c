import json

import numpy as np
import pandas as pd
import pytest

from evofuzzy import InputError, LoadForecaster
from evofuzzy.forecasting.dataset import Dataset
from evofuzzy.forecasting.inputs.effects import rest_of
from evofuzzy.forecasting.inputs.history import History
from evofuzzy.forecasting.inputs.special_days import SpecialDays
from evofuzzy.series.calendar import on_holiday
from tests.driving import evofuzzy

QUICK = {"population": 2, "generations": 0}


def rest(time, *sources):
    start = pd.Timestamp(time).normalize() - pd.Timedelta(days=10)
    history = History.of(Dataset(start, pd.Timedelta(hours=1), np.ones(480)), None)
    by_row = rest_of(SpecialDays.of(history, sources), {})
    return by_row[history.data.times.get_loc(time)]


@pytest.mark.parametrize(
    ("region", "time", "free"),
    [
        ("AE", "2021-03-05 12:00", True),  # A Friday, before the weekend moved in 2022.
        ("AE", "2021-03-07 12:00", False),
        ("AE", "2023-03-03 09:00", False),
        ("AE", "2023-03-05 12:00", True),
        ("CN", "2024-02-04 12:00", False),  # A Sunday that was worked for the Spring Festival.
        ("HU", "2024-08-03 12:00", False),
        ("HU", "2024-08-10 12:00", True),
        ("TR", "2024-04-09 09:00", False),  # The eve of Eid is a half day.
        ("TR", "2024-04-09 15:00", True),
        ("DE-Augsburg", "2024-08-08 12:00", True),
        ("DE-BY", "2024-08-08 12:00", False),
    ],
)
def test_days_of_rest_follow_the_region_and_the_year(region, time, free):
    assert (rest(time, region) > 0.5) == free


def test_a_bridge_day_lies_between_work_and_rest():
    assert rest("2024-05-17 12:00", "DE") == 0 < rest("2024-05-10 12:00", "DE") < 0.5


def office(closed, times):
    noise = np.random.default_rng(0).normal(1, 0.01, len(times))
    busy = (times.hour >= 8) & (times.hour < 18) & (times.day_of_week < 5)
    return pd.Series((100 + 100 * busy * (1 - closed)) * noise, times, name="load")


def test_a_region_a_column_and_a_file_of_dates_all_count(tmp_path):
    times = pd.date_range("2023-01-01", "2024-07-31 23:00", freq="h")
    days = times.normalize()
    shutdown, listed = (days.isin(pd.bdate_range("2023", "2025")[n::23]) for n in (3, 14))
    dates = tmp_path / "dates.txt"
    dates.write_text("".join(f"{day:%Y-%m-%d} Works outing\n" for day in days[listed].unique()))
    public = on_holiday("US", times)
    data = office(public | shutdown | listed, times).to_frame().assign(shutdown=shutdown * 1)
    model = LoadForecaster(holidays=["US", "shutdown", str(dates)], **QUICK).fit(data[:"2024-03"])
    model.save(tmp_path / "model.json")
    dates.unlink()
    tested = LoadForecaster.load(tmp_path).test(data, start="2024-04-02")
    errors = (tested["forecast"] / tested["actual"] - 1).abs().reindex(times)
    assert [errors[kind].mean() < 0.05 for kind in (public, shutdown, listed)] == [True] * 3


@pytest.mark.parametrize(("scale", "meant"), [(1, "column:BH"), (70, "BH")])
def test_a_column_of_marks_wins_over_the_country_of_its_name(tmp_path, scale, meant):
    times = pd.date_range("2024-01-01", periods=1500, freq="h")
    closed = times.day_of_year % 9 == 0
    data = office(closed, times).to_frame().assign(BH=closed * scale)
    data.to_csv(tmp_path / "load.csv")
    flags = ["--target", "load", "--holidays", "BH", "--generations", 0]
    assert evofuzzy("fit", tmp_path / "load.csv", *flags, "--out", tmp_path / "run") == 0
    LoadForecaster(holidays="BH", **QUICK).fit(data).save(tmp_path / "model.json")
    for folder in tmp_path, tmp_path / "run":
        design = json.loads((folder / "model.json").read_text())["design"]
        assert design["settings"]["holidays"] == [meant]
        assert len(LoadForecaster.load(folder).predict(data.assign(load=data["load"][:-30]))) == 24


def test_the_year_does_not_end_slack_where_christmas_is_worked():
    times = pd.date_range("2022-10-01", "2024-01-10", freq="h")
    closed = times.strftime("%m-%d").isin(["05-01", "10-10"])
    data = office(closed, times).to_frame().assign(closed=closed * 1)
    model = LoadForecaster(holidays="closed", **QUICK).fit(data[:"2023-11"])
    tested = model.test(data[:"2024-01-02"], start="2023-12-24")
    assert (tested["forecast"] / tested["actual"] - 1).abs().mean() < 0.012


def test_the_depth_of_bridge_days_is_learnt():
    times = pd.date_range("2020-01-01", "2024-06-30 23:00", freq="h")
    public = on_holiday("DE", times)
    bridge = (np.roll(public, 24) & (times.day_of_week == 4)) & ~public
    load = office(public + 0.7 * bridge, times)
    tested = LoadForecaster(holidays="DE", **QUICK).fit(load[:"2023"]).test(load, start="2024-05")
    noon = tested.loc["2024-05-10 12:00"]
    assert noon["forecast"] == pytest.approx(noon["actual"], rel=0.08)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "dates.txt"),
        ("2024-01-01\nsoon\n", "one a line"),
        ("2024-02-30\n", "line 1: this is no date"),
    ],
)
def test_a_bad_file_of_dates_is_refused(tmp_path, text, cause):
    (tmp_path / "dates.txt").write_text(text)
    load = office(0, pd.date_range("2024-01-01", periods=999, freq="h"))
    with pytest.raises(InputError, match=cause):
        LoadForecaster(holidays=str(tmp_path / "dates.txt")).fit(load)
