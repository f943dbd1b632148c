from dataclasses import replace

import numpy as np
import pytest
from pypower.api import case57

from evofuzzy import InputError
from evofuzzy.fuzzy.mamdani import MamdaniSystem
from evofuzzy.search.loop import drive
from evofuzzy.voltage.controllers.hierarchy import Hierarchy
from evofuzzy.voltage.profiles.synthetic import synthetic_profiles
from evofuzzy.voltage.registry import CONTROLLERS
from evofuzzy.voltage.simulation.period import Period
from evofuzzy.voltage.simulation.stepping import blank_slate, simulate
from evofuzzy.voltage.studies.comparison import comparing
from tests.voltage.feeders import compared, prepared

pytestmark = pytest.mark.filterwarnings("ignore:Under")
EVERYTHING = ("oltc", "dg", "demand")


def run(controller, profiles=None, case="ieee57", **settings):
    profiles = synthetic_profiles(1, 0) if profiles is None else profiles
    return compared(case, profiles, controller, **settings).steps.loc[controller]


def run_built(controller, told):
    return drive(comparing(replace(told, names=("own",), others={"own": controller}))).steps


@pytest.mark.parametrize("q_limits", [False, True])
def test_sensitivities_to_every_device_match_finite_differences(q_limits):
    network = {"capacitors": [{"bus": 31, "mvar": 2}], "limits": "0.95,1.07", "q_limits": q_limits}
    control = {"devices": (*EVERYTHING, "capacitor", "inverter")}
    study = prepared(network=network, control=control).setup.study
    period = Period(study, study.power_flow(), 20, np.zeros(16), False)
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
    told = prepared(profiles={"days": 1})
    assert run_built(Hierarchy(), told)["in_band"].all()
    assert not run_built(contrary, told)["in_band"].all()


@pytest.mark.parametrize("name", ["greedy", "greedy-swing", "genetic", "type1", "type2", "evolved"])
def test_coordinated_controllers_hold_the_band_and_count_their_moves(name):
    tuning = {"control_from": "2023-01-02", "population": 3, "generations": 1}
    steps = run(name, synthetic_profiles(2, 0), wind_scale=2, **tuning)
    assert steps["lowest_voltage"].min() >= 0.94
    assert steps["highest_voltage"].max() <= 1.06 + 1e-9
    stated = case57()["branch"][:, 8]
    ratios = np.vstack([stated[(stated != 0) & (stated != 1)], steps.filter(regex=r"tap_\d")])
    assert steps["tap_operations"].sum() == round(np.abs(np.diff(ratios, axis=0)).sum() / 0.01) > 0


def test_local_relays_do_better_than_nothing():
    assert run("local")["in_band"].sum() > run("none")["in_band"].sum()


def test_taps_keep_their_range_and_their_moves_per_period():
    taps = [{"branches": [46], "lowest": 0.955, "highest": 1.005}]
    steps = run("type2", taps=taps, moves=2, wind_scale=4)
    assert steps["tap_46"].max() == pytest.approx(1.005)
    assert steps["tap_operations"].max() == 2
    assert not steps["in_band"].all()


def test_curtailment_is_released_when_the_wind_drops():
    profiles = synthetic_profiles(1, 0)[:3].assign(load=0.4, wind=[0.0, 1.0, 0.0])
    steps = run("type2", profiles, "radial11", devices="dg", wind_scale=2)
    assert list(steps["curtailed_mw"] > 0) == [False, True, False]
    assert steps["highest_voltage"].iloc[1] == pytest.approx(1.02, abs=1e-3)


def test_every_feasible_radial_scenario_is_held_with_parallel_taps_together():
    found = compared("radial11", None, "none,type2", devices=EVERYTHING, scenarios=96)
    steps = found.steps.loc["type2"]
    assert found.steps.loc["none", "avoidable"].any()
    assert not steps["avoidable"].any()
    assert steps["iterations"].max() < 5
    assert steps["tap_1"].equals(steps["tap_3"])


def test_diverging_and_missing_steps_do_not_end_the_trial():
    profiles = synthetic_profiles(1, 0)[:4].assign(load=[0.6, 9.0, np.nan, 0.6])
    steps = run("type2", profiles)
    assert list(steps["in_band"]) == [1, 0, 1]
    assert list(steps["lowest_voltage"].isna()) == [False, True, False]


def test_the_pypower_solver_gives_the_same_control():
    profiles = synthetic_profiles(1, 0)[:4]
    fast, reference = (run("type2", profiles, solver=s) for s in ("fast", "pypower"))
    assert fast.fillna(0).to_numpy(float) == pytest.approx(
        reference.fillna(0).to_numpy(float), abs=1e-6
    )


def test_lookahead_knows_nothing_of_later_load():
    profiles, first = synthetic_profiles(20, 0)[::2], 18 * 24
    changed = profiles.copy()
    changed.iloc[first + 10 :, 0] *= 0.7
    tables = {"profiles": {"control_from": "2023-01-19"}, "control": {"controllers": "lookahead"}}
    a, b = (drive(prepared(p, **tables).controller("lookahead")) for p in (profiles, changed))
    assert np.array_equal(a.forecasts[first : first + 34], b.forecasts[first : first + 34])
    assert a.forecasts[first + 34] != b.forecasts[first + 34]
    assert run_built(a, prepared(profiles, **tables))["in_band"].all()


@pytest.mark.parametrize("name", ["evolved", "lookahead"])
def test_learning_controllers_need_a_training_period(name):
    with pytest.raises(InputError, match="--control-from"):
        run(name)


@pytest.mark.parametrize("name", ["local", "greedy", "type2"])
def test_skipping_ahead_gives_what_asking_at_every_step_gives(name):
    told = prepared(network={"case": "radial11", "band": 0.025}, profiles={"days": 8})
    study, controller = told.setup.study, CONTROLLERS[name](told.setup)
    blocks = list(simulate(study, controller, told.setup.scored, *blank_slate(study)))
    found = [block.positions[0] for block in blocks for _ in block.steps]
    (positions, memory), expected, flow = blank_slate(study), [], study.power_flow()
    for step in told.setup.scored:
        period = Period(study, flow, step, positions, False)
        positions = controller.control(period, memory)[:1]
        expected.append(positions[0])
    assert (
        found == expected and len(blocks) < len(found) / 2 and len(set(found)) > (name != "local")
    )


def test_controllers_hold_limits_that_differ_by_bus_and_by_side():
    case = case57()
    case["bus"][30, [12, 11]] = 0.99, 1.02
    profiles = synthetic_profiles(1, 0)[:12]
    found = compared(case, profiles, "none,greedy,type2", limits="file", together=False)
    for name, held in ("none", False), ("greedy", True), ("type2", True):
        voltages = found.voltages(name)
        assert (
            voltages[31].between(0.99, 1.02).all() == held == found.steps.loc[name, "in_band"].all()
        )
