import holidays
import numpy as np
import pandas as pd
import pytest

from evofuzzy.series import calendar, clock

TIMES = pd.date_range("2015-03-01", "2015-05-01", freq="30min")


def test_standard_time_stamps_move_an_hour_in_summer():
    local = clock.local_times(
        pd.DatetimeIndex(["2015-01-15 12:00", "2015-07-15 12:00"]), "Australia/Sydney"
    )
    assert list(local.hour) == [13, 12]


@pytest.mark.parametrize("in_standard_time", [True, False])
def test_the_morning_rise_tells_which_clock_the_stamps_keep(in_standard_time):
    lived = clock.local_times(TIMES, "Australia/Sydney") if in_standard_time else TIMES
    load = np.exp(-(((lived.hour + lived.minute / 60).to_numpy() - 8) ** 2) / 4)
    assert clock.follows_clock(load, TIMES, "Australia/Sydney") == in_standard_time


def test_holidays_differ_by_state():
    labour_day = pd.DatetimeIndex(["2015-03-09 12:00"])
    assert [calendar.on_holiday(state, labour_day)[0] for state in ("AU-VIC", "AU-NSW")] == [
        True,
        False,
    ]


def test_every_subdivision_of_the_holidays_package_is_accepted_in_any_case():
    for country, parts in holidays.list_supported_countries(include_aliases=False).items():
        for part in parts:
            assert calendar.is_region(f"{country}-{part}"), (country, part)
            assert calendar.region_codes(f"{country}-{part}".lower()) == (country, part)


@pytest.mark.parametrize(
    ("region", "summer"),
    [("DEU", 7), ("AUS-NSW", 1), ("UA", 7), ("MX-BCN", 7), ("MX", None), ("AU-QLD", None)],
)
def test_a_region_keeps_its_own_daylight_saving(region, summer):
    zone = clock.region_clock(*calendar.region_codes(region))
    saving = [month for month in (1, 7) if pd.Timestamp(2024, month, 15, tz=zone).dst()]
    assert saving == ([summer] if summer else [])
