from dataclasses import replace

import numpy as np
import pytest

from evofuzzy import InputError
from evofuzzy.fuzzy.mamdani import MamdaniSystem
from evofuzzy.search.loop import drive
from evofuzzy.voltage.controllers import lookahead
from evofuzzy.voltage.controllers.hierarchy import Hierarchy
from evofuzzy.voltage.controllers.registry import CONTROLLERS
from evofuzzy.voltage.devices import build_grid
from evofuzzy.voltage.flow import PowerFlow
from evofuzzy.voltage.period import Period, Study
from evofuzzy.voltage.profiles import synthetic_profiles
from evofuzzy.voltage.settings import ControlSettings, NetworkSettings, TuningSettings
from evofuzzy.voltage.trial import Briefing, trial_plan

EVERYTHING = ("oltc", "dg", "demand")


def briefing(profiles=None, devices=("oltc",), random=False, first=0, **network):
    profiles = synthetic_profiles(1, 0) if profiles is None else profiles
    grid, control = build_grid(NetworkSettings(**network)), ControlSettings(devices=devices)
    study = Study(
        grid, control, profiles["load"].to_numpy(), profiles["wind"].to_numpy(), random, 0
    )
    return Briefing(study, profiles.index, first, TuningSettings(population=3, generations=1))


def run(controller, told):
    built = CONTROLLERS[controller](told) if isinstance(controller, str) else controller
    return drive(trial_plan(told, built))


def test_sensitivities_to_every_device_match_finite_differences():
    study = briefing(devices=EVERYTHING).study
    period = Period(study, PowerFlow(study.grid.network), 20, np.zeros(15))
    nudges = 0.01 * np.eye(len(period.start))
    expected = [(period.voltages(nudge) - period.voltages(-nudge)) / 0.02 for nudge in nudges]
    assert pytest.approx(np.array(expected), abs=2e-6) == period.sensitivities(period.start).T


@pytest.mark.parametrize(
    ("inputs", "intention"),
    [
        ((-1, -1, -1), -1),
        ((-1, -1, 1), 1),
        ((-1, 1, -1), 0),
        ((-1, 1, 1), 0),
        ((1, -1, -1), 0),
        ((1, -1, 1), 0),
        ((1, 1, -1), 1),
        ((1, 1, 1), -1),
    ],
)
def test_intentions_follow_table_4_1(inputs, intention):
    assert Hierarchy().devices.predict([inputs])[0] == pytest.approx(intention, abs=0.2)


def test_the_context_follows_table_4_2():
    actions = Hierarchy().context.predict([[-1, -1], [-1, 1], [1, -1], [1, 1]])
    assert actions == pytest.approx([1, 1, 0, 1], abs=0.1)


def test_the_fuzzy_rules_are_what_decides():
    contrary = Hierarchy()
    flipped = [(sets, replace(then, centre=-then.centre)) for sets, then in contrary.devices.rules]
    contrary.__dict__["devices"] = MamdaniSystem(flipped)
    assert run(Hierarchy(), briefing())["in_band"].all()
    assert not run(contrary, briefing())["in_band"].all()


@pytest.mark.parametrize("name", ["greedy", "greedy-swing", "genetic", "type1", "type2", "evolved"])
def test_coordinated_controllers_hold_the_band_and_count_their_moves(name):
    told = briefing(synthetic_profiles(2, 0), first=48, wind_scale=2)
    steps = run(name, told)
    assert steps["lowest_voltage"].min() >= 0.94
    assert steps["highest_voltage"].max() <= 1.06 + 1e-9
    grid = told.study.grid
    ratios = np.vstack([grid.ratios(np.zeros(15))[grid.branches], steps.filter(regex=r"tap_\d")])
    assert steps["tap_operations"].sum() == round(np.abs(np.diff(ratios, axis=0)).sum() / 0.01) > 0


def test_local_relays_do_better_than_nothing():
    assert run("local", briefing())["in_band"].sum() > run("none", briefing())["in_band"].sum()


def test_taps_keep_their_range_and_their_moves_per_period():
    taps = [{"branches": [46], "lowest": 0.955, "highest": 1.005}]
    steps = run("type2", briefing(taps=taps, moves=2, wind_scale=4))
    assert steps["tap_46"].max() == pytest.approx(1.005)
    assert steps["tap_operations"].max() == 2
    assert not steps["in_band"].all()


def test_curtailment_is_released_when_the_wind_drops():
    profiles = synthetic_profiles(1, 0)[:3].assign(load=0.4, wind=[0.0, 1.0, 0.0])
    steps = run("type2", briefing(profiles, ("dg",), case="radial11", wind_scale=2))
    assert list(steps["curtailed_mw"] > 0) == [False, True, False]
    assert steps["highest_voltage"].iloc[1] == pytest.approx(1.02, abs=1e-3)


def test_every_feasible_radial_scenario_is_held_with_parallel_taps_together():
    told = briefing(
        synthetic_profiles(2, 0).assign(load=1.0, wind=1.0), EVERYTHING, True, case="radial11"
    )
    steps = run("type2", told)
    assert run("none", replace(told, first=80))["avoidable"].any()
    assert not steps["avoidable"].any()
    assert steps["iterations"].max() < 5
    assert steps["tap_1"].equals(steps["tap_3"])


def test_diverging_and_missing_steps_do_not_end_the_trial():
    profiles = synthetic_profiles(1, 0)[:4].assign(load=[0.6, 9.0, np.nan, 0.6])
    steps = run("type2", briefing(profiles))
    assert list(steps["in_band"]) == [1, 0, 1]
    assert list(steps["lowest_voltage"].isna()) == [False, True, False]


def test_the_pypower_solver_gives_the_same_control():
    profiles = synthetic_profiles(1, 0)[:4]
    fast, reference = (run("type2", briefing(profiles, solver=s)) for s in ("fast", "pypower"))
    assert fast.to_numpy() == pytest.approx(reference.to_numpy(), abs=1e-7)


def test_lookahead_knows_nothing_of_later_load():
    profiles, first = synthetic_profiles(20, 0)[::2], 18 * 24
    changed = profiles.copy()
    changed.iloc[first + 10 :, 0] *= 0.7
    a, b = (drive(lookahead.build(briefing(p, first=first))) for p in (profiles, changed))
    assert np.array_equal(a.forecasts[first : first + 34], b.forecasts[first : first + 34])
    assert a.forecasts[first + 34] != b.forecasts[first + 34]
    assert run(a, briefing(profiles, first=first))["in_band"].all()


@pytest.mark.parametrize("name", ["evolved", "lookahead"])
def test_learning_controllers_need_a_training_period(name):
    with pytest.raises(InputError, match="--control-from"):
        CONTROLLERS[name](briefing())


def test_a_tap_table_saved_by_a_european_spreadsheet_is_read(tmp_path):
    table = tmp_path / "taps.csv"
    table.write_text("Branch;Min ratio;Max ratio;Positions\n46;0,875;1,075;11\n;;;\n", "utf-8-sig")
    grid = build_grid(NetworkSettings(tap_table=str(table)))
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
    table = tmp_path / "taps.csv"
    table.write_text(f"Our taps\nbranch,min_ratio,max_ratio,positions\n{rows}\n")
    with pytest.raises(InputError, match=cause):
        build_grid(NetworkSettings(tap_table=str(table)))
