"""Intervals, scenarios, peaks and themes, on synthetic loads whose truth is known."""

import io
import json

import numpy as np
import pandas as pd
import pytest

from evofuzzy import InputError, LoadForecaster
from evofuzzy.series.generated import synthetic_load
from tests.driving import evofuzzy

QUICK = {"population": 2, "generations": 0}
DATA = synthetic_load(1500, "1h")[["load", "temperature"]]
# Afternoons have surges, which are never dips.
SURGES = np.random.default_rng(0).exponential(0.06, len(DATA)) * DATA.index.hour.isin(range(13, 19))
SURGING = DATA.assign(load=DATA["load"] * (1 + SURGES))[:"2024"]


@pytest.fixture(scope="module")
def model():
    return LoadForecaster(exog=["temperature"], holidays="GB-ENG", **QUICK).fit(SURGING[:"2024-03"])


def until(time, frame=SURGING):
    return frame.assign(load=frame["load"][:time])


def test_intervals_lean_to_the_side_on_which_errors_lie_and_hold_their_level(model):
    tested = model.test(SURGING, start="2024-04-02", levels=[90, 50])
    ordered = tested[["lower", "lower_50", "forecast", "upper_50", "upper"]]
    assert (ordered.diff(axis=1).dropna(axis=1) >= 0).all().all()
    lean = (tested["upper"] - tested["forecast"]) / (tested["forecast"] - tested["lower"])
    afternoon = tested.index.hour.isin(range(14, 18))
    assert lean[afternoon].mean() > 1.25 * lean[tested.index.hour < 6].mean()
    for suffix, level in ("", 0.9), ("_50", 0.5):
        inside = tested["actual"].between(tested[f"lower{suffix}"], tested[f"upper{suffix}"])
        assert inside.mean() == pytest.approx(level, abs=0.04)


def test_coverage_recovers_when_errors_grow(model):
    noise = np.random.default_rng(1).normal(0, 0.06, len(SURGING)) * (SURGING.index >= "2024-06")
    tested = model.test(SURGING.assign(load=SURGING["load"] * (1 + noise)), start="2024-07-15")
    assert tested["actual"].between(tested["lower"], tested["upper"]).mean() > 0.84


def test_a_rule_prints_every_premise_and_term_and_how_sure_it_is(model, tmp_path):
    model.save(tmp_path / "model.json")
    stored = json.loads((tmp_path / "model.json").read_text())
    system, names = stored["predictor"], np.array(stored["inputs"])
    words = {"lead": "ahead", "day off": "day", "time of day (cos)": ":00", "season (cos)": "near"}
    for rule, slopes, widths in zip(
        stored["rules"], system["coefficients"], system["upper_widths"]
    ):
        terms = names[np.flatnonzero(slopes)]
        assert len(terms) <= 3 and all(name in " ".join(rule["effects"]) for name in terms)
        used = [name for name, width in zip(names, widths) if width and "(sin)" not in name]
        assert all(words.get(name, name) in rule["when"] for name in used)
        assert rule["below"] < 0 < rule["above"]


def test_themes_add_up_and_lay_each_cause_at_its_own_door(model):
    data = until("2024-12-10 23:00")
    usual = model.explain(data, by="theme").set_index("time")
    assert usual["forecast"].tolist() == model.predict(data)["forecast"].tolist()
    assert usual.drop(columns="forecast").sum(axis=1).to_numpy() == pytest.approx(usual["forecast"])
    assert usual["other"].abs().mean() < 0.015 * usual["forecast"].mean()
    colder = data.assign(temperature=data["temperature"] - 5 * data["load"].isna())
    higher = data.assign(load=data["load"] * np.where(data.index >= "2024-12-09", 1.05, 1))
    for theme, changed in ("weather", colder), ("recent", higher):
        change = (model.explain(changed, by="theme").set_index("time") - usual).mean()
        assert change[theme] > 0.75 * (change["forecast"] - change["usual"]) > 0


def test_days_have_calibrated_peaks_energy_and_chances(model):
    days = pd.date_range("2024-04-05", "2024-12-20", freq="2D")
    found = pd.concat(
        model.predict_days(until(day - pd.Timedelta("1h")), rating=1200) for day in days
    )
    peaks, energy = SURGING["load"].resample("D").agg(["max", "sum"]).loc[days].T.to_numpy()
    assert found.index.equals(days) and (found["hours"] == 24).all()
    for name, actual in ("peak", peaks), ("energy", energy):
        inside = (found[f"{name}_lower"] <= actual) & (actual <= found[f"{name}_upper"])
        assert 0.8 < inside.mean() < 0.98
    assert found["chance_above"].mean() == pytest.approx((peaks > 1200).mean(), abs=0.06)
    assert 0.1 < (peaks > 1200).mean() < 0.9
    with pytest.raises(InputError, match="rating"):
        model.predict_days(until(days[0]), rating=float("nan"))


def test_the_command_gives_days_and_themes(model, tmp_path, capsys):
    model.save(stored := tmp_path / "model.json")
    until("2024-12-10 11:00").to_csv(source := tmp_path / "load.csv")
    for flags, column, rows in (
        (["--rating", 1200], "chance_above", 2),
        (["--themes"], "weather", 24),
    ):
        assert evofuzzy("predict", stored, source, *flags) == 0
        assert pd.read_csv(io.StringIO(capsys.readouterr().out))[column].count() == rows
    assert evofuzzy("predict", stored, source, "--days", "--themes") == 2


@pytest.fixture(scope="module")
def monthly():
    """Its first year has only weather."""
    data = DATA.assign(load=DATA["load"]["2024":])[:"2025"]
    return LoadForecaster(horizon="28d", observed=["temperature"], holidays="GB-ENG", **QUICK).fit(
        data
    )


def test_scenarios_come_from_all_years_of_weather_and_never_from_the_future(monthly, tmp_path):
    monthly.save(tmp_path / "model.json")
    assert (
        len(json.loads((tmp_path / "model.json").read_text())["effects"]["climate"]["effects"])
        == 1096
    )
    known = DATA[:"2026-03-01"]
    spoilt = until(
        known.index[-1],
        DATA.assign(temperature=DATA["temperature"].where(DATA.index <= known.index[-1], 30)),
    )
    assert monthly.predict(known).equals(monthly.predict(spoilt))
    assert LoadForecaster.load(tmp_path).predict(known).equals(monthly.predict(known))


def test_scenarios_widen_with_the_lead_and_where_the_weather_matters(monthly):
    tested = monthly.test(DATA, start="2026-01-29")
    assert 0.8 < tested["actual"].between(tested["lower"], tested["upper"]).mean() < 0.97
    winter, spring = (monthly.predict(DATA[:end]) for end in ("2026-01-10", "2026-05-01"))
    winter, spring = (
        (each["upper"] - each["lower"]) / each["forecast"] for each in (winter, spring)
    )
    assert winter[-168:].mean() > 1.3 * winter[:12].mean()
    assert winter[-168:].mean() > spring[-168:].mean()
    assert len(monthly.predict_days(DATA[:"2026-01-10"])) == 28
