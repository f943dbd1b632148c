import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from evofuzzy import EvofuzzyWarning, InputError, LoadForecaster
from evofuzzy.fleet import parts, totals
from tests.driving import evofuzzy
from tests.fleet.feeders import QUICK, feeders, read

NORTH = feeders().query("area == 'north'")
NIXTLA = pd.DataFrame(
    {"unique_id": np.where(NORTH["feeder"] == "007", 7, 10), "ds": NORTH.index, "y": NORTH["load"]}
).reset_index(drop=True)


@pytest.fixture(scope="module")
def fitted():
    return LoadForecaster(**QUICK).fit(NIXTLA)


def test_nixtla_columns_are_understood_and_names_keep_their_type(fitted):
    forecasts = fitted.predict()
    alone = LoadForecaster(**QUICK).fit(NORTH.query("feeder == '007'")["load"]).predict()
    assert set(forecasts["series"]) == {7, 10} and forecasts.attrs["summary"]["status"] == "whole"
    assert forecasts.query("series == 7")["forecast"].tolist() == alone["forecast"].tolist()
    assert list(fitted.rules().index.unique("series")) == ["10", "7"]


def test_a_saved_fleet_serves_python_and_the_command(fitted, tmp_path):
    fitted.save(tmp_path / "fleet")
    assert LoadForecaster.load(tmp_path / "fleet").predict(NIXTLA).equals(fitted.predict())
    NIXTLA.to_csv(tmp_path / "long.csv", index=False)
    assert (
        evofuzzy("predict", tmp_path / "fleet", tmp_path / "long.csv", "--out", tmp_path / "f.csv")
        == 0
    )
    expected = fitted.predict()["forecast"].to_numpy()
    assert read(tmp_path / "f.csv")["forecast"].to_numpy() == pytest.approx(expected)
    with pytest.raises(InputError, match="is taken"):
        fitted.save(tmp_path / "fleet")


def test_a_fleet_from_the_command_opens_in_python(run):
    with pytest.warns(EvofuzzyWarning, match="2 series have a fallback or no forecast"):
        forecasts = LoadForecaster.load(run).predict(feeders())
    assert forecasts.query("series == 'young'")["source"].eq("borrowed").sum() == 24


def test_a_wide_frame_with_three_weeks_of_one_series_borrows():
    wide = feeders().query("feeder != ['dead', 'newborn']").pivot(columns="feeder", values="load")
    fleet = LoadForecaster(each_column=True, **QUICK).fit(wide[:"2023-04-09"])
    assert fleet.series()["status"]["young"] == "borrowed"
    tested = fleet.test(wide, start="2023-04-10").query("series == 'young'")
    naive = wide["young"].diff(168)["2023-04-10":].abs().mean()
    assert (tested["forecast"] - tested["actual"]).abs().mean() < naive


@given(st.floats(0, 1), st.integers(2, 6))
def test_a_total_has_the_width_of_the_summed_errors(correlation, count):
    random, times = np.random.default_rng(0), pd.date_range("2023", periods=6000, freq="h")
    shared, errors, sums = random.normal(size=len(times)), totals.Sums(), totals.Sums()
    for size in range(1, count + 1):
        noise = np.sqrt(correlation) * shared + np.sqrt(1 - correlation) * random.normal(
            size=len(times)
        )
        bounds = {"forecast": 0.0, "lower": -1.645 * size, "upper": 1.645 * size}
        table = pd.DataFrame({"actual": size * noise, **bounds}, times)
        errors.add("", totals.error_terms(table))
        sums.add("", totals.forecast_terms(table))
    whole = totals.totals(sums, totals.coherences(errors), [""] * count)["total"]
    assert whole["actual"].between(whole["lower"], whole["upper"]).mean() == pytest.approx(
        0.9, abs=0.02
    )


@given(st.integers(1, 100_000))
def test_a_fleet_is_stored_in_few_parts(count):
    shares = parts.shared_out(range(count))
    assert len(shares) <= 4096 and [name for share in shares for name in share] == list(
        range(count)
    )
