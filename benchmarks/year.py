"""A year of quarter-hours on a SimBench MV grid, beside pandapower and power-grid-model."""

import sys
import tempfile
from typing import Any

import numpy as np

from benchmarks.timing import Row, output_of, quickest, row
from evofuzzy import compare_controllers
from evofuzzy.threads import one_thread
from evofuzzy.voltage.networks.loading import load_network, simbench_net
from evofuzzy.voltage.networks.network import Network
from evofuzzy.voltage.networks.pandapower_nets import quietly

CODE = "1-MV-rural--2-sw"
_PANDAPOWER_STEPS = 500


def _pandapower(net: Any, steps: int) -> Any:
    """Its time series with recycled matrices and Numba, logging the voltages."""
    import simbench
    from pandapower.timeseries import OutputWriter, run_timeseries

    simbench.apply_const_controllers(net, simbench.get_absolute_values(net, True))
    OutputWriter(net, range(steps), log_variables=[("res_bus", "vm_pu")])
    return lambda: run_timeseries(net, range(steps), verbose=False)


def _power_grid_model(network: Network, injections: Any, method: str) -> Any:
    """On our own branches, with one injection for each bus, which is the least work for it."""
    import power_grid_model as pgm

    def table(kind: str, first: int, shape: Any, purpose: str = "input", /, **columns: Any) -> Any:
        made = pgm.initialize_array(purpose, kind, shape)
        for key, values in {"id": first + np.arange(made.shape[-1]), **columns}.items():
            made[key] = values
        return made

    branches, size, watts = network.branches, network.size, 1e6 * network.base_mva
    ohms, reference = network.kilovolts[branches.ends[1]] ** 2 / network.base_mva, network.reference
    series, charging = ohms / branches.series[0], branches.charging.sum(axis=0) / ohms
    ends = {
        "from_node": branches.ends[0],
        "to_node": branches.ends[1],
        "from_status": 1,
        "to_status": 1,
    }
    values = {"r1": series.real, "x1": series.imag, "g1": charging.real, "b1": charging.imag}
    turns = {"k": abs(branches.turns) * branches.ratios, "theta": np.angle(branches.turns)}
    source = {"node": np.flatnonzero(reference), "u_ref": network.held[reference], "sk": 1e20}
    model = pgm.PowerGridModel(
        {
            "node": table("node", 0, size, u_rated=1e3 * network.kilovolts),
            "generic_branch": table("generic_branch", 10**5, len(ohms), **ends, **values, **turns),
            "source": table("source", 2 * 10**5, reference.sum(), status=1, **source),
            "sym_gen": table("sym_gen", 3 * 10**5, size, node=range(size), status=1, type=0),
        }
    )
    powers = {"p_specified": watts * injections.real.T, "q_specified": watts * injections.imag.T}
    update = {"sym_gen": table("sym_gen", 3 * 10**5, injections.T.shape, "update", **powers)}
    options: dict[str, Any] = {
        "calculation_method": method,
        "threading": -1,
        "output_component_types": {"node": ["u_pu"]},
    }
    return lambda: model.calculate_power_flow(update_data=update, **options)["node"]["u_pu"]


def _peak_of_the_command() -> float:
    with tempfile.TemporaryDirectory() as folder:
        words = [
            "voltage",
            f"simbench:{CODE}",
            "--controller",
            "none",
            "--workers",
            "0",
            "--out",
            folder,
        ]
        code = (
            "from benchmarks.timing import peak_bytes; from experiments.cli import main;"
            f"main({words!r}); print(peak_bytes() / 2**20)"
        )
        return float(output_of([sys.executable, "-c", code]).split()[-1])


def measure() -> list[Row]:
    def ours() -> Any:
        return compare_controllers(f"simbench:{CODE}", controllers="none")

    network, found = load_network(f"simbench:{CODE}"), ours()
    injections = found._results["none"].trial.study.injections
    powers, voltages = injections.net @ injections.profiles, found.voltages("none").to_numpy()
    with one_thread(), quietly():
        batches = [
            _power_grid_model(network, powers, m) for m in ("newton_raphson", "iterative_current")
        ]
        gap = max(
            np.abs(batch()[:, list(network.rows.values())] - voltages).max() for batch in batches
        )
        own, series, *batch = quickest(
            ours, _pandapower(simbench_net(CODE), _PANDAPOWER_STEPS), *batches, rounds=3
        )
    year = series * len(voltages) / _PANDAPOWER_STEPS
    return [
        row(
            f"a year of power flows, {own:.2f} s",
            "pandapower's time series",
            f"{year / own:,.0f} times faster",
        ),
        row(
            "the same",
            "power-grid-model's batch, by its faster method",
            f"{min(batch) / own:.1f} times faster; the voltages agree to {gap:.0e}",
        ),
        row("peak memory of the whole command", "", f"{_peak_of_the_command():.0f} MiB"),
    ]
