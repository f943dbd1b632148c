import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from evofuzzy import InputError, LoadForecaster
from evofuzzy.errors import EvofuzzyWarning
from evofuzzy.series.generated import synthetic_load

QUICK = {"population": 2, "generations": 1}
HOUR, DAY = pd.Timedelta(hours=1), pd.Timedelta(days=1)
DATA = synthetic_load(310, "1h").tz_localize("UTC").tz_convert("Europe/London")
LOAD = DATA["load"]


def vintages(truth):
    """A forecast of the next 60 hours, published every 12, whose error grows with its lead."""
    random, parts = np.random.default_rng(1), []
    for start in range(0, len(truth) - 1, 12):
        ahead = truth[start + 1 : start + 61]
        error = random.normal(0, 0.2, len(ahead)).cumsum()
        parts.append(pd.DataFrame({"foreseen": ahead + error, "published": truth.index[start]}))
    return pd.concat(parts)


VINTAGES = vintages(DATA["temperature"])
WEATHER = {"exog": ["foreseen"], "observed": ["temperature"], "vintage": "published"}


@pytest.fixture(scope="module")
def daily():
    return LoadForecaster(issue_at="09:00", holidays="GB-ENG", **QUICK).fit(LOAD[:"2023-03-15"])


@pytest.fixture(
    scope="module",
    params=[{"issue_at": "09:00"}, {"issue_at": "01:00", "delay": "2h", "horizon": "2d"}, {}],
    ids=["daily", "late and long", "rolling"],
)
def informed(request):
    model = LoadForecaster(**request.param, **WEATHER, **QUICK)
    model.fit(DATA[:"2023-03-15"], VINTAGES[VINTAGES["published"] <= "2023-03-15"])
    assert set(model._model.strategy.weather) == {"foreseen", "temperature"}
    data = DATA[:"2023-04-03"].copy()
    data.loc["2023-03-24 03:00":"2023-03-24 20:00", ["load", "temperature"]] = np.nan
    weather = VINTAGES[VINTAGES.index <= data.index[-1]]
    with pytest.warns(EvofuzzyWarning, match="is missing at"):
        tested = model.test(data, weather, start="2023-03-21")
    issued = tested.pop("issued") if "issued" in tested else tested.index.to_series() - DAY
    delay = pd.Timedelta(request.param.get("delay", "0h"))
    return model, data, weather, tested.drop(columns="actual"), issued, delay


@pytest.mark.filterwarnings("ignore::evofuzzy.errors.EvofuzzyWarning")
@given(row=st.integers(0, 250), seed=st.integers(0, 2**32), blank=st.booleans())
def test_nothing_that_was_unknown_at_an_issue_changes_its_forecasts(informed, row, seed, blank):
    model, data, weather, before, issued, delay = informed
    random, issue = np.random.default_rng(seed), issued.iloc[row]
    data, weather = data.copy(), weather.copy()
    unknown, later = data.index > issue - delay, (weather["published"] > issue).to_numpy()
    for table, rows, name in (
        (data, unknown, "load"),
        (data, unknown, "temperature"),
        (weather, later, "foreseen"),
    ):
        values = table[name][rows].to_numpy() * random.uniform(-1, 3, rows.sum())
        gaps = blank & (random.random(rows.sum()) < 0.5)
        table.loc[rows, name] = np.where(gaps, np.nan, values)
    after = model.test(data, weather, start="2023-03-21")[list(before)]
    settled = (issued <= issue).to_numpy()
    pd.testing.assert_frame_equal(after[settled], before[settled], rtol=1e-11)
    assert not np.allclose(after[~settled], before[~settled])


@pytest.mark.parametrize(
    ("day", "hours"), [("2023-03-26", 23), ("2023-10-29", 25), ("2023-06-01", 24)]
)
def test_an_issue_runs_to_the_end_of_the_next_day_however_long(daily, day, hours):
    issue = (pd.Timestamp(day) - 15 * HOUR).tz_localize("Europe/London")
    ahead = daily.predict(LOAD[:issue])
    assert list(ahead.index) == list(LOAD[issue + HOUR :][:day].index)
    assert len(ahead) == 14 + hours
    tested = daily.test(LOAD[:day], start=day)
    assert len(tested) == hours and set(tested["issued"]) == {issue}
    assert tested[list(ahead)].to_numpy() == pytest.approx(ahead[day:].to_numpy(), rel=1e-9)


def test_a_time_that_the_clock_skips_or_repeats_is_issued_once():
    model = LoadForecaster(issue_at="01:30", **QUICK).fit(LOAD[:"2023-03-15"])
    issued = model.test(LOAD, start="2023-03-20")["issued"].dt.tz_convert("UTC")
    assert set(issued.loc["2023-03-27"]) == {pd.Timestamp("2023-03-26 01:00", tz="UTC")}
    assert set(issued.loc["2023-10-30"]) == {pd.Timestamp("2023-10-29 00:30", tz="UTC")}


def test_loads_after_the_issue_are_left_out_with_a_warning(daily):
    with pytest.warns(EvofuzzyWarning, match=r"leaves the last 5 load\(s\) unused"):
        late = daily.predict(LOAD[:"2023-05-10 14:00"])
    assert late.to_numpy() == pytest.approx(daily.predict(LOAD[:"2023-05-10 09:00"]).to_numpy())


def test_another_issue_time_is_served_with_a_warning(daily):
    with pytest.warns(EvofuzzyWarning, match="fitted for issues at 09:00"):
        assert len(daily.predict(LOAD[:"2023-05-10 16:00"], issue_at="16:00")) == 7 + 24


def test_the_newest_load_moves_the_forecast_of_tomorrow(daily):
    past = LOAD[:"2023-05-10 09:00"]
    raised = past.where(past.index < "2023-05-10", 1.05 * past)
    usual, higher = (
        daily.predict(each)["forecast"]["2023-05-11":].mean() for each in (past, raised)
    )
    assert 1.01 < higher / usual < 1.06


def test_a_drifting_level_is_followed_without_a_refit(daily):
    days = ((LOAD.index - pd.Timestamp("2023-03-16", tz="UTC")) / DAY).to_numpy().clip(0)
    tested = daily.test((LOAD * 1.004**days)[:"2023-10-31"], start="2023-09-01")
    assert (tested["forecast"] / tested["actual"]).mean() == pytest.approx(1, abs=0.015)


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"issue_at": "25:00"}, "time of day"),
        ({"issue_at": "09:00", "horizon": "6h"}, "whole calendar days"),
        ({"exog": ["temperature"], "observed": ["temperature"]}, "either known ahead or not"),
        ({"vintage": "published"}, "vintage|published"),
        ({"point": "mode"}, "median"),
        ({"model": "thesis", "observed": ["temperature"]}, "observed"),
    ],
)
def test_settings_that_cannot_work_are_refused(settings, cause):
    with pytest.raises(InputError, match=cause):
        LoadForecaster(**settings).fit(DATA[:1000])


def household():
    """A small base load, with appliances that run now and then."""
    random, times = np.random.default_rng(0), pd.date_range("2024-01-01", periods=4800, freq="h")
    running = random.random(len(times)) < np.where(times.hour > 15, 0.3, 0.1)
    base = random.gamma(2, 0.05, len(times))
    return pd.Series(base + running * random.exponential(1.2, len(times)), times)


def test_mean_forecasts_add_up_where_medians_warn_that_they_do_not():
    load, sums = household(), {}
    with pytest.warns(EvofuzzyWarning, match="add up to only .* --point mean"):
        median = LoadForecaster(**QUICK).fit(load[:3000])
    for model in median, LoadForecaster(point="mean", **QUICK).fit(load[:3000]):
        tested = model.test(load, start=load.index[3024], levels=[99, 50])
        sums[model] = tested["forecast"].sum() / tested["actual"].sum()
        assert tested.min().min() >= 0
    low, right = sums.values()
    assert low < 0.7 and right == pytest.approx(1, abs=0.08)


@pytest.mark.filterwarnings("ignore::evofuzzy.errors.EvofuzzyWarning")
def test_a_load_that_has_turned_negative_may_be_forecast_so(daily):
    sun = np.maximum(np.cos((LOAD.index.hour - 13) * np.pi / 12), 0).to_numpy()
    net = LOAD - 1500 * sun * (LOAD.index > "2023-04-01")
    assert daily.predict(net[:"2023-06-01 09:00"])["forecast"].min() < 0
