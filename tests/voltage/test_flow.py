import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pypower.api import ppoption, runpf

from evofuzzy import EvofuzzyWarning, compare_controllers
from tests.voltage.feeders import LINE, TRANSFORMER, changed, compared, feeder, half_hours


def lowest(case, profiles=None, **settings):
    return compared(case, half_hours() if profiles is None else profiles, **settings).steps[
        "lowest_voltage"
    ]


# One step is solved by Newton's method, and four at once.
@pytest.mark.parametrize("steps", [1, 4])
@pytest.mark.parametrize("shift", [0, 60, 150, -150])
def test_a_phase_shift_from_a_flat_start_changes_no_voltage(shift, steps):
    case = feeder(branches=[changed(TRANSFORMER, shift=shift), LINE])
    assert lowest(case, half_hours()[:steps]).tolist() == pytest.approx([0.91257] * steps, abs=1e-5)


@pytest.mark.parametrize("steps", [1, 4])
def test_a_tiny_impedance_joins_its_buses(steps):
    case = feeder(branches=[TRANSFORMER, LINE, [3, 4, 0, 1e-8, *LINE[4:]]], buses=4)
    case["bus"][3, 2] = 0.1
    assert lowest(case, half_hours()[:steps]).iloc[0] == pytest.approx(0.91117, abs=1e-5)


@pytest.mark.parametrize("steps", [1, 4])
def test_a_line_regulator_of_almost_no_impedance_is_solved_and_stepped(steps):
    regulator = changed(LINE, r=6.5e-5, x=1.1e-4, ratio=0.975)
    case = feeder(0, 0, [[1, 2, *LINE[2:]], regulator, [3, 4, *LINE[2:]]], buses=4)
    case["bus"][3, 2:4] = 3, 1
    taps = [{"branches": [2], "step": 0.00625}]
    found = lowest(case, half_hours()[:steps], controllers="none,greedy", taps=taps)
    assert found.groupby(level=0, sort=False).last().tolist() == pytest.approx(
        [0.93708, 0.94375], abs=1e-5
    )


@given(st.integers(0, 2**32))
def test_many_steps_at_once_agree_with_pypower_on_any_meshed_network(seed):
    random, buses = np.random.default_rng(seed), 12
    ends = [(random.integers(1, n), n) for n in range(2, buses + 1)] + [(2, buses), (5, 9)]
    branches = [
        [
            a,
            b,
            *random.uniform(0.005, 0.04, 3),
            4,
            0,
            0,
            random.uniform(0.98, 1.02),
            random.uniform(-1, 1),
            1,
        ]
        for a, b in ends
    ]
    case = feeder(branches=branches, buses=buses)
    case["bus"][:, 2:6] = random.uniform(-0.4, 0.7, (buses, 4))
    profiles = half_hours(load=random.uniform(0, 2, 40))
    found, step = compared(case, profiles), random.integers(40)
    case["bus"][:, 2:4] *= profiles["load"].iloc[step]
    case |= {"gen": np.pad(case["gen"], [(0, 0), (0, 11)]), "version": "2"}
    solved = runpf(
        case | {"branch": np.pad(case["branch"], [(0, 0), (0, 2)])}, ppoption(VERBOSE=0, OUT_ALL=0)
    )[0]
    flows, record = solved["branch"][:, 13:17].T, found.steps.iloc[step]
    assert found.voltages("none").iloc[step].tolist() == pytest.approx(
        solved["bus"][:, 7], abs=1e-7
    )
    assert record["loss_mw"] == pytest.approx(flows[[0, 2]].sum(), abs=1e-6)
    assert record["highest_loading_percent"] == pytest.approx(
        np.hypot(flows[[0, 2]], flows[[1, 3]]).max() * 25, abs=1e-4
    )


def limited():
    case = feeder(generators=[[3, 0.2, 0, 0.1, -0.1, 1, 10, 1, 99, 0]])
    case["bus"][2, 1] = 2
    return case


@pytest.mark.parametrize("solver", ["fast", "pypower"])
def test_a_generator_at_its_reactive_limit_lets_its_voltage_go(solver):
    found = compared(limited(), half_hours(), q_limits=True, solver=solver)
    assert found.metrics.loc[
        "none", ["lowest_voltage", "violating_steps"]
    ].tolist() == pytest.approx([0.91741, 4], abs=1e-5)
    assert not found.cautions


def test_a_reactive_limit_that_is_ignored_and_broken_is_warned_of():
    with pytest.warns(
        EvofuzzyWarning, match="generators at bus 3 pass their reactive .*--q-limits"
    ):
        assert (
            compare_controllers(limited(), half_hours(), controllers="none").metrics["cost"].item()
            == 0
        )


def test_a_diverging_step_gets_its_cause_and_the_next_is_solved():
    case = feeder(10, 0, [changed(TRANSFORMER, r=0, x=1e-6, ratio=0), changed(LINE, r=0.1, x=0)])
    found = compared(case, half_hours(load=[1.0, 5.0, 1.0, 2.4]))
    # A resistance of 0.1 p.u. carries 2.5 p.u. at most, which is half of that step's load.
    (caution,) = (each for each in found.cautions if "diverges" in each)
    assert (
        "at 1 step. At 2024-06-01T00:30:00" in caution
        and "about 50 % " in caution
        and "bus 3" in caution
    )
    assert found.steps["lowest_voltage"].tolist() == pytest.approx(
        [0.8873, np.nan, 0.8873, 0.6], abs=1e-4, nan_ok=True
    )


def test_divergence_for_want_of_reactive_power_is_told_apart():
    found = compared(limited(), half_hours(load=[4.0]), q_limits=True)
    assert "run out of reactive power" in found.cautions[0]
