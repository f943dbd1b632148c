"""Each error that advises a flag is followed as it is written, and the file then reads rightly."""

import re
import shlex

import numpy as np
import pandas as pd
import pytest

from tests.driving import evofuzzy

TIMES = pd.date_range("2021-10-20", periods=24 * 14, freq="h", name="time")
LOAD = pd.Series(1000.25 + np.random.default_rng(0).permutation(len(TIMES)), TIMES, name="load")
SUM, NIGHT = LOAD.sum(), TIMES.hour < 7
SPRING = LOAD.set_axis(pd.date_range("2021-03-20", periods=len(LOAD), freq="h", name="time"))
LOCAL = LOAD.tz_localize("UTC").tz_convert("Europe/Berlin").tz_localize(None)
_FLAG = (
    r'--(?:where|timezone|resample|target|date-order|decimal|suspect|duplicates) (?:"[^"]*"|\S*\w)'
)


def long(**series):
    return pd.concat(series, names=["kind"]).to_csv()


def registers():
    tariff = np.where(NIGHT, " Night", " Day")
    parts = {"Injection": 0 * LOAD, "Offtake": LOAD}
    tables = [
        v.to_frame("Volume").assign(Register=k + tariff, Status="Read") for k, v in parts.items()
    ]
    table = pd.concat(tables).sort_index(kind="stable")
    table.iloc[0, 2] = "No consumption"
    return table.to_csv()


def periods():
    day = pd.Timestamp("2021-10-30")
    rows = [
        (day + pd.Timedelta(days=d), p + 1, 7.5)
        for d, n in enumerate((48, 50, 48))
        for p in range(n)
    ]
    return pd.DataFrame(rows, columns=["date", "period", "load"]).to_csv(index=False)


def stray():
    return (
        pd.concat([LOAD, pd.Series([LOAD.iloc[5]], [TIMES[5] + pd.Timedelta("20min")])])
        .rename("load")
        .rename_axis("time")
        .to_csv()
    )


WRITTEN = {
    "series in rows": (long(A=LOAD, B=2 * LOAD), [], "--where", SUM),
    "series to add": (long(A=LOAD, B=2 * LOAD), [], "--duplicates", 3 * SUM),
    "regions to add": (long(A=LOAD, B=LOAD).replace("kind", "region"), [], "--duplicates", 2 * SUM),
    "forecasts in rows": (long(Forecast=2 * LOAD, Actual=LOAD), [], "--where", SUM),
    "tariffs beside a status": (registers(), [], "--where", SUM),
    "two labels": (
        pd.concat(
            {(m, c): LOAD * (1 + m + 2 * (c == "y")) for m in (0, 1) for c in "xy"},
            names=["slot", "way"],
        ).to_csv(),
        ["--target", "load"],
        "--where",
        SUM,
    ),
    "other quantities": (
        LOAD.to_frame().assign(unit=np.where(TIMES.day == 2, "kvarh", "kWh")).to_csv(),
        [],
        "--where",
        LOAD[TIMES.day != 2].sum(),
    ),
    "a name twice": (
        pd.concat([LOAD, 2 * LOAD], axis=1).to_csv(),
        ["--target", "load"],
        "--target",
        SUM,
    ),
    "one correction": (pd.concat([LOAD, LOAD[:1] + 1]).to_csv(), [], "--duplicates", SUM),
    "a repeated hour": (LOCAL.to_csv(), [], "--timezone", SUM),
    "a skipped hour": (SPRING.to_csv(), ["--timezone", "Europe/Berlin"], "--timezone", SUM),
    "fifty periods": (periods(), [], "--timezone", 146 * 7.5),
    "a changing step": (
        pd.concat(
            [LOAD[:48].resample("30min").ffill(), LOAD[47:48].shift(freq="30min"), LOAD[48:]]
        ).to_csv(),
        [],
        "--resample",
        SUM,
    ),
    "a stray time": (stray(), [], "--resample", SUM),
    "too short a step": (LOAD.to_csv(), ["--resample", "15min"], "--resample", SUM),
    "either order of dates": (
        LOAD["2021-11-02"].to_csv(date_format="%d/%m/%Y %H:%M"),
        [],
        "--date-order",
        LOAD["2021-11-02"].sum(),
    ),
    "either decimal mark": (
        (LOAD.round() / 1000).to_csv(sep=";", float_format="%.3f"),
        [],
        "--decimal",
        LOAD.round().sum() / 1000,
    ),
    "all invalid": (LOAD.to_frame().assign(status="invalid").to_csv(), [], "--suspect", SUM),
}
# These name a flag whose value only the user can know.
CHOSEN = {
    "several loads": (
        {"a.csv": pd.DataFrame({"North": LOAD, "South": LOAD}).to_csv()},
        [],
        ["--target", "North"],
    ),
    "tariffs": (
        {"a.csv": pd.DataFrame({"T1": LOAD / 4, "T2": 0.75 * LOAD}).to_csv()},
        [],
        ["--target", "T1", "--add", "T2"],
    ),
    "only a forecast": ({"a.csv": LOAD.rename("forecast").to_csv()}, [], ["--target", "forecast"]),
    "the time as the load": ({"a.csv": LOAD.to_csv()}, ["--target", "time"], ["--target", "load"]),
    "the load as the time": ({"a.csv": LOAD.to_csv()}, ["--time", "load"], ["--time", "time"]),
    "an unmarked count of seconds": (
        {
            "a.csv": pd.DataFrame({"load": LOAD.to_numpy(), "t": TIMES.as_unit("s").asi8}).to_csv(
                index=False
            )
        },
        [],
        ["--time", "t"],
    ),
    "one file without a zone": (
        {"a.csv": LOAD[:99].to_csv(), "b.csv": LOAD[99:].tz_localize("UTC").to_csv()},
        [],
        ["--timezone", "UTC"],
    ),
    "a code page": (
        {"a.csv": LOAD.rename("нагрузка").to_csv().encode("cp1251")},
        ["--target", "нагрузка"],
        ["--encoding", "cp1251"],
    ),
    "an empty column": (
        {"a.csv": LOAD.to_frame("MW").assign(load=np.nan).to_csv()},
        [],
        ["--target", "MW"],
    ),
}


def refusal(capsys, *words):
    assert evofuzzy("inspect", *words) == 2
    return capsys.readouterr().err


def total(folder, *words):
    assert evofuzzy("inspect", *words, "--out", folder / "clean.csv") == 0
    return pd.read_csv(folder / "clean.csv")["load"].sum()


@pytest.mark.parametrize("case", WRITTEN)
def test_advice_works_as_it_is_written(case, write, tmp_path, capsys):
    text, flags, kind, expected = WRITTEN[case]
    file = write(text)
    advised = [
        each for each in re.findall(_FLAG, refusal(capsys, file, *flags)) if each.startswith(kind)
    ]
    advised = shlex.split(" ".join(advised if kind == "--where" else advised[:1]))
    assert advised and total(tmp_path, file, *flags, *advised) == pytest.approx(expected)


@pytest.mark.parametrize("case", CHOSEN)
def test_the_flag_that_an_error_names_cures_it(case, write, tmp_path, capsys):
    texts, flags, cure = CHOSEN[case]
    files = [write(text, name) for name, text in texts.items()]
    error = refusal(capsys, *files, *flags)
    assert all(flag in error for flag in cure[::2])
    assert total(tmp_path, *files, *flags, *cure) == pytest.approx(SUM)


def test_each_column_that_is_offered_is_accepted(write, tmp_path, capsys):
    file = write(pd.concat([LOAD, 2 * LOAD], axis=1).to_csv())
    offered = re.findall(r"'([^']+)'", refusal(capsys, file))
    assert [total(tmp_path, file, "--target", name) for name in offered] == [SUM, 2 * SUM]


def test_a_register_at_odd_times_is_advised_to_be_read_as_one(write, tmp_path, capsys):
    jitter = pd.to_timedelta(np.random.default_rng(0).integers(0, 1500, len(LOAD)), "s")
    file = write(LOAD.cumsum().set_axis(TIMES + jitter).rename_axis("time").to_csv())
    assert "give --register" in refusal(capsys, file)
    assert total(tmp_path, file, "--register") == pytest.approx(SUM, rel=0.01)
