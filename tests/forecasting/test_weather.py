import warnings

import numpy as np
import pandas as pd
import pytest

from evofuzzy import InputError, LoadForecaster
from evofuzzy.errors import EvofuzzyWarning
from evofuzzy.series.generated import synthetic_load

DATA = synthetic_load(480, "1h")
LOAD, WEATHER = DATA["load"], DATA[["temperature"]]
END, SPLIT = "2024-01-30", "2024-02-01"


def fit(weather=None, load=LOAD, **settings):
    model = LoadForecaster(population=2, generations=1, **settings)
    return model.fit(load[:END], None if weather is None else weather.sort_index()[:END])


def error(model, weather=None, load=LOAD):
    tested = model.test(load, weather, start=SPLIT)
    return (tested["forecast"] - tested["actual"]).abs().mean()


@pytest.fixture(scope="module")
def blind():
    return error(fit())


@pytest.fixture(scope="module")
def hourly():
    return fit(WEATHER)


def test_daily_weather_holds_for_its_whole_day(blind):
    daily = WEATHER.resample("D").mean()
    repeated = daily.reindex(LOAD.index, method="ffill")
    sparse, dense = (error(fit(each), each) for each in (daily, repeated))
    assert sparse == pytest.approx(dense, rel=0.01)
    assert sparse < 0.85 * blind


def test_six_hourly_weather_is_joined_by_straight_lines(hourly):
    coarse = WEATHER[::6]
    with warnings.catch_warnings(action="error"):
        ahead = hourly.predict(LOAD[:SPLIT], coarse)
    joined = coarse.reindex(LOAD.index).interpolate()
    assert ahead.to_numpy() == pytest.approx(hourly.predict(LOAD[:SPLIT], joined).to_numpy())


def test_hourly_weather_under_a_finer_load_gives_no_warning():
    data = synthetic_load(60, "15min")
    weather = data[["temperature"]][::4]
    model = LoadForecaster(population=2, generations=0).fit(data["load"][:"2023-02-20"], weather)
    with warnings.catch_warnings(action="error"):
        assert len(model.predict()) == 96


def test_weather_that_starts_late_is_warned_of_and_does_no_harm(blind):
    late = WEATHER["2023-10-01":]
    with pytest.warns(EvofuzzyWarning, match="temperature for only 31 % of the training period"):
        model = fit(late)
    overlap = error(fit(late, LOAD["2023-10-01":]), late)
    assert error(model, late) < min(blind, 1.05 * overlap)


def test_a_few_days_of_weather_are_left_out(blind):
    with pytest.warns(EvofuzzyWarning, match="leaves it out, as it needs 14"):
        model = fit(WEATHER["2024-01-25":])
    assert error(model, WEATHER["2024-01-25":]) == pytest.approx(blind, rel=0.02)


def test_weather_of_another_place_does_not_make_a_model_worse(blind):
    others = {f"place {n}": synthetic_load(480, "1h", seed=n)["temperature"] for n in (1, 2, 3)}
    with pytest.warns(EvofuzzyWarning, match="larger than without, so the model leaves it out"):
        model = fit(pd.DataFrame(others))
    assert error(model, pd.DataFrame(others)) == pytest.approx(blind, rel=0.02)


def test_observations_correct_a_forecast_whose_bias_drifts(hourly):
    days = np.arange(len(LOAD)) / 24
    jumps = np.random.default_rng(0).normal(0, 3, 100)[(days // 9).astype(int)]
    weather = WEATHER.assign(foreseen=WEATHER["temperature"] + jumps + 4 * np.sin(days / 15))
    alone = error(fit(weather[["foreseen"]]), weather)
    corrected = error(fit(weather, observed=["temperature"]), weather)
    assert error(hourly, WEATHER) < corrected < 0.95 * alone


def test_an_observed_column_needs_no_future():
    model = fit(WEATHER, observed=["temperature"])
    assert model.predict(LOAD[:SPLIT], WEATHER[:SPLIT]).equals(model.predict(LOAD[:SPLIT], WEATHER))


def test_each_issue_takes_the_newest_vintage_that_it_could_have_had():
    def published(hours, offset):
        times = WEATHER.index.normalize() - pd.Timedelta(hours=hours)
        return (WEATHER + offset).assign(published=times)

    timely = published(16, 0)  # At 08:00 on the day before.
    model, past = fit(timely, vintage="published", issue_at="09:00"), LOAD[:"2024-02-10 09:00"]
    expected = model.predict(past, timely)
    assert model.predict(past, pd.concat([timely, published(40, -9)])).equals(expected)
    tomorrow = published(14, -9).loc["2024-02-11"]
    assert model.predict(past, pd.concat([tomorrow, timely])).equals(expected)
    just_in_time = published(15, -9).loc["2024-02-11"]
    colder = model.predict(past, pd.concat([just_in_time, timely]))
    assert colder["forecast"].mean() > 1.02 * expected["forecast"].mean()
    with pytest.raises(InputError, match="published by the issue at 2024-02-10T09:00"):
        model.predict(past, pd.concat([timely[:"2024-02-10"], tomorrow]))
