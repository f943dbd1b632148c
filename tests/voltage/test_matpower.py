import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pypower.api import case14, ppoption, runpf
from scipy.io import savemat

from evofuzzy import EvofuzzyWarning, InputError, compare_controllers
from tests.voltage.feeders import compared, feeder, half_hours

TWO_BUSES = """function mpc = tiny
% It's a comment; with [brackets
mpc.version = '2';
mpc.baseMVA = 100;
mpc.bus = [
    70 3 0    0 0 0 1 1 0 11 1 1.1 0.9;  % slack
    5  1 5000 0 0 0 1 1 0 11 1 1.1 0.9
];
mpc.gen = [70, 0, 0, Inf, -Inf, 1, 100, 1, 99, 0];
mpc.branch = [70 5 50/3 0 0 0 0 0 ...
    0 0 1];
mpc.bus_name = {'a; 100%'; 'b'};
define_constants;
mpc.bus(:, [PD QD]) = mpc.bus(:, [PD, QD]) / 1e3;
mpc.branch(:, BR_R) = mpc.branch(:, BR_R) .* 6 / 10^3;
"""


def solved(network):
    found = compared(network, half_hours(load=[1.0]))
    return found.voltages("none").to_numpy()[0], found.steps["loss_mw"].iloc[0]


def written(tmp_path, text, encoding="utf-8"):
    (tmp_path / "case.m").write_text(text, encoding=encoding)
    return str(tmp_path / "case.m")


@pytest.mark.parametrize(
    ("name", "lowest", "losses"),
    [
        ("case14", 1.01, 13.39327),
        ("case57", 0.93593, 27.86375),
        ("case118", 0.943, 132.86287),
        ("case33bw", 0.91309, 0.20268),
        ("case141", 0.92786, 0.6327),
        ("case1354pegase", 0.98191, 1663.46749),
        ("ukgds_ehv4", 0.8943, 4.42688),
        ("ukgds_hv_ug", 0.97576, 0.54948),
    ],
)
def test_published_cases_give_their_voltage_and_losses(real_data, name, lowest, losses):
    voltages, lost = solved(real_data / "grid" / f"{name}.m")
    assert (voltages.min(), lost) == pytest.approx((lowest, losses), abs=1e-5)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_conversions_after_the_matrices_are_applied(tmp_path, encoding):
    voltages, _ = solved(written(tmp_path, TWO_BUSES.replace("\n", "\r\n"), encoding))
    # 0.05 p.u. through 0.1 p.u. of resistance: V (1 - V) = 0.005.
    assert voltages[1] == pytest.approx((1 + np.sqrt(1 - 0.02)) / 2)


@pytest.mark.parametrize(
    "statement",
    [
        "system('touch x');",
        "if mpc.baseMVA > 1",
        "mpc = scale_load(2, mpc);",
        "x = __import__(1);",
        "mpc.bus(3, PD) = 1;",
        "mpc.bus = mpc.bus * mpc.bus;",
        "mpc.bus = mpc.bus';",
        "x = 2^3^2;",
        "x = [1 2; 3];",
        "x = [1 2",
    ],
)
def test_a_statement_that_is_not_understood_is_refused_by_line(tmp_path, statement):
    with pytest.raises(InputError, match="line 16"):
        solved(written(tmp_path, TWO_BUSES + statement))


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("70 5 50/3", "70 6 50/3", "bus 6"),
        ("0 0 1];", "0 0 0];", "bus 5 is connected to no reference"),
        ("50/3", "0", "no impedance"),
        ("mpc.gen =", "mpc.other =", "no gen matrix"),
    ],
)
def test_an_unsolvable_network_is_refused_with_the_cause(tmp_path, old, new, cause):
    with pytest.raises(InputError, match=cause):
        solved(written(tmp_path, TWO_BUSES.replace(old, new)))


def test_a_mat_file_equals_the_case_saved_in_it(tmp_path):
    savemat(tmp_path / "case.mat", {"mpc": case14()})
    expected = runpf(case14(), ppoption(VERBOSE=0, OUT_ALL=0))[0]["bus"][:, 7]
    assert solved(tmp_path / "case.mat")[0] == pytest.approx(expected, abs=1e-8)


@given(st.integers(0, 2**32))
def test_any_numbering_taps_and_shifts_agree_with_pypower(seed):
    random, case = np.random.default_rng(seed), case14()
    case["branch"][7:10, 8] = random.uniform(0.9, 1.1, 3)
    case["branch"][7:10, 9] = random.uniform(-3, 3, 3)
    case["bus"][:, 2:4] *= random.uniform(0.3, 1.3, (14, 1))
    expected = runpf(case, ppoption(VERBOSE=0, OUT_ALL=0))[0]["bus"][:, 7]
    numbers = random.choice(10**6, 15, replace=False)
    for table, columns in ("bus", [0]), ("gen", [0]), ("branch", [0, 1]):
        case[table][:, columns] = numbers[case[table][:, columns].astype(int)]
    assert solved(case)[0] == pytest.approx(expected, abs=1e-7)


def test_a_file_of_version_1_is_read(tmp_path):
    header = "function [baseMVA, bus, gen, branch] = tiny"
    old = TWO_BUSES.replace("function mpc = tiny", header).replace("mpc.", "")
    assert solved(written(tmp_path, old))[0][1] == pytest.approx((1 + np.sqrt(1 - 0.02)) / 2)


def test_a_reference_bus_without_a_generator_gives_way_to_one_that_has_one():
    case = feeder()
    case["bus"][:2, 1] = 2, 3
    with pytest.warns(EvofuzzyWarning, match="reference bus 2 has no generator.* bus 1 is"):
        found = compare_controllers(case, half_hours(), controllers="none")
    assert found.metrics["lowest_voltage"].item() == pytest.approx(0.91257, abs=1e-5)
    case["bus"][0, 1] = 1
    with pytest.raises(InputError, match="reference bus 2 has no generator"):
        solved(case)
