"""One controller over a run of time steps, as a search that simulates a stretch at each step."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np
import pandas as pd

from evofuzzy.arrays import Floats
from evofuzzy.search.protocol import Plan, Stage, State, Task
from evofuzzy.voltage.flow import PowerFlow
from evofuzzy.voltage.period import DEMAND, GENERATOR, TAP, Period, Study
from evofuzzy.voltage.planning import could_be_held
from evofuzzy.voltage.settings import TuningSettings

# A step's record. The tap positions follow these.
FIELDS = (
    "lowest_voltage",
    "highest_voltage",
    "in_band",
    "avoidable",
    "tap_operations",
    "curtailed_mw",
    "demand_moved_mw",
    "iterations",
)
_SHORTEST_STRETCH = 480
_MOST_STRETCHES = 24


class Controller(Protocol):
    def control(self, period: Period, memory: Floats) -> Floats:
        """The settings for a period. `memory` is (3, buses), starts as zeros, and is its to change."""


@dataclass(frozen=True)
class Briefing:
    """What a controller may learn from: the steps of `study` before `first`, at these `times`."""

    study: Study
    times: pd.DatetimeIndex
    first: int
    tuning: TuningSettings


# Checks its briefing at once. A controller that must learn first comes as a plan.
Builder = Callable[[Briefing], Controller | Plan[Controller]]


def simulate(
    study: Study, controller: Controller, steps: range, positions: Floats, memory: Floats
) -> tuple[Floats, Floats]:
    """A record for each step, and the controller's memory after them.

    A step without profiles, or whose power flow diverges, has NaN for its voltages.
    """
    flow, memory = PowerFlow(study.grid.network, study.grid.settings.solver), np.array(memory)
    records = np.zeros((len(steps), len(FIELDS) + len(positions)))
    for record, index in zip(records, steps):
        record[:2] = np.nan
        if np.isfinite(study.load[index] + study.wind[index]):
            period = Period(study, flow, index, positions)
            settings = controller.control(period, memory)
            if (voltages := period.voltages(settings)) is not None:
                record[:2] = voltages.min(), voltages.max()
            held, iterations = not period.violation(settings), period.iterations
            # Proving a step infeasible is slow, and only random scenarios are judged by it.
            avoidable = study.random and not held and could_be_held(period, settings)
            moved = np.bincount(period.kinds, np.abs(settings - period.start), 3)
            record[2 : len(FIELDS)] = held, avoidable, *moved[[TAP, GENERATOR, DEMAND]], iterations
            positions = settings[period.kinds == TAP]
        record[len(FIELDS) :] = positions
    return records, memory


def blank_slate(study: Study) -> tuple[Floats, Floats]:
    """The starting tap positions and memory."""
    return np.zeros(len(study.grid.steps)), np.zeros((3, len(study.grid.network.bus)))


def _stretch(
    context: tuple[Study, Controller], steps: range, positions: Floats, memory: Floats
) -> tuple[Floats, Floats]:
    return simulate(*context, steps, positions, memory)


@dataclass(frozen=True)
class Simulation:
    """The state holds the `records` so far and the controller's `memory`."""

    context: tuple[Study, Controller]
    span: range

    @property
    def _length(self) -> int:
        return max(_SHORTEST_STRETCH, -(-len(self.span) // _MOST_STRETCHES))

    @property
    def steps(self) -> int:
        return -(-len(self.span) // self._length)

    def start(self) -> State:
        positions, memory = blank_slate(self.context[0])
        return {"records": np.empty((0, len(FIELDS) + len(positions))), "memory": memory}

    def ask(self, state: State) -> Sequence[Task]:
        done = len(state["records"])
        positions = state["records"][-1, len(FIELDS) :] if done else blank_slate(self.context[0])[0]
        stretch = self.span[done : done + self._length]
        return [Task(_stretch, (stretch, positions, state["memory"]))] if stretch else []

    def tell(self, state: State, results: Sequence[tuple[Floats, Floats]]) -> State:
        ((records, memory),) = results
        return {"records": np.vstack([state["records"], records]), "memory": memory}


def trial_plan(briefing: Briefing, built: Controller | Plan[Controller]) -> Plan[pd.DataFrame]:
    """A row for each controlled step: the FIELDS, then `tap_<n>`, the ratio of branch row n."""
    study, first = briefing.study, briefing.first
    controller: Controller = built if hasattr(built, "control") else (yield from built)  # type: ignore[assignment]
    state = yield Stage("control", Simulation((study, controller), range(first, len(study.load))))
    records, branches = state["records"], np.sort(study.grid.branches)
    ratios = np.array([study.grid.ratios(row)[branches] for row in records[:, len(FIELDS) :]])
    names = [*(f"tap_{branch + 1}" for branch in branches), *FIELDS]
    table = np.hstack([ratios.round(12), records[:, : len(FIELDS)]])
    frame = pd.DataFrame(table, briefing.times[first:], names)
    frame = frame[np.isfinite(study.load + study.wind)[first:]]
    frame = frame.astype(
        dict.fromkeys(["in_band", "avoidable", "tap_operations", "iterations"], int)
    )
    return frame if study.random else frame.drop(columns="avoidable")


def summarise(steps: pd.DataFrame, hours: float, random: bool) -> dict[str, float]:
    """A controller's figures, for steps that last `hours` each. A diverged step is a violating one."""
    figures = {
        "tap_operations": int(steps["tap_operations"].sum()),
        "violating_steps": int((1 - steps["in_band"]).sum()),
        "max_deviation": float(
            (steps[["lowest_voltage", "highest_voltage"]] - 1).abs().max().max()
        ),
        "curtailed_mwh": float(steps["curtailed_mw"].sum() * hours),
        "demand_moved_mwh": float(steps["demand_moved_mw"].sum() * hours),
        "diverged_steps": int(steps["lowest_voltage"].isna().sum()),
        "iterations": float(steps["iterations"].mean()),
        "most_iterations": int(steps["iterations"].max()),
    }
    return figures | ({"avoidable_steps": int(steps["avoidable"].sum())} if random else {})
