import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from evofuzzy import read_load
from evofuzzy.series.generated import synthetic_load
from evofuzzy.series.screening.suspects import CAUSES, Suspects

DATA = synthetic_load(200, "1h")
LOAD, ROWS = DATA["load"].to_numpy(), np.arange(len(DATA))
HOURS, DAYS, AT = ROWS % 24, ROWS // 24, 3010
RANDOM = np.random.default_rng(0)
SUN = np.maximum(np.cos((HOURS - 12) * np.pi / 12) - 0.1, 0) * RANDOM.uniform(0.15, 1, 200)[DAYS]
COOKING = (RANDOM.random(len(ROWS)) < 0.2 * (HOURS > 6)) * RANDOM.exponential(1, len(ROWS))
STANDBY = RANDOM.uniform(0.05, 0.15, len(ROWS))
HOME = (STANDBY + COOKING + 0.2 * (HOURS > 16)).round(3)
NET = LOAD - 1400 * SUN


def found(values, per_day=24, **options):
    stretches = Suspects.of(values, per_day, **options).stretches()
    return [(each.first, each.size, CAUSES[each.cause]) for each in stretches]


def planted(values, new, length, at=AT):
    values = values.copy()
    values[at : at + length] = new(values[at : at + length]) if callable(new) else new
    return values


@pytest.mark.parametrize(
    ("values", "new", "length", "cause"),
    [
        (LOAD, 0, 1, "outage"),
        (LOAD, 0, 72, "outage"),
        (LOAD, 0, 900, "outage"),
        (-LOAD, 0, 72, "outage"),
        (LOAD, lambda v: RANDOM.normal(0, 5, len(v)), 72, "outage"),
        (LOAD, -1, 3, "outage"),
        (LOAD, lambda v: v / 1000, 600, "outage"),
        (LOAD, lambda v: v / 10, 100, "outage"),
        (LOAD, lambda v: v * 1000, len(LOAD) - AT, "out of range"),
        (LOAD, 2**31 - 1, 1, "out of range"),
        (LOAD, -32768, 2, "out of range"),
        (LOAD, lambda v: 1.5 * v, 1, "spike"),
        (LOAD, lambda v: v / 2, 2, "spike"),
        (LOAD, LOAD[AT - 1], 5, "stuck"),
        (LOAD, LOAD[AT - 1], 500, "stuck"),
        (HOME, 0, 72, "outage"),
        (HOME, 65535, 1, "out of range"),
        (HOME, HOME[AT - 1], 30, "stuck"),
        (NET, 0, 72, "outage"),
        (NET, lambda v: RANDOM.normal(0, 1, len(v)), 72, "outage"),
    ],
)
def test_a_planted_fault_is_found_whole_and_alone(values, new, length, cause):
    assert found(planted(values, new, length)) == [(AT, length, cause)]


def test_faults_in_the_first_days_and_before_the_first_load_are_found():
    assert found(planted(LOAD, 999_999, 1, at=30)) == [(30, 1, "out of range")]
    assert found(planted(LOAD, 0, 3000, at=0)) == [(0, 3000, "outage")]


@pytest.mark.parametrize(
    ("new", "cause"), [(2**31 - 1, "out of range"), (9999, "out of range"), (0, "outage")]
)
def test_faults_that_recur_from_the_first_day_do_not_become_usual(new, cause):
    values, places = LOAD.copy(), range(10, len(LOAD), 31)
    values[places] = new
    assert found(values) == [(place, 1, cause) for place in places]


def test_a_meter_that_sticks_again_and_again_is_caught_each_time():
    values, places = LOAD.copy(), range(300, 4500, 216)
    for place in places:
        values[place : place + 30] = values[place - 1]
    assert found(values) == [(place, 30, "stuck") for place in places]


def test_one_fault_does_not_hide_the_next():
    values, places = LOAD.copy(), range(500, 4500, 130)
    values[places] *= 1.6
    assert found(values) == [(place, 1, "spike") for place in places]


def test_a_unit_that_outlasts_the_first_one_becomes_the_right_one():
    assert found(planted(LOAD, lambda v: v * 1000, 9999, at=1000)) == [(0, 1000, "old unit")]


def test_an_incomplete_interval_is_doubted_at_once():
    assert found(planted(LOAD, lambda v: 0.7 * v, 1)[: AT + 1]) == [(AT, 1, "spike")]


AWAY = (DAYS >= 100) & (DAYS < 135)


@pytest.mark.parametrize(
    "values",
    [
        pytest.param(LOAD, id="holidays"),
        pytest.param(LOAD * (1 + 1.2 * SUN * ((DAYS > 120) & (DAYS < 126))), id="a heat wave"),
        pytest.param(planted(LOAD, lambda v: 0.5 * v, 9999), id="a lasting fall"),
        pytest.param(planted(LOAD, lambda v: 2.5 * v, 9999), id="a lasting rise"),
        pytest.param(planted(LOAD, lambda v: 5 * v, 9999), id="a great lasting rise"),
        pytest.param(np.where(AWAY, STANDBY.round(3), HOME), id="an empty house"),
        pytest.param(np.where(AWAY, 0.1, HOME.round(1)), id="an empty house with a coarse meter"),
        pytest.param(HOME / 3 + 11 * (DAYS % 10 == 9) * (HOURS < 3), id="a car that is charged"),
        pytest.param(np.where(DAYS < 100, 2, 330) * (1 + STANDBY), id="a pump in its season"),
        pytest.param(HOME.round(), id="whole kilowatt-hours"),
        pytest.param(LOAD.round(-2), id="a coarse meter"),
        pytest.param(np.repeat(LOAD[::4], 4), id="held values"),
        pytest.param(SUN.round(3), id="solar output"),
        pytest.param(NET, id="net load"),
        pytest.param(LOAD - 1400 * SUN * DAYS / 150, id="net load that comes to cross zero"),
        pytest.param(LOAD * (DAYS % 7 < 5), id="closed at weekends"),
        pytest.param(LOAD + 900 * (HOURS == 23), id="water heaters on a timer"),
        pytest.param(np.where(RANDOM.random(len(LOAD)) < 0.3, np.nan, LOAD), id="gaps"),
    ],
)
def test_real_things_are_left_alone(values):
    assert len(found(values)) == 0


@pytest.mark.parametrize(("step", "per_day"), [("5min", 288), ("6h", 4), ("1D", 1)])
def test_other_steps_are_screened_too(step, per_day):
    load = synthetic_load(120, "5min")["load"].resample(step).mean().to_numpy()
    at = 100 * per_day
    assert found(load, per_day) == []
    assert found(planted(load, 0, 3 * per_day, at), per_day) == [(at, 3 * per_day, "outage")]


def test_a_cabin_that_is_moved_into_loses_only_a_few_early_peaks():
    stretches = found(np.where(DAYS < 100, STANDBY / 10 + 0.04, 4 * HOME))
    assert sum(size for _, size, _ in stretches) < 15 and all(at < 110 * 24 for at, *_ in stretches)


def test_weather_is_screened_but_rain_and_clear_skies_are_left_alone():
    temperature = DATA["temperature"].to_numpy()
    rain = (
        RANDOM.exponential(2, len(ROWS)).round(1) * (RANDOM.random(200) < 0.2)[DAYS] * (HOURS < 4)
    )
    cloud = np.clip(DATA["temperature"].diff(24).fillna(0).to_numpy() * 30, 0, 100).round()
    for values in temperature, temperature.round(), rain, cloud, 900 * SUN:
        assert found(values, weather=True) == []
    assert found(planted(temperature, 999.9, 1), weather=True) == [(AT, 1, "out of range")]
    assert found(planted(temperature, 0, 24), weather=True) == [(AT, 24, "stuck")]


@given(seed=st.integers(0, 2**32), weather=st.booleans())
def test_a_verdict_at_any_row_is_that_of_the_series_cut_there(seed, weather):
    random = np.random.default_rng(seed)
    values = [LOAD, HOME, NET][seed % 3][:2000]
    for _ in range(6):
        new = random.choice([0, np.nan, 700, 1e9, lambda v: v * 1000, lambda v: v / 2])
        values = planted(values, new, int(np.exp(random.uniform(0, 7))), random.integers(2000))
    whole = Suspects.of(values, 24, 5, weather)
    for known in [
        *random.integers(2000, size=10),
        *whole.revisions[:20],
        *whole.revisions[:20] - 1,
    ]:
        cut = Suspects.of(values[: known + 1], 24, 5, weather)
        assert np.array_equal(cut.causes_at(), whole.causes_at(known)[: known + 1])


@pytest.mark.parametrize("state", ["NSW", "VIC", "QLD", "SA", "TAS"])
def test_an_operators_series_has_hardly_a_suspect(real_data, state):
    load = read_load(real_data / "load" / "aemo_2019" / f"*{state}1.csv")
    assert Suspects.among(load, pd.Timedelta("30min")).causes_at().astype(bool).mean() < 0.0005
