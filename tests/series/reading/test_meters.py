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
