import json
import pickle
import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest

from evofuzzy import InputError, LoadForecaster, read_load
from evofuzzy.errors import EvofuzzyWarning
from evofuzzy.series.generated import synthetic_load

QUICK = {"population": 4, "generations": 1}
DATA = synthetic_load(150, "1h")
LOAD, SPLIT = DATA["load"], "2023-04-21"
PAST = LOAD[:"2023-04-20"]


@pytest.fixture(scope="module")
def fitted():
    return LoadForecaster(holidays="GB-ENG", **QUICK).fit(PAST)


@pytest.fixture(scope="module")
def with_weather():
    return LoadForecaster(holidays="holiday", exog=["temperature"], **QUICK).fit(
        DATA[:"2023-04-20"]
    )


def error(tested):
    return (tested["forecast"] - tested["actual"]).abs().mean()


def test_it_beats_the_naive_forecasts(fitted):
    naive = min(LOAD.diff(lag)[SPLIT:].abs().mean() for lag in (24, 168))
    assert error(fitted.test(LOAD, start=SPLIT)) < naive


def test_weather_helps_once_a_year_of_it_has_been_seen():
    data = synthetic_load(500, "2h")
    models = (
        LoadForecaster(exog=exog, **QUICK).fit(data[:"2023"]) for exog in ([], ["temperature"])
    )
    plain, informed = (error(model.test(data, start="2024-01-01")) for model in models)
    assert informed < 0.8 * plain


def test_intervals_nest_and_cover_about_their_level(fitted):
    tested = fitted.test(LOAD, start=SPLIT, levels=[90, 50])
    assert (np.diff(tested[["lower", "lower_50", "forecast", "upper_50", "upper"]]) >= 0).all()
    assert tested["actual"].between(tested["lower"], tested["upper"]).mean() == pytest.approx(
        0.9, abs=0.08
    )


def test_predict_gives_the_whole_day_and_ends_on_the_tested_forecast(fitted):
    ahead = fitted.predict()
    assert list(ahead.index) == list(LOAD[SPLIT:SPLIT].index)
    tested = fitted.test(LOAD, start=SPLIT).loc[ahead.index[-1], list(ahead)]
    assert list(ahead.iloc[-1]) == pytest.approx(list(tested), rel=1e-9)


def test_the_next_hour_is_forecast_better_than_the_next_day(fitted):
    ends = LOAD[SPLIT:].index[::23]
    near = [abs(fitted.predict(LOAD[:end][:-1])["forecast"].iloc[0] - LOAD[end]) for end in ends]
    assert np.mean(near) < 0.8 * error(fitted.test(LOAD, start=SPLIT).loc[ends])


@pytest.mark.parametrize(
    "settings", [{}, {"model": "thesis"}, {"horizon": "5h", "delay": "2h"}, {"horizon": "2d"}]
)
def test_values_after_the_origin_do_not_change_a_forecast(settings):
    # The last Sunday of March, when the clock changes, and a gap are both inside the test.
    load = LOAD[:"2023-04-05"].tz_localize("UTC").tz_convert("Europe/London").copy()
    load["2023-03-24 03:00":"2023-03-24 20:00"] = np.nan
    model = LoadForecaster(**settings, **QUICK).fit(load[:"2023-03-15"])
    lag, before = len(model.predict()), model.test(load, start="2023-03-22").drop(columns="actual")
    for origin in 60, 85, 99:
        changed = load.where(load.index <= before.index[origin], load * 3 + 1)
        after = model.test(changed, start="2023-03-22").drop(columns="actual")
        assert after[: origin + lag + 1].equals(before[: origin + lag + 1])
        assert not after.equals(before)


def test_lags_go_by_time_so_absent_rows_equal_empty_ones(fitted):
    holed = PAST.copy()
    holed.iloc[-30:-20] = np.nan
    with pytest.warns(EvofuzzyWarning, match="10 of the last week's 168 values of load"):
        empty, absent = fitted.predict(holed), fitted.predict(holed.dropna()[::-1])
    assert empty.equals(absent)
    assert empty["forecast"].to_numpy() == pytest.approx(fitted.predict()["forecast"], rel=0.03)


def test_future_weather_is_required_and_used(with_weather):
    with pytest.raises(InputError, match="temperature is missing for 24 of the 24 steps"):
        with_weather.predict()
    weather = DATA[["temperature", "holiday"]]
    colder = weather.copy()
    colder.loc[SPLIT:, "temperature"] -= 12
    mild, cold = (with_weather.predict(PAST, each)["forecast"].mean() for each in (weather, colder))
    assert cold > 1.02 * mild


@pytest.mark.parametrize(("step", "days"), [("5min", 45), ("15min", 60), ("6h", 200), ("1D", 500)])
def test_any_step_and_load_that_goes_negative(step, days):
    load = synthetic_load(days, "5min")["load"].resample(step).mean() - 850
    split = load.index[int(0.8 * len(load))]
    tested = LoadForecaster(**QUICK).fit(load[:split][:-1]).test(load, start=split)
    assert load.min() < 0 < load.max()
    assert error(tested) < (load - load.shift(freq="1D"))[split:].abs().mean()


def test_contributions_add_up_to_the_forecast(fitted):
    for table, expected in (
        (fitted.explain(), fitted.predict()["forecast"]),
        (fitted.explain(LOAD, time="2023-05-02 18:00"), fitted.test(LOAD, start=SPLIT)["forecast"]),
    ):
        sums = table.groupby("time")[["contribution", "firing"]].sum()
        assert list(sums["contribution"]) == pytest.approx(list(expected[sums.index]))
        assert list(sums["firing"]) == pytest.approx([1] * len(sums))


def test_rules_are_in_words_and_share_the_data(fitted):
    rules = fitted.rules()
    assert rules["share"].sum() == pytest.approx(1, abs=0.01)
    assert rules["when"].str.contains(r"around \d\d:00").any()
    assert rules["load"].between(LOAD.min() * 0.8, LOAD.max() * 1.2).all()


def test_a_saved_model_forecasts_the_same_bits(fitted, tmp_path):
    fitted.save(tmp_path / "model.json")
    assert LoadForecaster.load(tmp_path).predict(PAST).equals(fitted.predict())


@pytest.mark.parametrize(
    ("text", "cause"), [("{", "damaged"), ("[]", "damaged"), (json.dumps({"format": 99}), "newer")]
)
def test_a_bad_model_file_is_refused(tmp_path, text, cause):
    (tmp_path / "model.json").write_text(text)
    with pytest.raises(InputError, match=cause):
        LoadForecaster.load(tmp_path)


@pytest.mark.parametrize(
    ("settings", "load", "cause"),
    [
        ({}, LOAD[:100], "too little history"),
        ({}, LOAD.to_numpy(), "DatetimeIndex"),
        ({}, pd.concat([LOAD, LOAD]), "repeated"),
        ({}, LOAD * 0, "never changes"),
        ({"horizon": "90min"}, LOAD, "no whole number"),
        ({"levels": [0.9]}, LOAD, "percentages"),
        ({"holidays": "AU-NWS"}, LOAD, "no holiday calendar"),
        ({"exog": ["wind"]}, LOAD, "needs the column 'wind'"),
        ({"generatons": 3}, LOAD, "Did you mean 'generations'"),
    ],
)
def test_bad_input_names_the_cause(settings, load, cause):
    with pytest.raises(InputError, match=cause):
        LoadForecaster(**settings).fit(load)


@pytest.mark.parametrize("state", ["NSW", "VIC", "TAS"])
def test_a_short_thesis_search_beats_both_baselines_on_real_load(real_data, state):
    load = read_load(real_data / "load" / "aemo_2015" / f"*{state}1.csv")
    model = LoadForecaster(model="thesis", population=8, generations=4).fit(load[:"2015-09-29"])
    tested = model.test(load, start="2015-10-01")
    forecasts = tested["forecast"], load.shift(48), load.shift(336)
    ours, *naive = ((forecast / tested["actual"] - 1).abs().mean() for forecast in forecasts)
    assert ours < min(naive)


def test_new_weather_wins_over_that_kept_from_the_fit():
    weather = DATA[["temperature"]]
    model = LoadForecaster(**QUICK).fit(PAST, weather)
    colder = model.predict(exog=weather - 15)
    assert colder.equals(model.predict(PAST, weather - 15))
    assert not colder.equals(model.predict())


def test_a_test_says_when_its_weather_was_filled_in(with_weather):
    patchy = DATA.assign(temperature=DATA["temperature"].mask(DATA.index >= "2023-05-30"))
    with pytest.warns(EvofuzzyWarning, match="temperature is missing at 24 of"):
        with_weather.test(patchy, start=SPLIT)


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"exog": ["lead"]}, "of its own"),
        ({"exog": ["temperature"], "model": "time-series"}, "no other"),
    ],
)
def test_a_column_that_would_be_lost_is_refused(settings, cause):
    with pytest.raises(InputError, match=cause):
        LoadForecaster(**settings).fit(DATA.assign(lead=DATA["holiday"]))


@pytest.mark.parametrize("step", ["30min", "2h", "1D"])
def test_another_step_is_refused(fitted, step):
    with pytest.raises(InputError, match="The model's step is 1 h"):
        fitted.predict(PAST.resample(step).mean().interpolate())


@pytest.mark.parametrize(
    ("load", "doubt"),
    [(1000 * PAST, "its unit"), (PAST.mask(PAST.index == PAST.index[-1], PAST / 3), "newest data")],
)
def test_strange_load_is_warned_of(fitted, load, doubt):
    with pytest.warns(EvofuzzyWarning) as caught:
        fitted.predict(load)
    assert any(doubt in str(warning.message) for warning in caught)


def test_weather_in_another_unit_is_warned_of_and_usual_data_is_not(with_weather):
    data = DATA.assign(load=PAST)
    with warnings.catch_warnings(action="error"):
        with_weather.predict(data)
    with pytest.warns(EvofuzzyWarning, match="temperature is"):
        with_weather.predict(data.assign(temperature=1.8 * data["temperature"] + 32))


def test_testing_on_the_training_period_is_warned_of(fitted):
    with pytest.warns(EvofuzzyWarning, match="24 of these times were trained on"):
        fitted.test(LOAD, start="2023-04-20")


def test_it_pickles_without_its_executor():
    with ThreadPoolExecutor(1) as executor:
        model = LoadForecaster(executor=executor, **QUICK).fit(PAST)
    assert pickle.loads(pickle.dumps(model)).predict().equals(model.predict())
