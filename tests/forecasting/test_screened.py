import json
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from evofuzzy import InputError, LoadForecaster
from evofuzzy.errors import EvofuzzyWarning
from evofuzzy.series.generated import synthetic_load
from tests.driving import evofuzzy

QUICK = {"population": 2, "generations": 1}
DATA = synthetic_load(150, "1h")[["load", "temperature"]]
LOAD, PAST = DATA["load"], DATA["load"][:"2023-05-10"]


def changed(table, start, end, new):
    table = table.copy()
    table.loc[start:end] = new(table.loc[start:end]) if callable(new) else new
    return table


def warned(call, *arguments, **keywords):
    """The result, and the one warning."""
    with pytest.warns(EvofuzzyWarning) as caught:
        result = call(*arguments, **keywords)
    (warning,) = caught
    return result, str(warning.message)


@pytest.fixture(scope="module")
def model():
    return LoadForecaster(**QUICK).fit(LOAD[:"2023-04-20"])


def test_an_outage_of_zeros_is_forecast_as_blanks_are_with_one_warning(model):
    zeros, blanks = (changed(PAST, "2023-05-05", "2023-05-07", new) for new in (0, np.nan))
    ahead, warning = warned(model.predict, zeros)
    assert "72 from 2023-05-05T00:00:00 to 2023-05-07T23:00:00 are zero" in warning
    assert ahead.equals(warned(model.predict, blanks)[0])
    assert zeros.min() == 0
    with warnings.catch_warnings(action="error"):
        assert not model.predict(zeros, suspect="keep").equals(ahead)


@pytest.mark.parametrize(
    ("start", "new", "cause"),
    [
        ("2023-05-09 00:00", PAST["2023-05-08 23:00"], "48 from .* are stuck at"),
        ("2023-05-10 23:00", lambda v: v / 2, "incomplete interval"),
        ("2023-05-10 12:00", lambda v: v * 1000, "change of unit"),
    ],
)
def test_a_forecast_starts_after_the_newest_reading_even_if_that_is_suspect(
    model, start, new, cause
):
    with pytest.warns(EvofuzzyWarning, match=cause):
        ahead = model.predict(changed(PAST, start, None, new))["forecast"]
    assert list(ahead.index) == list(LOAD["2023-05-11"].index)
    assert list(ahead) == pytest.approx(list(model.predict(PAST)["forecast"]), rel=0.06)


def test_a_meter_that_has_been_dead_for_weeks_is_refused_with_advice_that_works(model):
    dead = changed(PAST, "2023-04-15", None, 0)
    with pytest.raises(InputError, match=r"No load of the last 21 days .* --suspect keep"):
        model.predict(dead)
    with pytest.warns(EvofuzzyWarning, match="the model learnt from"):
        assert model.predict(dead, suspect="keep")["forecast"].max() < 200


def test_a_gap_of_many_weeks_leaves_no_bias_behind(model):
    gapped = changed(LOAD, "2023-04-01", "2023-05-15", np.nan)
    after, whole = (model.test(each, start="2023-05-19")["forecast"] for each in (gapped, LOAD))
    assert (after / whole - 1).abs().mean() < 0.025


def test_a_load_that_never_changes_is_not_passed_in_silence(model):
    with pytest.warns(EvofuzzyWarning, match="Every value of load is 800"):
        model.predict(0 * PAST + 800)


def test_an_overflow_in_training_is_named_and_learnt_from_as_a_blank():
    spoilt, blank = (
        changed(PAST, "2023-02-01 14:00", "2023-02-01 14:00", v) for v in (2**31 - 1, np.nan)
    )
    model, warning = warned(LoadForecaster(**QUICK).fit, spoilt)
    assert "2147483647 at 2023-02-01T14:00:00" in warning
    assert model.predict(PAST).equals(LoadForecaster(**QUICK).fit(blank).predict(PAST))


@pytest.mark.filterwarnings("ignore::evofuzzy.errors.EvofuzzyWarning")
def test_a_test_gives_what_predict_would_have_given_as_verdicts_change(model):
    load = changed(LOAD, "2023-05-03 10:00", "2023-05-04 10:00", LOAD["2023-05-03 09:00"])
    load = changed(load, "2023-05-06 10:00", None, lambda v: 0.6 * v)
    tested = model.test(load, start="2023-05-01")
    assert tested["suspect"].value_counts().to_dict() == {"": len(tested) - 25, "stuck": 25}
    for day in "2023-05-03", "2023-05-06":
        for origin in pd.date_range(f"{day} 09:00", periods=8, freq="h"):
            ahead = model.predict(load[:origin]).iloc[-1]
            assert list(tested.loc[ahead.name, ahead.index]) == pytest.approx(list(ahead), rel=1e-9)


def test_a_weather_forecast_of_zeros_is_not_believed():
    weather = DATA[["temperature"]]
    model = LoadForecaster(**QUICK).fit(PAST, weather)
    zeros = changed(weather, "2023-05-11", None, 0)[:"2023-05-11"]
    ahead, warning = warned(model.predict, PAST, zeros)
    assert "24 readings of temperature are suspect" in warning
    right, kept = model.predict(PAST, weather), model.predict(PAST, zeros, suspect="keep")
    assert (ahead - right)["forecast"].abs().mean() < (kept - right)["forecast"].abs().mean() / 3


def test_a_spoilt_vintage_gives_way_to_the_one_before():
    weather = DATA[["temperature"]]
    older, newer = (
        weather.assign(at=weather.index.normalize() - pd.Timedelta(hours=h)) for h in (31, 6)
    )
    model = LoadForecaster(vintage="at", **QUICK).fit(PAST, pd.concat([older, newer]))
    for new in 0, lambda t: t.mask(t.index.hour == 9, 9999):
        spoilt = newer.assign(
            temperature=changed(newer["temperature"], "2023-05-11", "2023-05-11", new)
        )
        ahead, warning = warned(model.predict, PAST, pd.concat([older, spoilt]))
        assert "forecasts for 2023-05-11" in warning
        assert ahead.to_numpy() == pytest.approx(model.predict().to_numpy(), rel=0.005)


@pytest.mark.filterwarnings("ignore:.*the model learnt from")
def test_a_model_of_format_1_warns_but_masks_only_on_request():
    folder = Path(__file__).parents[1] / "fixtures" / "model-format-1"
    data = pd.read_csv(folder / "synthetic.csv", index_col="time", parse_dates=True)
    data.loc[data["load"].dropna().index[-30], "load"] = 0
    model = LoadForecaster.load(folder)
    with pytest.warns(
        EvofuzzyWarning, match="takes them as they are, unless you give --suspect mask"
    ):
        plain = model.predict(data)
    assert plain.equals(model.predict(data, suspect="keep"))
    with pytest.warns(EvofuzzyWarning, match="count as missing"):
        assert not plain.equals(model.predict(data, suspect="mask"))


@pytest.mark.parametrize("command", [["fit"], ["backtest", "--refit", "10d"]])
def test_scores_and_the_report_set_suspect_actuals_apart(tmp_path, capsys, command):
    changed(LOAD, "2023-05-22", "2023-05-22", 1e6).to_csv(tmp_path / "load.csv")
    before = (tmp_path / "load.csv").read_bytes()
    words = [*command, tmp_path / "load.csv", "--test-from", "2023-05-10", "--generations", 0]
    assert evofuzzy(*words, "--out", tmp_path / "run") == 0
    out, err = capsys.readouterr()
    assert err.count("warning:") == 1 and "leave out 24 suspect actual" in out
    tested = pd.read_csv(tmp_path / "run" / "test.csv")
    errors, figures = (
        (tested["forecast"] - tested["actual"]).abs(),
        json.loads((tmp_path / "run" / "metrics.json").read_text()),
    )
    assert figures["suspect"]["actuals"] == tested["suspect"].count() == 24
    assert figures["suspect"]["with"]["mae"] == pytest.approx(errors.mean())
    assert figures["mae"] == pytest.approx(errors[tested["suspect"].isna()].mean())
    assert figures["baselines"]["same_time_yesterday"]["mae"] < 100
    assert "Suspect readings" in (tmp_path / "run" / "report.html").read_text()
    assert (tmp_path / "load.csv").read_bytes() == before
    assert evofuzzy(*words, "--suspect", "keep", "--out", tmp_path / "kept") == 0
    assert "suspect" not in capsys.readouterr().err
    assert json.loads((tmp_path / "kept" / "metrics.json").read_text())["mae"] > 10_000


def test_rows_that_the_file_disowns_are_no_load_but_still_tell_the_time(model, tmp_path, capsys):
    table = PAST.to_frame().assign(status="valid")
    table.loc["2023-05-10 15:00":] = [700.0, "invalid"]
    table.to_csv(tmp_path / "meter.csv")
    model.save(tmp_path / "model.json")
    assert evofuzzy("predict", tmp_path / "model.json", tmp_path / "meter.csv") == 0
    out, err = capsys.readouterr()
    assert out.splitlines()[1].startswith("2023-05-11T00:00") and "9 from 2023-05-10T15:00" in err


@pytest.mark.parametrize(
    ("load", "near"),
    [
        (-LOAD, False),
        (LOAD.mask(LOAD.index.isin(LOAD.index[[-9, -99]]), 0), False),
        (LOAD - 800, True),
    ],
)
def test_only_a_load_that_really_comes_near_zero_is_said_to(tmp_path, capsys, load, near):
    load.to_csv(tmp_path / "load.csv")
    flags = ["--test-from", "2023-05-10", "--generations", 0, "--suspect", "keep"]
    assert evofuzzy("fit", tmp_path / "load.csv", *flags, "--out", tmp_path / "run") == 0
    assert ("comes near zero" in capsys.readouterr().out) == near
