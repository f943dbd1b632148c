import itertools
import re
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.interpolate import RegularGridInterpolator

from evofuzzy import InputError
from evofuzzy.search.loop import drive
from evofuzzy.voltage.controllers.hindsight import cheapest_path
from evofuzzy.voltage.networks.matpower import from_case
from evofuzzy.voltage.profiles.synthetic import synthetic_profiles
from evofuzzy.voltage.relays.genes import Form
from evofuzzy.voltage.relays.surrogate import building
from evofuzzy.voltage.relays.tables import Relays, Tables, replay
from evofuzzy.voltage.simulation.stepping import blank_slate, simulate
from tests.voltage.feeders import LINE, TRANSFORMER, changed, compared, feeder, half_hours, prepared

WINDY = {"generators": [{"bus": 3, "capacity": 9.0}], "limits": "0.97,1.035"}
ALL = "none,relay,compensated,evolved-relay,evolved-relay-type1"


def windy():
    case = feeder(3.5, 0.5, [changed(TRANSFORMER, x=0.03), LINE])
    case["bus"][1, 2:4] = 5, 1
    return case


def cascade():
    """A substation, and two feeders with a regulator each."""
    tap = changed(TRANSFORMER, r=0.002, x=0.02)[2:]
    branches = [[1, 2, *tap], [2, 4, *tap], [4, 3, *LINE[2:]], [2, 5, *tap], [5, 6, *LINE[2:]]]
    case = feeder(3.5, 0.5, branches, buses=6)
    case["bus"][5, 2:4], case["bus"][2:, 9] = (4, 1), 6
    return case


@pytest.fixture(scope="module")
def found():
    return compared(windy(), None, ALL, days=56, effort=0.3, **WINDY)


def test_line_drop_terms_beat_a_fixed_band_and_hindsight_beats_all(found):
    cost = found.metrics["cost"]
    assert cost["none"] > cost["relay"] > 3 * max(cost["compensated"], cost["evolved-relay"])
    assert cost["hindsight"] == cost.min() <= cost["all-seeing"]
    assert cost.equals(
        (found.metrics["tap_operations"] + found.metrics["violating_steps"]).astype(float)
    )


def test_rules_learn_from_the_clock_what_the_transformers_flow_cannot_tell():
    # The far end exports at noon and imports in the evening, and the busbar's load hides both.
    random, hours = np.random.default_rng(0), np.arange(28 * 48) / 2 % 24
    far = 3.3 * np.cos(2 * np.pi * hours / 24) + random.normal(0, 0.1, len(hours))
    p, q = random.normal(2, 1, (2, len(hours)))
    profiles = half_hours(
        **{"load 3 mw": far, "load 3 mvar": 0.0, "load 2 mw": p - far, "load 2 mvar": q}
    )
    found = compared(windy(), profiles, "compensated,evolved-relay", effort=0.3, band=0.025).metrics
    assert found["cost"]["evolved-relay"] < 0.6 * found["cost"]["compensated"]


def test_all_are_scored_on_the_same_steps_which_are_every_other_week(found):
    times = found.steps.reset_index().groupby("controller")["time"].agg(tuple)
    (scored,) = set(times)
    assert set((pd.DatetimeIndex(scored) - pd.Timestamp("2023-01-01")).days // 7) == {1, 3, 5, 7}


def test_nothing_in_the_scored_steps_changes_a_tuned_relay():
    profiles = synthetic_profiles(6, 0)
    other = profiles.mul(np.where(profiles.index.day % 2, 1, 0.5), axis=0)
    a, b = (
        compared(windy(), each, ALL, effort=0.03, bounds=False, **WINDY)
        for each in (profiles, other)
    )
    assert a.relays.equals(b.relays) and not a.metrics.equals(b.metrics)


def test_workers_find_the_same_relays_for_several_devices():
    settings = {
        "days": 4,
        "effort": 0.03,
        "capacitors": [{"bus": 6}],
        "devices": "oltc,capacitor,dg",
    }
    with ThreadPoolExecutor(2) as pool:
        a, b = (
            compared(cascade(), None, "evolved-relay", executor=each, **settings, **WINDY)
            for each in (None, pool)
        )
    assert a.relays.equals(b.relays) and a.steps.equals(b.steps) and a.front.equals(b.front)
    assert list(a.relays["relay"].unique()) == ["branch 1", "branch 2", "branch 4", "capacitor 1"]


def test_a_plain_relay_is_tuned_about_as_well_as_by_trying_every_band():
    # The second half repeats the first, so the scored steps say how well the tuning did.
    profiles = pd.concat([synthetic_profiles(10, 0)] * 2).set_axis(synthetic_profiles(20, 0).index)
    settings = {"control_from": "2023-01-11", "noise": 0, **WINDY}
    tuned = compared(windy(), profiles, "relay", growth=0, **settings).metrics["cost"].item()
    tried = [
        compared(windy(), profiles, "relay", set_point=point, dead_band=half, **settings)
        .metrics["cost"]
        .item()
        for point in np.arange(0.985, 1.031, 0.005)
        for half in (0.0055, 0.008, 0.012, 0.02)
    ]
    assert tuned <= 1.1 * min(tried) < max(tried) / 2


def test_a_device_that_holds_only_the_look_up_table_makes_the_same_moves():
    found = compared(
        windy(), None, "evolved-relay", days=24, effort=0.1, noise=0, bounds=False, **WINDY
    )
    table, steps, busbar = (
        found.relays,
        found.steps.loc["evolved-relay"],
        found.voltages("evolved-relay")[2],
    )
    axes = [table[name].unique() for name in ("p_mw", "q_mvar")]
    edges = table[["lowest_voltage", "highest_voltage"]].to_numpy().reshape(24, *map(len, axes), 2)
    profiles, far = synthetic_profiles(24, 0).loc[steps.index], found.voltages("evolved-relay")[3]
    end = (3.5 + 0.5j) * profiles["load"] - 9 * profiles["wind"]
    flows = (5 + 1j) * profiles["load"] + end + (0.1 + 0.1j) * abs(end / far) ** 2 / 10
    outside = []
    for time, flow in flows.items():
        band = RegularGridInterpolator(axes, edges[time.hour], bounds_error=False, fill_value=None)
        low, high = band([flow.real, flow.imag])[0]
        outside.append(not low - 1e-7 <= busbar[time] <= high + 1e-7)
    # Only a step that has overshot is left outside, since no relay steps back at once.
    assert not (np.array(outside) & (steps["tap_operations"] == 0)).any()
    assert steps["tap_operations"].sum() > 10 > sum(outside)


def test_the_words_give_every_rule_and_only_type_2_has_footprints(found):
    for name, footprints in ("evolved-relay", True), ("evolved-relay-type1", False):
        first, *rules = found.rules[name]
        assert first.startswith("The relay of branch 1 holds bus 2 between") and len(rules) == 8
        assert sum(int(re.search(r"(\d+) %", rule)[1]) for rule in rules) == pytest.approx(
            100, abs=4
        )
        assert any(re.search(r"±[\d.]+ to ", rule) for rule in rules) == footprints
    low, high = found.relays.loc["relay", ["lowest_voltage", "highest_voltage"]].iloc[0]
    assert f"between {low:.4f} and {high:.4f}" in found.rules["relay"][0]


def test_the_front_trades_operations_for_violations_and_holds_the_relay_itself(found):
    front = found.front
    (own,) = front.loc[(front.filter(like="shift") == 0).all(axis=1), "cost"]
    assert own == found.metrics.loc["evolved-relay", "cost"]
    assert front["violating_steps"].iloc[0] > 2 * front["violating_steps"].min() and len(front) > 3


def test_a_higher_price_of_violations_buys_fewer_with_more_operations():
    cheap, dear = (
        compared(
            windy(), None, "compensated", days=28, effort=0.3, violation_cost=price, **WINDY
        ).metrics.iloc[0]
        for price in (0.2, 20)
    )
    assert (
        dear["violating_steps"] < cheap["violating_steps"]
        and dear["tap_operations"] > cheap["tap_operations"]
    )
    assert dear["cost"] == dear["tap_operations"] + 20 * dear["violating_steps"]


@pytest.mark.parametrize("case", [windy, cascade])
def test_a_replay_on_the_surrogate_does_what_the_power_flow_does(case):
    tables = {
        "network": {"case": "case", **WINDY},
        "control": {"controllers": "relay"},
        "profiles": {"days": 56},
    }
    told = prepared(given=from_case(case(), "case"), **tables)
    study, layout, steps = told.setup.study, told.layout, told.setup.scored
    edges = np.array([0.0, 0.02])[:, None, None] + np.array([[[0.99, 1.004]] * 2])
    tables = Tables(
        np.tile(edges, (len(layout), 1, 1, 1, 1)), np.tile([-1.0, 1.0], (len(layout), 2, 1))
    )
    relays, (surrogate,) = (
        Relays.of(study, layout, tables, 0.001),
        drive(building("a", [study], layout, steps)),
    )
    blocks = list(simulate(study, relays, steps, *blank_slate(study)))
    operations = sum(block.efforts[0].sum() for block in blocks)
    excess = np.hstack([study.grid.excess(block.voltages).max(axis=(0, 1)) for block in blocks])
    replayed = replay(surrogate, tables, layout, relays.errors[steps], 30)[:, -1]
    assert operations > 20 and replayed[0] == pytest.approx(operations, rel=0.1 * (len(layout) > 1))
    assert replayed[1] == pytest.approx((excess > 0).sum() + excess.sum() / 0.05, rel=0.05)


@given(st.integers(0, 2**32))
def test_a_rule_bases_band_is_the_widest_that_its_footprints_allow(seed):
    random, form = np.random.default_rng(seed), Form(True, 4)
    genes, point = (
        random.normal(0, 4, form.size),
        [random.uniform(-1, 1, 1), random.uniform(-1, 1, 1), random.uniform(0, 24, 1)],
    )
    rules = form.decoded(genes)
    gaps = np.concatenate(point) - rules.centres
    gaps[:, 2] = np.abs(np.exp(2j * np.pi * gaps[:, 2] / 24) - 1) * 12 / np.pi
    ends = [
        np.exp(-np.minimum((gaps / w) ** 2 / 2, 200).sum(axis=1))
        for w in (rules.widths * rules.certainties[:, None], rules.widths)
    ]
    means = np.array([np.average(rules.shifts, 0, each) for each in itertools.product(*zip(*ends))])
    expected = rules.lines @ [1, point[0][0], point[1][0]] + [means[:, 0].min(), means[:, 1].max()]
    assert rules.edges(*point).ravel() == pytest.approx(expected, abs=1e-9)
    assert (replace(form, footprints=False).decoded(genes).certainties == 1).all()


@given(st.integers(0, 2**32))
def test_the_hindsight_path_is_the_cheapest_of_all(seed):
    random, states = (
        np.random.default_rng(seed),
        np.array(list(itertools.product((-1, 0, 1), (1, 2)))),
    )
    costs = random.integers(0, 4, (4, 6)).astype(np.float32)

    def total(path):
        moves = np.diff(states[list(path)], axis=0, prepend=[[0, 0]])
        return costs[range(4), path].sum() + np.abs(moves).sum()

    assert total(cheapest_path(costs, states, np.array([3, 2]))) == min(
        map(total, itertools.product(range(6), repeat=4))
    )


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"controllers": "compensated"}, "at least 24 steps.*--set-point"),
        ({"controllers": "relay", "dead_band": 0.01}, "needs a set_point"),
        ({"controllers": "greedy", "set_point": 1.0}, "--controller relay"),
        ({"controllers": "relay", "set_point": 1.0, "devices": "demand"}, "nothing to do"),
    ],
)
def test_a_relay_that_cannot_work_is_refused(settings, cause):
    with pytest.raises(InputError, match=cause):
        compared(feeder(), half_hours(), **settings)
