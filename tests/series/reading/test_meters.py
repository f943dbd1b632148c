import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from evofuzzy import InputError, read_load

TIMES = pd.date_range("2024-01-01", periods=24 * 6 + 1, freq="h", name="time")
USED = pd.Series(
    np.random.default_rng(0).uniform(0.2, 0.9, len(TIMES)).round(3), TIMES, name="load"
)
TOTAL = (5000 + USED.cumsum()).round(3).rename("Import kWh")
BY_DAY = USED[1:].to_numpy().reshape(6, 24).sum(axis=1)


def altered(series, rows, values):
    series = series.copy()
    series.iloc[rows] = values
    return series


REGISTERS = {
    "plain": TOTAL,
    "rollover": ((TOTAL + 94_960) % 100_000).round(3),
    "32-bit rollover": ((TOTAL + 2**32 - 5040) % 2**32).round(3),
    "dip": altered(TOTAL, 30, TOTAL.iloc[30] - 5),
    "dip to zero": altered(TOTAL, slice(30, 32), 0),
    "bump": altered(TOTAL, 30, 999_999),
    "daily reset": altered(USED, 0, 0).groupby((TIMES - pd.Timedelta("1h")).date).cumsum().round(3),
}


@pytest.mark.parametrize("kind", REGISTERS)
def test_a_register_is_noticed_and_gives_each_days_energy(read, kind):
    text = REGISTERS[kind].to_csv()
    assert any("give --register" in note for note in read(text).attrs["notes"])
    assert list(read(text, register=True, resample="1d")) == pytest.approx(list(BY_DAY))
    hourly = read(text, register=True)
    assert hourly.index.equals(TIMES[1:]) and hourly.between(0.19, 0.91).all()


@pytest.mark.parametrize("start", [0, 70_000])
def test_the_step_in_which_a_meter_is_exchanged_is_a_gap(read, start):
    exchanged = altered(TOTAL, slice(60, None), (TOTAL - TOTAL.iloc[60] + start).round(3)[60:])
    found = read(exchanged.to_csv(), register=True)
    np.testing.assert_allclose(found, altered(USED, 60, np.nan)[1:], atol=1e-9)


def test_energy_is_not_shared_out_over_a_long_silence(read):
    found = read(TOTAL.drop(TIMES[30:40]).to_csv(), register=True)
    np.testing.assert_allclose(found, altered(USED, slice(30, 41), np.nan)[1:], atol=1e-9)


@given(seed=st.integers(0, 999))
def test_irregular_readings_keep_their_energy(tmp_path_factory, seed):
    seconds = np.random.default_rng(seed).integers(120, 500, 1500).cumsum()
    hours = (TIMES - TIMES[0]).total_seconds()
    register = pd.Series(np.interp(seconds, hours, TOTAL), TIMES[0] + pd.to_timedelta(seconds, "s"))
    path = tmp_path_factory.mktemp("irregular") / "meter.csv"
    register.rename("kWh").rename_axis("time").to_csv(path)
    found = read_load(path, register=True, resample="1h")
    assert len(found) > 100 and list(found) == pytest.approx(list(USED[found.index]), abs=0.05)


def test_a_day_of_25_hours_has_all_its_energy(read):
    times = pd.date_range("2024-10-26", "2024-10-29", freq="h", tz="Europe/Berlin", name="time")
    register = pd.Series(100.5 + np.arange(len(times)), times, name="kWh")
    assert list(read(register.to_csv(), register=True, resample="1d")) == [24, 25, 24]


def test_a_car_on_charge_and_a_meter_that_runs_backward_are_real(read):
    for used in altered(USED / 10, slice(50, 54), 7.4), USED + 0.5 - 2 * (abs(TIMES.hour - 12) < 3):
        found = read((5000 + used.cumsum()).round(4).to_csv(), register=True)
        assert list(found) == pytest.approx(list(used[1:]))


def test_a_days_energy_has_one_date_however_often_the_register_is_read(read):
    hourly, daily = (
        read(each.to_csv(), register=True, resample="1d") for each in (TOTAL, TOTAL[::24])
    )
    assert hourly.index.equals(daily.index) and list(hourly) == pytest.approx(list(daily))


def test_hourly_figures_before_every_change_are_kept(read):
    seconds = np.random.default_rng(0).integers(20, 90, 3000).cumsum()
    later = pd.Series(TOTAL.iloc[-1] + seconds / 7200, TIMES[-1] + pd.to_timedelta(seconds, "s"))
    found = read(
        pd.concat([TOTAL, later]).rename("kWh").rename_axis("time").to_csv(), register=True
    )
    assert list(found[:144]) == pytest.approx(list(USED[1:])) and found[
        144:
    ].mean() == pytest.approx(0.5)


def test_power_that_is_logged_as_it_changes_is_averaged_by_duration(read):
    jitter = np.random.default_rng(0).integers(1, 5, (24, 41))
    seconds = 3600 * np.arange(24)[:, None] + np.r_[0:300:10, 300:3600:300] + jitter
    times = TIMES[0] + pd.to_timedelta(np.append(seconds, seconds[3, 3] + 0.2), "s")
    watts = pd.Series([*np.tile([2000.0] * 30 + [100.0] * 11, 24), 2001.0], times, name="state")
    found = read(watts.sort_index().rename_axis("time").to_csv(), resample="1h")
    assert list(found[:23]) == pytest.approx([(2000 + 11 * 100) / 12] * 23, rel=0.02)


def test_columns_and_steps_are_made_alike_before_they_are_added(read, same):
    table = pd.DataFrame({"house kWh": USED, "car (Wh)": 1000 * USED})
    same(read(table.to_csv(), target="house kWh", add="car"), 2 * USED)
    parts = {"A": USED[:144], "B": (USED / 4).resample("15min").ffill()[:-1]}
    same(
        read(pd.concat(parts, names=["feeder"]).rename("kWh").to_csv(), duplicates="sum"),
        2 * USED[:144],
    )


@pytest.mark.parametrize("label", ["Total", "Export"])
def test_what_is_no_part_of_the_load_is_not_added(read, label):
    text = pd.concat({"North": USED, "South": USED, label: 2 * USED}, names=["area"]).to_csv()
    with pytest.raises(InputError, match="--where area=North --where area=South"):
        read(text, duplicates="sum")
    assert read(text, duplicates="sum", where=["area=North", "area=South"]).sum() == pytest.approx(
        2 * USED.sum()
    )


def test_downloads_that_overlap_are_not_added(write, same):
    files = [write(part.to_csv(), f"{n}.csv") for n, part in enumerate([USED[:100], USED[50:]])]
    same(read_load(files, duplicates="sum"), USED)


def test_the_status_of_something_else_disowns_no_load(read, same):
    same(
        read(
            USED.to_frame().assign(**{"air quality": "bad", "charger status": "offline"}).to_csv()
        ),
        USED,
    )


def test_whole_days_in_utc_are_not_taken_for_end_stamps_in_another_zone(read):
    found = read(USED[:48].tz_localize("UTC").to_csv(), timezone="Europe/Berlin", resample="1d")
    assert list(found) == pytest.approx([USED[23:47].mean()])


def test_a_load_is_not_taken_for_a_register(read):
    assert read(USED.to_csv()).attrs["notes"] == []
    with pytest.raises(InputError, match="Leave out --register"):
        read(USED.to_csv(), register=True)


def test_tariffs_that_take_turns_add_up_without_a_gap(read, same):
    night = TIMES.hour < 7
    tariffs = pd.DataFrame({"day kWh": USED.mask(night), "night kWh": USED.where(night)})
    same(read(tariffs.to_csv(), target="day kWh", add="night kWh"), USED)
    registers = (tariffs.fillna(0).cumsum() + 800).round(3)
    same(read(registers.to_csv(), target="day kWh", add=["night kWh"], register=True), USED[1:])
    idle = read(
        registers.where(tariffs.notna()).to_csv(), target="day kWh", add="night kWh", register=True
    )
    assert list(idle[-120:]) == pytest.approx(list(USED[-120:]))


@pytest.mark.parametrize("form", ["wide", "long", "unlabelled"])
def test_a_sum_is_empty_where_a_feeder_is_missing(read, same, form):
    feeders = pd.DataFrame({"A": USED, "B": altered(USED, [1, 9, -2], np.nan), "C": 5.5})
    long = feeders.stack().dropna().rename("load").rename_axis(["time", "feeder"])
    text, options = {
        "wide": (feeders.to_csv(), {"target": "A", "add": ["B", "C"]}),
        "long": (pd.concat([long, long[:7]]).to_csv(), {"duplicates": "sum"}),
        "unlabelled": (long.droplevel("feeder").to_csv(), {"duplicates": "sum"}),
    }[form]
    same(read(text, **options), feeders.sum(axis=1, skipna=False))


def test_feeders_are_added_rightly_through_the_repeated_hour(read, series, same):
    load = series("2021-10-30", tz="Europe/Berlin")
    long = pd.DataFrame({"F1": load, "F2": 2 * load}).tz_localize(None).stack().rename("load")
    text = long.rename_axis(["time", "feeder"]).to_csv()
    same(read(text, duplicates="sum", timezone="Europe/Berlin"), 3 * load)


@pytest.mark.parametrize(
    ("unit", "options", "expected"),
    [
        ("kWh", {}, 12),
        ("megawatthours", {}, 12),
        ("kW", {}, 0.5),
        ("kW", {"quantity": "energy"}, 12),
        ("kWh", {"quantity": "power"}, 0.5),
    ],
)
def test_a_column_of_units_says_whether_to_sum(read, unit, options, expected):
    table = pd.DataFrame({"usage": 0.5, "Unit": unit}, TIMES[:48])
    assert list(read(table.to_csv(), resample="1d", **options)) == pytest.approx([expected] * 2)


def test_rows_in_another_multiple_of_the_unit_are_converted(read, same):
    late = TIMES > "2024-01-03"
    table = pd.DataFrame(
        {"usage": USED.mask(late, 1000 * USED), "uom": np.where(late, "Wh", "kWh")}
    )
    same(read(table.to_csv()), USED)


@pytest.mark.parametrize(
    ("column", "good", "bad"),
    [
        ("status", "valid", "invalid"),
        ("Quality", "Good", "BAD"),
        ("is_valid", "true", "false"),
        ("Validation status", "not validated", "No data"),
        ("error", "0", "1"),
    ],
)
def test_rows_that_the_file_marks_invalid_have_no_value(read, same, column, good, bad):
    marked = (TIMES.day == 2) & (TIMES.hour == 5)
    text = USED.to_frame().assign(**{column: np.where(marked, bad, good)}).to_csv()
    same(read(text), USED.mask(marked))
    same(read(text, suspect="keep"), USED)
    assert list(read(text, resample="1d").isna())[:3] == [False, True, False]


def test_a_valid_row_replaces_an_invalid_one(read, same):
    rows = pd.concat(
        [(0 * USED[:5]).to_frame().assign(status="invalid"), USED.to_frame().assign(status="ok")]
    )
    same(read(rows.to_csv()), USED)


def test_suspects_are_left_out_only_on_request(read, series):
    load = altered(series(periods=500) % 50 + 900, 400, 1e9)
    assert read(load.to_csv()).max() == 1e9
    assert list(np.flatnonzero(read(load.to_csv(), suspect="mask").isna())) == [400]


@pytest.mark.parametrize(("order", "last"), [("zam", 3), ("mza", 2), ("amz", 1)])
def test_duplicates_go_by_the_order_in_which_files_are_given(write, order, last):
    tables = {"z": {"load": 1.0}, "a": {"load": 2.0, "note": "x"}, "m": {"load": 3.0}}
    files = [write(pd.DataFrame(tables[n], TIMES[:6]).to_csv(), f"{n}.csv") for n in order]
    assert set(read_load(files, duplicates="last")) == {last}


def test_gas_is_not_taken_for_the_load_beside_electricity(read, same):
    same(read(pd.DataFrame({"Gas usage": 2 * USED, "Electricity": USED}).to_csv()), USED)
    tariffs = {
        "Electricity 1 (Low Tariff)": USED,
        "Electricity 2 (Normal Tariff)": USED,
        "Gas": USED,
    }
    with pytest.raises(InputError, match=r"Low Tariff\)', 'Electricity 2 \(Normal Tariff\)'\. "):
        read(pd.DataFrame(tariffs).to_csv())


def test_a_sensor_that_is_unavailable_leaves_a_gap(read, same):
    same(read(altered(USED.astype(object), 9, "unavailable").to_csv()), altered(USED, 9, np.nan))


def test_hours_may_be_headed_in_korean(read):
    rows = ["날짜," + ",".join(f"{hour}시" for hour in range(1, 25))]
    rows += [f"2024-01-0{day}," + ",".join(["7", "9"] * 12) for day in (1, 2)]
    found = read("\n".join(rows).encode("cp949"), encoding="cp949")
    assert found.index.equals(TIMES[1:49]) and found.sum() == 2 * 12 * 16
