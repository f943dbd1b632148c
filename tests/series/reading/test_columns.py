import numpy as np
import pandas as pd
import pytest

from evofuzzy.errors import InputError
from evofuzzy.series.options import ReadOptions
from evofuzzy.series.reading.reader import read_load, read_table


def with_columns(load, names, chosen):
    columns = {name: load if name == chosen else load / 2 + n for n, name in enumerate(names)}
    return pd.DataFrame(columns).to_csv()


@pytest.mark.parametrize(
    "names",
    [
        ["Day-ahead Total Load Forecast [MW]", "Actual Total Load [MW]"],
        ["RRP", "TOTALDEMAND"],
        ["Prévision J-1", "Fioul", "Charbon", "Gaz", "Consommation"],
        ["Prevista", "Programada", "Real"],
        ["MTLF (MWh)", "ActualLoad (MWh)"],
        ["DA_Demand", "DA_LMP", "RT_Demand"],
        ["Residuallast [MWh]", "Netzlast [MWh]"],
        ["Temperature", "Price (EUR/MWh)", "North_MW"],
        ["Load factor", "Charge", "kWh"],
        ["LOAD_TYPE", "MW"],
        ["load_lag_24", "load"],
    ],
)
def test_the_load_is_picked_where_that_is_clear(names, read, series, same):
    same(read(with_columns(series(), names, names[-1])), series())


@pytest.mark.parametrize(
    "names",
    [["Load forecast"], ["Price"], ["Market Demand", "City Demand"], ["ND", "TSD", "WALES_DEMAND"]],
)
def test_otherwise_the_candidates_are_listed(names, read, series, same):
    text = with_columns(series(), names, names[0])
    with pytest.raises(InputError, match=f"'{names[0]}'.*--target"):
        read(text)
    same(read(text, target=names[0].upper().replace(" ", "_")), series())


def test_an_empty_load_is_not_replaced_by_another_column(read, series):
    with pytest.raises(InputError, match="'Actual load' has no values"):
        read(series().to_frame("Capacity MW 2").assign(**{"Actual load": np.nan, "x": 1}).to_csv())


def test_two_columns_of_one_name_are_told_apart_by_the_row_above(read, series, same):
    rows = ["time,load,load", *(f"{t},{v + 1},{v}" for t, v in series().items())]
    same(read([",Forecast,Actual", *rows]), series())
    with pytest.raises(InputError, match="two columns named"):
        read(rows, target="load")


@pytest.mark.parametrize("key", ["zone", "thing"])
def test_long_form_needs_where(key, read, series, same):
    load = series()
    text = pd.concat({"N.Y.C.": load, "West": 2 * load}, names=[key]).to_csv()
    with pytest.raises(InputError, match=f"--where {key}=N.Y.C."):
        read(text)
    same(read(text, where={key.upper(): "west"}), 2 * load)
    with pytest.raises(InputError, match=r"'N\.Y\.C\.', 'West'"):
        read(text, where=f"{key}=East")


@pytest.mark.parametrize(
    ("key", "labels"), [("REGION", ["A1", "B1"]), ("kind", ["Actual", "Forecast"])]
)
def test_series_that_share_no_time_are_not_mixed(key, labels, write, series, same):
    parts = series()[:48], series()[48:]
    files = [
        write(part.to_frame().assign(**{key: label}).to_csv(), f"{label}.csv")
        for part, label in zip(parts, labels)
    ]
    with pytest.raises(InputError, match=f"--where {key}={labels[0]}"):
        read_load(files)
    same(read_load(files, where=[f"{key}={label}" for label in labels]), series())


def test_a_file_that_names_its_load_otherwise_is_not_dropped(write, series):
    files = [
        write(series().to_csv()),
        write(series("2021-02-01").rename("Demand").to_csv(), "b.csv"),
    ]
    with pytest.raises(InputError, match="no column 'load', but 'Demand'"):
        read_load(files, target="load")


@pytest.mark.parametrize("split", ["one file", "future apart", "weather apart"])
def test_weather_runs_on_past_the_load(split, write, series):
    frame = series().to_frame().assign(**{"Dry Bulb": np.arange(96.0) - 9, "holiday": 0.0})
    frame.iloc[72:, [0, 2]] = [np.nan, 1]
    written = frame.assign(holiday=np.where(frame["holiday"], "TRUE", "no"))
    parts = {
        "one file": [written],
        "future apart": [written[:72], written.iloc[72:, 1:].rename_axis("valid")],
        "weather apart": [written.iloc[:, 1:], written.iloc[:72, :1]],
    }[split]
    files = [write(part.to_csv(), f"{n}.csv") for n, part in enumerate(parts)]
    reading = read_table(ReadOptions(files=files), ["drybulb", "Holiday"])
    expected = frame.set_axis(["load", "drybulb", "Holiday"], axis=1)
    pd.testing.assert_frame_equal(reading.frame, expected)
    assert (reading.step, reading.target) == (pd.Timedelta("1h"), "load")


def test_coarser_weather_is_not_filled_in(write, series):
    weather = series(periods=32, freq="3h").rename("temperature")
    files = [write(series().to_csv()), write(weather.to_csv(), "weather.csv")]
    frame = read_table(ReadOptions(files=files), ["temperature"]).frame
    pd.testing.assert_series_equal(frame["temperature"].dropna(), weather, check_freq=False)


def test_files_with_and_without_a_zone_need_the_option(write, series):
    weather = series(tz="Asia/Tokyo").tz_convert("UTC").rename("temperature")
    files = [write(series().to_csv()), write(weather.to_csv(), "weather.csv")]
    with pytest.raises(InputError, match="--timezone"):
        read_table(ReadOptions(files=files), ["temperature"])
    frame = read_table(ReadOptions(files=files, timezone="Asia/Tokyo"), ["temperature"]).frame
    assert frame["load"].tolist() == frame["temperature"].tolist()
