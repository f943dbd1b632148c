import json

import numpy as np
import pandas as pd
import pytest
from pypower.api import case57, ppoption, runpf

from benchmarks.slurm import wait_for
from experiments.cli import main
from tests.driving import evofuzzy, newest_step, started


def test_replaying_january_through_plain_pypower_stays_in_band(real_data, tmp_path):
    source, out = real_data / "grid" / "profiles_january.csv", tmp_path / "run"
    flags = ["--controller", "type2", "--devices", "oltc", "--workers", "0", "--out", str(out)]
    assert main(["voltage", "ieee57", "--profiles", str(source), *flags]) == 0
    steps, profiles = pd.read_csv(out / "steps.csv"), pd.read_csv(source)
    assert json.loads((out / "metrics.json").read_text())["type2"]["violating_steps"] == 0
    assert len(steps) == 1440
    nearest = (
        np.maximum(steps["highest_voltage"] - 1, 1 - steps["lowest_voltage"]).nlargest(40).index
    )
    for row in [*nearest, *range(0, 1440, 48)]:
        case = case57()
        case["bus"][:, 2:4] *= profiles["load"][row]
        case["gen"][:, 1] *= profiles["load"][row]
        case["bus"][[32, 56, 29, 31], 2] -= profiles["wind"][row] * np.array([7.5, 9.5, 12, 14])
        for name in steps.filter(regex=r"tap_\d"):
            case["branch"][int(name[4:]) - 1, 8] = steps[name][row]
        voltages = runpf(case, ppoption(VERBOSE=0, OUT_ALL=0))[0]["bus"][:, 7]
        assert np.abs(voltages - 1).max() <= 0.06
        assert voltages.max() == pytest.approx(steps["highest_voltage"][row], abs=1e-7)


def test_synthetic_profiles_give_the_same_bytes_on_workers(tmp_path, capsys):
    for workers in "02":
        flags = ["--controller", "type2", "--workers", workers, "--out", str(tmp_path / workers)]
        assert main(["voltage", "ieee57", *flags]) == 0
    assert "synthetic" in capsys.readouterr().out
    for name in "steps.csv", "metrics.json", "report.html":
        assert (tmp_path / "0" / name).read_bytes() == (tmp_path / "2" / name).read_bytes()


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["iee57"], "Did you mean 'ieee57'"),
        (["ieee57", "--controller", "gredy"], "Did you mean 'greedy'"),
        (["case14", "--devices", "dg"], "no curtailable generator"),
        (["case9"], "no tap changer"),
        (["ieee57", "--profiles", "absent.csv"], "does not exist"),
    ],
)
def test_a_mistake_gets_a_message_and_leaves_nothing(tmp_path, capsys, words, cause):
    assert main(["voltage", *words, "--out", str(tmp_path / "run")]) == 2
    assert cause in capsys.readouterr().err
    assert not (tmp_path / "run").exists()


def test_a_band_that_generators_break_is_warned_of_and_wears_no_tap(tmp_path, capsys):
    # In case14, generators hold buses 6 and 8 at 1.07 and 1.09.
    source, out = tmp_path / "steady.csv", tmp_path / "run"
    times = pd.date_range("2024-01-01", periods=12, freq="h")
    pd.DataFrame({"time": times, "load": 0.8, "wind": 0.5}).to_csv(source, index=False)
    flags = ["--controller", "type2", "--workers", "0", "--out", str(out)]
    assert main(["voltage", "case14", "--profiles", str(source), *flags]) == 0
    assert "hold 2 bus(es) outside" in capsys.readouterr().err
    steps = pd.read_csv(out / "steps.csv")
    assert not steps["in_band"].any()
    assert not steps["tap_operations"][1:].any()


def test_a_folder_named_like_a_network_does_not_hide_it(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "ieee57").mkdir()
    assert main(["voltage", "ieee57", "--scenarios", "2", "--workers", "0", "--out", "run"]) == 0


@pytest.mark.parametrize("study", ["voltage-meshed", "voltage-radial", "voltage-ukgds"])
def test_a_quick_voltage_study_runs(study, real_data, tmp_path):
    flags = ["--data", str(real_data), "--out", str(tmp_path), "--quick", "--workers", "0"]
    assert main(["reproduce", study, *flags]) == 0
    assert "type2" in (tmp_path / "report.html").read_text()


def test_relays_give_the_same_bytes_on_workers_and_after_a_kill(tmp_path, capsys):
    words = [
        "voltage",
        "radial11",
        "--wind-scale",
        2,
        "--controller",
        "evolved-relay",
        "--effort",
        0.1,
    ]
    assert evofuzzy(*words, "--workers", 0, "--out", tmp_path / "a") == 0
    with started(*words, "--workers", 0, "--out", tmp_path / "b") as driver:
        wait_for(
            lambda: newest_step(tmp_path / "b", "relays/compensated") or driver.poll() is not None
        )
    assert not (tmp_path / "b" / "metrics.json").exists()
    assert evofuzzy("resume", tmp_path / "b", "--workers", 2) == 0
    for name in "steps.csv", "metrics.json", "relays.csv", "rules.txt", "front.csv", "report.html":
        assert (tmp_path / "a" / name).read_bytes() == (tmp_path / "b" / name).read_bytes()
    capsys.readouterr()
    assert evofuzzy("rules", tmp_path / "b") == 0
    assert "The relay of branch 1 and branch 2 and branch 3 holds bus 2" in capsys.readouterr().out


def test_the_reports_show_where_and_when_limits_break(tmp_path, browser):
    flags = ["--controller", "none,greedy", "--workers", 0, "--out"]
    assert evofuzzy("voltage", "radial11", "--wind-scale", 2, *flags, tmp_path / "a") == 0
    browser.get((tmp_path / "a" / "report.html").as_uri())
    buses = pd.read_csv(tmp_path / "a" / "buses.csv").query("controller == 'none'").set_index("bus")
    drawn = browser.execute_script("return document.querySelector('.js-plotly-plot').data[0]")
    labels = browser.find_element("css selector", ".js-plotly-plot .yaxislayer-above").text
    assert f"bus {buses['steps_above'].idxmax()}" in labels and drawn["x"][0].startswith(
        "2023-01-01"
    )
    assert np.max(drawn["z"]) == pytest.approx(buses["highest_voltage"].max() - 1.02, abs=1e-5)

    assert (
        evofuzzy("hosting", "radial11", "--band", 0.05, "--placements", 2, *flags, tmp_path / "b")
        == 0
    )
    browser.get((tmp_path / "b" / "report.html").as_uri())
    assert "high voltage" in browser.find_element("tag name", "body").text
    assert len(browser.find_elements("css selector", ".scatterlayer .trace")) == 2
    assert not [entry for entry in browser.get_log("browser") if entry["level"] == "SEVERE"]
