import numpy as np
import pandas as pd
import pytest

from evofuzzy.errors import InputError


def test_missing_rows_stay_gaps(read, series, same):
    load = series()
    load.iloc[[1, 5, 6, 7, 50]] = np.nan
    same(read(load.dropna().sample(frac=1, random_state=0).to_csv()), load)


def test_the_step_is_that_of_the_values_not_of_the_rows(read, series, same):
    load = series(freq="30min")
    same(read(load.asfreq("15min").to_csv()), load)


def test_empty_rows_at_the_end_are_left_out(read, series, same):
    load = series()
    load.iloc[90:] = np.nan
    same(read(load.to_csv()), load[:90])


@pytest.mark.parametrize(("rule", "kept"), [("first", 2), ("last", 4), ("mean", 3)])
def test_conflicts_are_refused_unless_a_rule_is_given(rule, kept, read):
    rows = ["time,load", "2021-01-11,1", "2021-01-12,2", "2021-01-12,4", "2021-01-11,1"]
    with pytest.raises(InputError, match=r"2 \(.*line 3\) and 4 \(.*line 4\).*--duplicates"):
        read(rows)
    assert read(rows, duplicates=rule).tolist() == [1, kept]


@pytest.mark.parametrize("year", ["2121", "2012", "2022"])
def test_a_mistyped_year_is_refused_with_its_line(year, read, series):
    rows = series().to_csv().splitlines()
    rows[40] = rows[40].replace("2021", year, 1)
    with pytest.raises(InputError, match=r"line 41:.*Correct its year"):
        read(rows)


def test_whole_years_may_be_missing(read, series):
    assert read(pd.concat([series("2015-01-11"), series("2018-01-11")]).to_csv()).count() == 192


def test_a_grid_past_the_limit_is_refused(read, series):
    load = pd.concat([series(f"2021-{month}-11", freq="s") for month in ("01", "06", "11")])
    with pytest.raises(InputError, match="over the limit of 20,000,000"):
        read(load.to_csv())


def test_a_stamp_off_the_step_is_refused(read, series):
    with pytest.raises(InputError, match=r"line 7: 2021-01-11 05:20 is off the step of 1h"):
        read(series().to_csv().replace("11 05:00", "11 05:20"))


def test_minutes_in_a_finer_stretch_are_not_taken_for_a_drifting_clock(read, series, same):
    load = pd.concat([series(periods=480, freq="15min"), series("2021-01-16", 60, "min")])
    same(read(load.to_csv(), resample="15min"), load.resample("15min").mean())


def test_months_are_not_a_step(read, series):
    with pytest.raises(InputError, match="a value a month"):
        read(series("2021-01-01", 30, "MS").to_csv())


@pytest.mark.parametrize("side", ["left", "right"])
@pytest.mark.parametrize("steps", [("30min", "5min"), ("5min", "30min")])
def test_a_step_that_changes_needs_resampling(side, steps, read, series, same):
    days = [series(f"2021-01-1{n}", 1440 // int(step[:-3]), step) for n, step in enumerate(steps)]
    load = pd.concat(day.shift(int(side == "right"), freq=day.index.freq) for day in days)
    with pytest.raises(InputError, match=r"the step changes.*--resample 30min"):
        read(load.to_csv())
    for step in ("30min", "1h"):
        same(
            read(load.to_csv(), resample=step), load.resample(step, closed=side, label=side).mean()
        )
    with pytest.raises(InputError, match="no value is ever filled in"):
        read(load.to_csv(), resample="5min")


def test_a_partly_measured_step_stays_empty(read, series, same):
    load = series(freq="15min")
    load.iloc[9] = np.nan
    same(read(load.to_csv(), resample="1h"), load.resample("1h").sum(min_count=4) / 4)


def test_energy_is_summed(read, series, same):
    load = series(freq="15min")
    same(read(load.rename("Usage [kWh]").to_csv(), resample="1h"), load.resample("1h").sum())


@pytest.mark.parametrize(("start", "hours"), [("2021-03-27", 71), ("2021-10-30", 73)])
@pytest.mark.parametrize("shift", [0, 1])
def test_resampled_days_have_23_or_25_hours(start, hours, shift, read, series, same):
    load = series(start, hours, tz="Europe/Berlin")
    same(read(load.shift(shift, freq="h").to_csv(), resample="1d"), load.resample("D").mean())


def test_resampled_hours_follow_the_local_clock(read, series, same):
    load = series(freq="15min", tz="Asia/Kolkata")
    same(read(load.to_csv(), resample="1h"), load.resample("1h").mean())
