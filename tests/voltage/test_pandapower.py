import copy
import json
import os

import numpy as np
import pandas as pd
import pytest

from evofuzzy import EvofuzzyWarning, InputError, compare_controllers
from tests.driving import evofuzzy
from tests.voltage.feeders import compared, half_hours

pytestmark = [
    pytest.mark.grids,
    pytest.mark.filterwarnings("ignore::DeprecationWarning", "ignore::FutureWarning"),
]


@pytest.fixture(scope="module")
def pp():
    if not os.environ.get("CI"):
        pytest.importorskip("pandapower", reason="needs the extra `grids`")
    import pandapower.control
    import pandapower.networks

    return pandapower


def solved(pp, net, **options):
    pp.runpp(net, numba=False, tolerance_mva=1e-9, max_iteration=30, **options)
    return net.res_bus["vm_pu"].dropna()


def cigre(pp):
    net = pp.networks.create_cigre_network_mv(with_der="all")
    net.load[["const_z_p_percent", "const_i_q_percent"]] = 40.0, 30.0
    pp.create_motor(net, 5, 0.2, 0.85)
    return net


def oberrhein(pp):
    net = pp.networks.mv_oberrhein()
    net.trafo["tap_side"] = ["lv", "hv"]
    return net


@pytest.mark.parametrize(
    "name", ["mv_oberrhein", "example_multivoltage", "create_cigre_network_lv", "case118", cigre]
)
def test_voltages_loadings_and_losses_are_pandapowers(pp, name):
    net = name(pp) if callable(name) else getattr(pp.networks, name)()
    before, found = copy.deepcopy(net), compared(net, half_hours())
    assert pp.toolbox.nets_equal(net, before)
    assert found.voltages("none").iloc[0].to_dict() == pytest.approx(
        solved(pp, net).to_dict(), abs=1e-7
    )
    loadings = pd.concat([net.res_line, net.res_trafo])["loading_percent"].fillna(0).to_numpy()
    assert found.branches["highest_loading_percent"][: len(loadings)].tolist() == pytest.approx(
        loadings, abs=1e-4
    )
    lost = sum(
        net[f"res_{key}"]["pl_mw"].sum() for key in ("line", "trafo", "trafo3w", "impedance")
    )
    assert found.steps["loss_mw"].iloc[0] == pytest.approx(lost, abs=1e-6)


def test_reactive_limits_are_pandapowers(pp):
    net = pp.networks.case118()
    found, free = (
        compared(net, half_hours(load=[1.0]), q_limits=True).voltages("none").iloc[0],
        solved(pp, net),
    )
    assert found.tolist() == pytest.approx(solved(pp, net, enforce_q_lims=True), abs=1e-7)
    assert (found - free).abs().max() > 1e-3


def test_relays_step_as_discrete_tap_control_does_on_either_side(pp):
    net, shares = oberrhein(pp), 1 + 0.9 * np.sin(np.arange(16))
    found = compared(
        net, half_hours(load=shares), "relay", set_point=1.02, dead_band=0.009, noise=0
    )
    for index in net.trafo.index:
        pp.control.DiscreteTapControl(net, index, 1.011, 1.029)
    loads, positions = net.load[["p_mw", "q_mvar"]].copy(), []
    for share in shares:
        net.load[["p_mw", "q_mvar"]] = share * loads
        voltages = solved(pp, net, run_control=True)
        positions.append(net.trafo["tap_pos"].tolist())
    assert found.steps.filter(like="tap_pos").to_numpy().tolist() == positions
    assert found.metrics["tap_operations"].item() > 12
    assert found.voltages("relay").iloc[-1].tolist() == pytest.approx(voltages, abs=1e-7)


def test_a_three_winding_tap_and_a_stepped_shunt_move_as_in_pandapower(pp):
    net = pp.networks.example_multivoltage()
    net.shunt[["step", "max_step"]] = 1, 4
    found = compared(net, half_hours(), "relay", set_point=1.04, noise=0, devices="oltc,capacitor")
    last = found.steps.iloc[-1]
    assert last["tap_pos_trafo3w_0_hv"] != net.trafo3w["tap_pos"][0] and last["stages_shunt_0"] > 1
    net.trafo3w["tap_pos"], net.shunt["step"] = last["tap_pos_trafo3w_0_hv"], last["stages_shunt_0"]
    net.trafo.loc[1, ["tap_pos", "tap_changer_type"]] = last["tap_pos_trafo_1"], "Ratio"
    assert found.voltages("relay").iloc[-1].tolist() == pytest.approx(solved(pp, net), abs=1e-7)


def test_elements_follow_profiles_by_name_number_and_type(pp):
    net = pp.networks.create_cigre_network_mv(with_der="all")
    columns = {
        "Load R1 (MW)": 7.0,
        "load 3 q_mvar": 0.4,
        "solar": 0.5,
        "wind": 0.2,
        "storage 0 kW": -300.0,
    }
    found = compared(net, half_hours(**{name: [value] for name, value in columns.items()}))
    net.load.loc[0, ["p_mw", "q_mvar"]] *= 7 / net.load["p_mw"][0]
    net.load.loc[3, "q_mvar"] = 0.4
    net.storage.loc[0, ["p_mw", "q_mvar"]] *= -0.3 / net.storage["p_mw"][0]
    net.sgen["p_mw"] *= net.sgen["type"].map({"PV": 0.5, "WP": 0.2}).fillna(1).astype(float)
    assert found.voltages("none").iloc[0].tolist() == pytest.approx(solved(pp, net), abs=1e-7)


def test_megawatts_are_not_scaled_a_name_beats_a_number_and_a_dc_line_follows_nothing(pp):
    net = pp.networks.create_cigre_network_mv()
    net.load["scaling"], net.load.loc[5, "name"] = 0.5, "Load 1"
    pp.create_dcline(net, 3, 14, 1.0, 2, 0.01, 1.0, 1.01)
    pp.create_sgen(net, 7, 1.0, type="Rooftop_PV")
    found = compared(net, half_hours(**{"load": [0.2], "Load 1 (MW)": 0.3, "solar": 0.4}))
    net.load["scaling"], net.sgen["scaling"] = 0.1, 0.4
    net.load.loc[5, "scaling"] = 0.3 / net.load["p_mw"][5]
    assert found.voltages("none").iloc[0].tolist() == pytest.approx(solved(pp, net), abs=1e-7)


def test_unclear_profiles_are_warned_of_or_refused(pp):
    net = pp.networks.create_cigre_network_mv()
    pp.create_sgen(net, 7, 1.0, name="Load R1")
    with pytest.warns(EvofuzzyWarning, match="such as sgen 0, follow no profile"):
        compare_controllers(net, half_hours(load=[0.3], solar=0.5), controllers="none")
    with pytest.raises(InputError, match="several kinds"):
        compared(net, half_hours(**{"Load R1 MW": [1.0]}))


def test_a_file_has_its_own_limits_and_its_names_stay_text(pp, tmp_path):
    net = pp.networks.create_cigre_network_mv()
    net.bus.loc[11, ["name", "min_vm_pu"]] = "=1+1<script>", 0.99
    net.bus["min_vm_pu"] = net.bus["min_vm_pu"].fillna(0.5)
    pp.to_json(net, str(tmp_path / "net.json"))
    run = tmp_path / "run"
    assert (
        evofuzzy(
            "voltage",
            tmp_path / "net.json",
            "--controller",
            "none",
            "--workers",
            0,
            "--out",
            run,
        )
        == 0
    )
    buses = pd.read_csv(run / "buses.csv").query("steps_below > 0")
    assert buses["name"].tolist() == ["'=1+1<script>"]
    assert "=1+1<script>" not in (run / "report.html").read_text()


def test_nothing_that_a_file_names_is_run(pp, tmp_path):
    net, mark = pp.networks.mv_oberrhein(), tmp_path / "mark"
    pp.control.DiscreteTapControl(net, net.trafo.index[0], 0.99, 1.01)
    document = json.loads(pp.to_json(net))
    call = {"_module": "subprocess", "_class": "run", "_object": ["touch", str(mark)]}
    controllers = json.loads(document["_object"]["controller"]["_object"])
    controllers["data"][0][0] = document["_object"]["name"] = call
    document["_object"]["controller"]["_object"] = json.dumps(controllers)
    (tmp_path / "net.json").write_text(json.dumps(document))
    with pytest.warns(EvofuzzyWarning, match="controllers .* are not run"):
        found = compare_controllers(tmp_path / "net.json", half_hours(), controllers="none")
    assert not mark.exists()
    assert found.voltages("none").iloc[0].tolist() == pytest.approx(solved(pp, net), abs=1e-7)


def test_a_branchs_own_limit_of_loading_counts(pp):
    net = pp.networks.create_cigre_network_mv()
    net.load["scaling"], net.line["max_loading_percent"] = 0.5, [30.0] + [np.nan] * 14
    found = compared(net, half_hours())
    assert found.branches["overloaded_steps"].tolist() == [4] + [0] * 16
    assert "where 30 % is allowed" in found.cautions[0]


def test_a_position_that_pandapower_ignores_is_ignored_and_warned_of(pp):
    net = pp.networks.mv_oberrhein()
    net.trafo["tap_changer_type"] = None
    with pytest.warns(EvofuzzyWarning, match="no tap_changer_type"):
        found = compare_controllers(net, half_hours(), controllers="none")
    assert found.voltages("none").iloc[0].tolist() == pytest.approx(solved(pp, net), abs=1e-7)


def test_what_cannot_be_modelled_is_refused(pp, tmp_path):
    net = pp.networks.create_cigre_network_mv()
    pp.to_json(net, str(path := tmp_path / "net.json"))
    path.write_text(path.read_text()[:5000])
    (tmp_path / "other.json").write_text("{}")
    unsupplied, unknown = copy.deepcopy(net), copy.deepcopy(net)
    unsupplied.ext_grid["in_service"], unknown.line.loc[0, "length_km"] = False, np.nan
    pp.create_svc(net, 3, 1, -10, 1, 130)
    for network, cause in (
        (net, "svc in service"),
        (unsupplied, "reference bus"),
        (unknown, "not a number|cannot model"),
        (path, "cannot read"),
        (tmp_path / "other.json", "no pandapower net"),
        ("simbench:1-MV-rural-2-sw", "Did you mean '1-MV-rural--2-sw'"),
    ):
        with pytest.raises(InputError, match=cause):
            compared(network, half_hours())


@pytest.mark.parametrize(("grid", "violating"), [("rural", 9254), ("semiurb", 508)])
def test_a_year_on_simbench_has_the_violations_that_pandapower_finds(pp, tmp_path, grid, violating):
    flags = ["--controller", "none", "--workers", 0, "--out", tmp_path]
    assert evofuzzy("voltage", f"simbench:1-MV-{grid}--2-sw", *flags) == 0
    metrics = json.loads((tmp_path / "metrics.json").read_text())["none"]
    assert (metrics["violating_steps"], metrics["steps"]) == (violating, 35_136)
