"""Relays on tightened SimBench grids, scored on the weeks that did not tune them."""

from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from typing import Any

import pandas as pd

from benchmarks.timing import Row
from evofuzzy.search.loop import drive
from evofuzzy.search.protocol import Plan, Stage
from evofuzzy.voltage.networks.loading import load_network
from evofuzzy.voltage.networks.network import Network
from evofuzzy.voltage.relays.tuning import scenarios_of, tuning
from evofuzzy.voltage.simulation.trial import Trial
from evofuzzy.voltage.studies.preparation import SECTIONS, prepare
from evofuzzy.voltage.studies.results import Result

# The limits apply at 20 kV. The last grid has four relays, three of them on one meshed 110 kV network.
GRIDS = {
    "1-MV-rural--2-sw": (0.975, 1.045),
    "1-MV-semiurb--2-sw": (0.985, 1.035),
    "1-HVMV-mixed-1.105-2-sw": (0.975, 1.045),
}
_RELAYS = ("relay", "compensated", "evolved-relay")
_BOUNDS = ("all-seeing", "hindsight")


def _costs(
    code: str, network: Network, seed: int, names: tuple[str, ...], relays: Any
) -> dict[str, float]:
    """As `evofuzzy voltage` finds them, but without the front."""
    given: dict[str, Any] = {
        "network": {"case": code, "limits": GRIDS[code], "limits_at": 20},
        "control": {"controllers": names},
        "relays": {"bounds": False, **relays},
    }
    sections = {name: kind.from_mapping(given.get(name, {})) for name, kind in SECTIONS.items()}
    prepared = prepare(sections, seed, network)
    study, training = prepared.setup.study, prepared.setup.training

    def plan() -> Plan[dict[str, float]]:
        assert prepared.layout is not None
        scenarios, costs = scenarios_of(study, training, prepared.relays.growth), {}
        tuned = yield from tuning(
            scenarios, prepared.layout, training, prepared.tuned, prepared.relays
        )
        for name in names:
            controller = (
                tuned[name].on(study) if name in tuned else (yield from prepared.controller(name))
            )
            trial = Trial(study, controller, prepared.setup.scored)
            costs[name] = Result(trial, (yield Stage(name, trial))).figures["cost"]
        return costs

    return drive(plan())


def costs_of(runs: dict[tuple[Any, ...], tuple[Any, ...]]) -> pd.DataFrame:
    """Each run's costs, by its key, whose first part is its grid."""
    networks = {key[0]: load_network(f"simbench:{key[0]}") for key in runs}
    with ProcessPoolExecutor(mp_context=get_context("spawn")) as pool:
        futures = {
            key: pool.submit(_costs, key[0], networks[key[0]], *run) for key, run in runs.items()
        }
        return pd.DataFrame({key: future.result() for key, future in futures.items()}).T


def cells_of(costs: pd.DataFrame) -> Row:
    """Each controller's mean over the seeds, and their range if they differ."""

    def cell(own: pd.Series) -> str:
        spread = f" ({own.min():.0f} to {own.max():.0f})" * (own.nunique() > 1)
        return f"{own.mean():.0f}{spread}" if len(own) else ""

    return {f"`{name}`": cell(own.dropna()) for name, own in costs.items()}


def measure(seeds: int = 5) -> list[Row]:
    runs: dict[Any, Any] = {
        (code, seed): (seed, _RELAYS + _BOUNDS * (seed == 0), {})
        for code in reversed(GRIDS)
        for seed in range(seeds)
    }
    costs, rows = costs_of(runs), []
    for code, (low, high) in GRIDS.items():
        means = costs.loc[code].mean()
        saved = {
            f"less than `{n}`": f"{100 * (1 - means['evolved-relay'] / means[n]):.0f} %"
            for n in _RELAYS[1::-1]
        }
        rows.append({"grid": f"`{code}`, {low} to {high}", **cells_of(costs.loc[code]), **saved})
    return rows
