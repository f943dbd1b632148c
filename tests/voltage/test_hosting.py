import warnings

import numpy as np
import pytest

from evofuzzy import EvofuzzyWarning, InputError, hosting_capacity
from evofuzzy.voltage.profiles.synthetic import synthetic_profiles
from tests.voltage.feeders import LINE, TRANSFORMER, changed, compared, feeder, half_hours

SUN = half_hours(load=1.0, solar=[0.0, 0.25, 0.5, 0.1])


def resistive(rating=0):
    """With P p.u. given at its end, V (V - U) = 0.1 P, where U is the busbar's voltage."""
    return feeder(
        0.001, 0, [changed(TRANSFORMER, r=0, x=1e-6, ratio=1), changed(LINE, x=0, rating=rating)]
    )


def hosted(case, profiles=SUN, controllers="none", **settings):
    return hosting_capacity(case, profiles, controllers=controllers, **{"placements": 1} | settings)


def test_the_capacity_is_where_the_voltage_meets_its_limit_and_a_tap_doubles_it():
    found = hosted(resistive(), controllers="none,greedy")
    # The lowest busbar voltage in band is 1 / 1.06.
    exact = np.array([1.06 * 0.06, 1.06 * (1.06 - 1 / 1.06)]) / 0.1 * 10 / 0.5
    assert ((exact / 1.011 < found["capacity_mw"]) & (found["capacity_mw"] < exact + 0.01)).all()
    first = found.iloc[0]
    assert (first["limit"], first["where"], first["time"], first["sites"]) == (
        "high voltage",
        "bus 3",
        SUN.index[2],
        "3:1.0000",
    )


def test_a_rating_binds_where_it_comes_first():
    (row,) = hosted(resistive(rating=2)).itertuples()
    assert (row.limit, row.where, row.capacity_mw) == (
        "loading",
        "branch 2",
        pytest.approx(4, rel=0.011),
    )


def test_a_tolerance_lets_the_worst_steps_go():
    assert hosted(resistive(), tolerance=0.25)["capacity_mw"].item() == pytest.approx(
        6.36 / 0.25, rel=0.011
    )


def test_curtailment_binds_at_its_share_of_the_energy():
    (row,) = hosted(resistive(), controllers="greedy", devices="dg", curtailment=0.1).itertuples()
    # Only the sunniest step is cut: 0.5 C - 6.36 is a tenth of 0.85 C.
    assert (row.limit, row.capacity_mw) == ("curtailment", pytest.approx(6.36 / 0.415, rel=0.015))


def test_a_limit_that_is_broken_already_counts_only_if_it_gets_worse():
    with pytest.warns(EvofuzzyWarning, match="broken at 4 steps before anything is added"):
        (row,) = hosted(feeder()).itertuples()
    assert row.limit == "high voltage" and row.capacity_mw > 20


def test_a_breach_in_one_place_hides_none_in_another():
    case = resistive(rating=2)
    case["bus"][1, 2], case["branch"][0, 5] = 30, 1
    with pytest.warns(EvofuzzyWarning, match="before anything is added"):
        (row,) = hosted(case, buses=[3]).itertuples()
    assert (row.where, row.capacity_mw) == ("branch 2", pytest.approx(4, rel=0.011))


@pytest.mark.parametrize("controller", ["none", "type2"])
def test_each_placement_holds_at_its_capacity_and_not_a_little_above(controller):
    profiles, settings = synthetic_profiles(30, 0), {"band": 0.05, "wind_scale": 0}
    found = hosted("radial11", profiles, controller, placements=3, sites=2, **settings)
    assert found["capacity_mw"].nunique() == 3
    for row in found.itertuples():
        sites = [site.split(":") for site in row.sites.split()]
        for share, holds in (0.999, True), (1.012, False):
            plants = [
                {"bus": int(b), "capacity": share * row.capacity_mw * float(w), "profile": "solar"}
                for b, w in sites
            ]
            metrics = compared(
                "radial11", profiles, controller, generators=plants, band=0.05
            ).metrics
            assert (metrics["violating_steps"].item() == 0) == holds


def test_relays_are_tuned_for_the_added_plants():
    case = feeder(1.0, 0.3, [changed(TRANSFORMER, x=0.03), LINE])
    with warnings.catch_warnings(action="ignore", category=EvofuzzyWarning):
        found = hosted(case, None, "none,compensated,greedy", days=12, effort=0.3)["capacity_mw"]
    assert (
        1.2 * found["none"].item() < found["compensated"].item() <= 1.011 * found["greedy"].item()
    )


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"buses": [9]}, "names bus 9"),
        ({"buses": [1]}, "reference bus"),
        ({"load_scale": 1e6}, "diverges before"),
        ({"controllers": "hindsight"}, "no hosting capacity"),
        ({"profiles": half_hours(solar=[0.0] * 4)}, "0 at every step"),
        ({"source": "coal"}, "solar, wind"),
    ],
)
def test_a_study_that_can_say_nothing_is_refused(settings, cause):
    with pytest.raises(InputError, match=cause):
        hosted(resistive(), **settings)
