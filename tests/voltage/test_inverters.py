import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import brentq

from tests.voltage.feeders import compared, feeder, half_hours

PLANT = {"generators": [{"bus": 3, "capacity": 9.0}]}


def voltage_with(p, q):
    return compared(feeder(-p, -q), half_hours(load=[1.0])).voltages("none")[3].item()


@pytest.mark.parametrize("wind", [0.3, 1.0])
def test_volt_var_settles_where_its_curve_meets_the_network(wind):
    curve = [0.94, 0.97, 1.01, 1.05]
    found = compared(
        feeder(0, 0),
        half_hours(wind=[wind] * 4),
        "local",
        devices="inverter",
        volt_var=curve,
        **PLANT,
    )

    def lacking(q):
        return np.interp(voltage_with(9 * wind, q), curve, [2.97, 0, 0, -2.97]) - q

    expected = brentq(lacking, -3, 3)
    assert found.steps["reactive_mvar"].tolist() == pytest.approx([-expected] * 4, abs=1e-5)
    assert found.voltages("local")[3].iloc[0] == pytest.approx(
        voltage_with(9 * wind, expected), abs=1e-6
    )


def test_volt_watt_curtails_only_near_the_upper_limit():
    found = compared(
        feeder(0, 0),
        half_hours(wind=[0.2, 1.0]),
        "none,local",
        devices="dg",
        volt_watt=[1.05, 1.06],
        **PLANT,
    )
    expected = brentq(lambda cut: 9 * (voltage_with(9 - cut, 0) - 1.05) / 0.01 - cut, 0, 9)
    assert found.steps["curtailed_mw"].tolist() == pytest.approx([0, 0, 0, expected], abs=1e-4)
    assert found.metrics["violating_steps"].tolist() == [1, 0]


def test_local_control_curtails_nothing_with_dg_alone():
    found = compared(feeder(0, 0), half_hours(wind=[1.0]), "local", devices="dg", **PLANT)
    assert found.metrics.loc["local", ["curtailed_mwh", "violating_steps"]].tolist() == [0, 1]


@given(st.integers(0, 2**32))
def test_steep_curves_on_several_buses_always_settle(seed):
    random = np.random.default_rng(seed)
    plants = [
        {"bus": int(bus), "capacity": random.uniform(0.5, 4)} for bus in random.integers(3, 41, 6)
    ]
    width = random.uniform(0.002, 0.02)
    curves = {
        "volt_var": [0.99 - width, 0.99, 1.01, 1.01 + width],
        "volt_watt": [1.02, 1.02 + width],
    }
    profiles = half_hours(load=random.random(16), wind=random.random(16))
    found = compared(
        "radial11", profiles, "local", devices="inverter,dg", generators=plants, **curves
    )
    assert found.metrics["diverged_steps"].item() == 0
    assert found.metrics["highest_voltage"].item() < 1.02 + width


def test_volt_watt_settles_on_a_meshed_network_whose_plants_push_on_each_other():
    random = np.random.default_rng(0)
    profiles = half_hours(load=random.uniform(0.4, 0.8, 200), wind=random.uniform(0.3, 1, 200))
    found = compared(
        "ieee57", profiles, "local", devices="dg", wind_scale=3, volt_watt=[1.05, 1.06]
    )
    assert found.metrics["diverged_steps"].item() == 0 < found.metrics["curtailed_mwh"].item()


def test_a_central_controller_spends_reactive_power_before_taps_or_energy():
    found = compared(
        feeder(0, 0),
        half_hours(wind=[0.2, 1.0, 0.2]),
        "greedy,type2",
        devices="oltc,inverter,dg",
        **PLANT,
    )
    assert found.metrics[["cost", "curtailed_mwh"]].to_numpy().sum() == 0
    assert (found.steps["reactive_mvar"] > 0).tolist() == [False, True, False] * 2
