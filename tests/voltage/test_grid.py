import numpy as np
import pandas as pd
import pytest

from evofuzzy import EvofuzzyWarning, InputError, compare_controllers
from evofuzzy.voltage.grid import build_grid
from evofuzzy.voltage.settings import NetworkSettings
from tests.voltage.feeders import LINE, TRANSFORMER, changed, compared, feeder, half_hours

HEADER = "branch,min_ratio,max_ratio,positions"


def tap_table(tmp_path, rows, header=HEADER):
    (tmp_path / "taps.csv").write_text(f"{header}\n{rows}\n")
    return str(tmp_path / "taps.csv")


def strict():
    case = feeder(2.5, 0.8, [TRANSFORMER, changed(LINE, rating=2)])
    case["bus"][1:, 11:] = 1.055, 0.965
    return case


def test_limits_and_ratings_that_a_run_ignores_and_breaks_are_warned_of():
    with pytest.warns(EvofuzzyWarning) as caught:
        found = compare_controllers(strict(), half_hours(), controllers="none")
    own, rating = (str(each.message) for each in caught)
    assert "bus 3 reaches 0.94639 p.u., beyond its own limit of 0.965" in own
    # 2.62 MVA at the load, and the line's own losses.
    assert "branch 2 carries up to 136 % of its rating" in rating
    assert found.metrics.loc["none", ["violating_steps", "overloaded_steps"]].tolist() == [0, 4]


@pytest.mark.parametrize("limits", ["file", "0.965,1.055", (0.965, 1.055)])
def test_limits_from_the_file_or_from_the_user_are_counted_and_held(limits):
    found = compared(strict(), half_hours(), "none,greedy", limits=limits)
    assert found.metrics["violating_steps"].tolist() == [4, 0]
    assert found.buses.loc["none", "steps_below"].tolist() == [0, 0, 4]
    assert found.steps.loc["none", "worst_bus"].tolist() == [3] * 4
    assert not any("own limit" in caution for caution in found.cautions)


def test_limits_at_one_level_leave_the_others_their_own():
    buses = compared(feeder(), half_hours(), limits="1.01,1.05", limits_at=11).buses
    assert buses["lower_limit"].tolist() == [0.94, 1.01, 1.01]


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"limits": "1.05,0.95"}, "a lower and a higher voltage"),
        ({"limits": "95,105"}, "in p.u."),
        ({"limits": "nan,1"}, "in p.u."),
        ({"limits": "file", "band": 0.05}, "takes the place of band"),
        ({"limits": "0.95,1.05", "limits_at": 20}, "It has 11, 33 kV"),
        ({"limits_at": 11}, "Give one of those"),
        ({"volt_var": [1, 0.9, 1, 1.1]}, "4 rising voltages"),
        ({"devices": "capacitor"}, "none that can be switched"),
        ({"devices": "inverter"}, "no curtailable generator"),
        ({"limit": "file"}, "Did you mean 'limits'"),
    ],
)
def test_a_wrong_setting_is_refused_with_its_cause(settings, cause):
    with pytest.raises(InputError, match=cause):
        compared(feeder(), half_hours(), **settings)


def test_parallel_transformers_move_as_one_unless_told_otherwise():
    half = changed(TRANSFORMER, r=0.01, x=0.16)
    case = feeder(branches=[half, half, LINE])
    last = compared(case, half_hours(), "greedy").steps.iloc[-1]
    assert last[["tap_1", "tap_2", "loss_mw"]].tolist() == pytest.approx(
        [0.98, 0.98, 0.2143], abs=1e-4
    )
    for apart in {"together": False}, {"taps": [{"branches": [1]}, {"branches": [2]}]}:
        last = compared(case, half_hours(), "greedy", **apart).steps.iloc[-1]
        assert last["tap_1"] != last["tap_2"]


def test_a_transformer_at_its_nominal_ratio_has_a_tap_if_nothing_else_does():
    case = feeder(branches=[changed(TRANSFORMER, ratio=1), changed(LINE, ratio=1)])
    steps = compared(case, half_hours(), "greedy").steps
    assert steps.filter(regex=r"tap_\d").iloc[-1].to_dict() == {"tap_1": 0.98}


def test_a_tap_on_a_branch_out_of_service_is_warned_of(tmp_path):
    case = feeder(branches=[TRANSFORMER, changed(TRANSFORMER, status=0), LINE])
    with pytest.warns(EvofuzzyWarning, match="branch 2, which is out of service"):
        compare_controllers(case, half_hours(), tap_table=tap_table(tmp_path, "2,0.9,1.1,21"))


def test_controllers_use_only_the_positions_of_the_table(tmp_path):
    table = tap_table(tmp_path, "1,0.9,1.1,17")
    with pytest.warns(EvofuzzyWarning, match=r"1.01 of branch 1 lies between .* here 1.0125"):
        found = compare_controllers(feeder(), half_hours(load=[0.1, 1.0]), tap_table=table)
    assert found.steps.loc["greedy", "tap_1"].tolist() == [1.0125, 0.975]
    assert found.steps.loc["none", "tap_1"].tolist() == [1.01, 1.01]


def test_a_tap_table_is_read_from_a_european_file_and_from_a_workbook(tmp_path):
    text = "Branch;Min ratio;Max ratio;Positions\n46;0,875;1,075;11\n;;;\n"
    (tmp_path / "taps.csv").write_text(text, "utf-8-sig")
    pd.DataFrame([[46, 0.875, 1.075, 11]], columns=HEADER.split(",")).to_excel(
        tmp_path / "taps.xlsx", index=False
    )
    for name in "taps.csv", "taps.xlsx":
        grid = build_grid(NetworkSettings(tap_table=str(tmp_path / name)))
        assert (*grid.steps, *grid.lowest, *grid.highest) == pytest.approx((0.02, -5, 5))


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ("", "lists no tap"),
        ("46,,1.1,11", "line 3: min_ratio must be a number"),
        ('"1,046",0.9,1.1,11', "branch must be a whole number"),
        ("46,0.9,1.1,1", "at least 2"),
    ],
)
def test_a_faulty_tap_table_is_refused_by_line_and_column(tmp_path, rows, cause):
    with pytest.raises(InputError, match=cause):
        build_grid(NetworkSettings(tap_table=tap_table(tmp_path, rows, f"Our taps\n{HEADER}")))


@pytest.mark.parametrize("name", ["local", "greedy", "type2", "genetic"])
def test_a_capacitor_is_switched_on_and_off_as_a_shunt(name):
    profiles = half_hours(load=[0.3, 1.0, 1.0, -0.5])
    settings = {"devices": "capacitor", "capacitors": [{"bus": 3, "mvar": 1.0, "stages": 4}]}
    found = compared(feeder(), profiles, name, **settings)
    stages = found.steps["stages_capacitor_1"].tolist()
    assert found.steps["in_band"].all() and stages[0] == 0 < stages[1] > stages[3]
    assert found.metrics["cost"].item() == np.abs(np.diff([0, *stages])).sum()
    fixed = feeder()
    fixed["bus"][2, 5] = stages[1]
    assert found.voltages(name).iloc[1].tolist() == pytest.approx(
        compared(fixed, half_hours()).voltages("none").iloc[0]
    )
