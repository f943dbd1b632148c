import pandas as pd
import pytest

from evofuzzy import EvofuzzyWarning, InputError, compare_controllers
from evofuzzy.tables import to_csv
from tests.voltage.feeders import LINE, TRANSFORMER, changed, compared, feeder, half_hours


def two_loads(first=(1.0, 0.5), second=(3.0, 1.0)):
    case = feeder(*second)
    case["bus"][1, 2:4] = first
    return case


def voltages(case, profiles, **settings):
    return compared(case, profiles, **settings).voltages("none").iloc[0].tolist()


def written(tmp_path, frame):
    (tmp_path / "profiles.csv").write_text(to_csv(frame.reset_index()))
    return tmp_path / "profiles.csv"


@pytest.mark.parametrize("as_file", [False, True])
@pytest.mark.parametrize(
    ("columns", "settings", "first", "second"),
    [
        ({"load": 0.5}, {}, (0.5, 0.25), (1.5, 0.5)),
        ({"load 3": 0.5}, {}, (1, 0.5), (1.5, 0.5)),
        ({"load": 2, "Load_3": 0.5}, {}, (2, 1), (1.5, 0.5)),
        ({"load 3 (kW)": 600}, {}, (1, 0.5), (0.6, 0.2)),
        ({"bus 3": 600}, {"unit": "kW"}, (1, 0.5), (0.6, 0.2)),
        ({"load_3_p_mw": -2, "load_3_q_mvar": 0.7}, {}, (1, 0.5), (-2, 0.7)),
        ({"load 2 q": 3}, {}, (1, 1.5), (3, 1)),
        ({"load_mw": 2}, {}, (0.5, 0.25), (1.5, 0.5)),
        ({"load": 1, "load_q": 0, "load 3": 0.5}, {}, (1, 0), (1.5, 0.5)),
        ({"load 3 kWh": 300}, {}, (1, 0.5), (0.6, 0.2)),
        ({"load (GW)": 0.002}, {}, (0.5, 0.25), (1.5, 0.5)),
        ({"wind": 0.3}, {}, (1, 0.5), (3, 1)),
        ({"load": 0.5}, {"load_scale": 2}, (1, 0.5), (3, 1)),
    ],
)
def test_profiles_set_the_powers_that_their_names_say(
    tmp_path, as_file, columns, settings, first, second
):
    frame = half_hours(**{name: [float(value)] * 4 for name, value in columns.items()})
    found = voltages(two_loads(), written(tmp_path, frame) if as_file else frame, **settings)
    assert found == pytest.approx(voltages(two_loads(first, second), half_hours()))


def test_a_generator_follows_the_load_unless_it_has_a_profile_of_its_own():
    branches = [changed(TRANSFORMER, ratio=1.001), changed(LINE, r=0.11, x=0.08)]
    case = feeder(2, 0.3, branches, [[3, 8, 0, 99, -99, 1, 10, 1, 99, 0]])
    profiles = half_hours(load=[1.0, 0.2])
    assert compared(case, profiles).metrics["highest_voltage"].item() < 1.06
    for name in "gen 2", "generation":
        found = compared(case, profiles.assign(**{name: 1.0})).metrics["highest_voltage"].item()
        assert found == pytest.approx(1.07304, abs=1e-5)


@pytest.mark.parametrize("as_file", [False, True])
@pytest.mark.parametrize(("target", "loads"), [(None, (0.4, 1.5)), ("upper", (0.8, 3.0))])
def test_a_fleets_forecasts_serve_as_profiles(tmp_path, as_file, target, loads):
    parts = (
        half_hours(series=name, forecast=[mw] * 4) for name, mw in (("002", 0.4), ("bus 3", 1.5))
    )
    forecasts = pd.concat(parts).assign(upper=lambda frame: 2 * frame["forecast"], source="model")
    found = voltages(
        two_loads(), written(tmp_path, forecasts) if as_file else forecasts, target=target
    )
    expected = two_loads((loads[0], loads[0] / 2), (loads[1], loads[1] / 3))
    assert found == pytest.approx(voltages(expected, half_hours()))


def test_a_load_by_another_name_is_still_every_loads_profile(tmp_path):
    path = written(tmp_path, half_hours(demand=[0.5] * 4, wind=0.0))
    assert voltages(two_loads(), path) == pytest.approx(
        voltages(two_loads(), half_hours(load=[0.5]))
    )


@pytest.mark.parametrize(("name", "target"), [("Demand (MW)", None), ("Feeder_MW", "feeder_mw")])
def test_a_load_by_another_name_keeps_its_unit(tmp_path, name, target):
    found = voltages(two_loads(), written(tmp_path, half_hours(**{name: [2.0] * 4})), target=target)
    assert found == pytest.approx(voltages(two_loads(), half_hours(load=[0.5])))


def test_a_mistyped_element_is_not_taken_for_every_load(tmp_path):
    with pytest.raises(InputError, match="None of 'load 33"):
        compared(feeder(), written(tmp_path, half_hours(**{"load 33 (MW)": [2.0] * 4})))


def test_files_of_different_steps_are_averaged_only_on_request(tmp_path):
    half_hours(**{"load 3": [0.0, 1.0] * 4}).to_csv(tmp_path / "fine.csv")
    half_hours(**{"load 2": [0.5] * 8})[::2].to_csv(tmp_path / "coarse.csv")
    files = [tmp_path / "coarse.csv", tmp_path / "fine.csv"]
    with pytest.raises(InputError, match=r"different steps.*--resample"):
        compared(two_loads(), files)
    found = voltages(two_loads(), files, resample="1h")
    assert found == pytest.approx(voltages(two_loads(), half_hours(load=[0.5])))
    with pytest.raises(InputError, match=r"resample .* DataFrame"):
        compared(two_loads(), half_hours(), resample="1h")


def test_a_load_that_only_its_profile_sizes_can_be_moved():
    found = compared(feeder(0, 0), half_hours(**{"load 3 mw": [4.8]}), "greedy", devices="demand")
    assert found.steps["in_band"].all() and found.steps["demand_moved_mw"].item() > 0


def test_a_column_that_nothing_follows_skips_no_step_and_an_empty_profile_is_refused(tmp_path):
    profiles = half_hours(load=1.0, wind=0.5, solar=[None, 900.0, 0.0, 0.0])
    assert compared("radial11", written(tmp_path, profiles)).metrics["steps"].item() == 4
    for name in "load", "wind":
        with pytest.raises(InputError, match=f"{name}.* has no"):
            compared("radial11", written(tmp_path, profiles.assign(**{name: None})))


def test_profiles_that_nobody_follows_and_plants_without_one_are_warned_of():
    with pytest.warns(EvofuzzyWarning) as caught:
        found = compare_controllers("radial11", half_hours(load=[0.0], sun=1.0), controllers="none")
    assert [str(each.message)[:32] for each in caught] == [
        "Nothing follows 1 profile: 'sun'",
        "The profiles have no 'wind', so ",
    ]
    assert found.metrics["losses_mwh"].item() == pytest.approx(0)


@pytest.mark.parametrize(
    ("frame", "cause"),
    [
        (half_hours(**{"load 9": [1.0]}), "None of 'load 9' is a profile"),
        (half_hours(load=[400.0]), "--unit"),
        (half_hours(load=[1.0], load_p=1.0), "the same profile"),
        (half_hours(load=[float("nan")]), "no step"),
        (half_hours(load=["high"]), "one number"),
        (half_hours().reset_index(drop=True), "DatetimeIndex"),
        (pd.concat([half_hours()] * 2), "twice"),
    ],
)
def test_unusable_profiles_are_refused_with_the_cause(frame, cause):
    with pytest.raises(InputError, match=cause):
        compared(feeder(), frame)
