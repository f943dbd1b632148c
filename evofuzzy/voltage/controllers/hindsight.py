"""The cheapest positions for every step, found by dynamic programming with the future known."""

import itertools
from dataclasses import dataclass

import numpy as np

from evofuzzy.arrays import Floats, Integers
from evofuzzy.compiling import kernel
from evofuzzy.errors import InputError
from evofuzzy.search.protocol import Plan, Task, gather
from evofuzzy.voltage.controllers.setup import Setup
from evofuzzy.voltage.relays.layout import Layout
from evofuzzy.voltage.relays.surrogate import Surrogate, building, features_at, most_steps
from evofuzzy.voltage.relays.tuning import checked_layout
from evofuzzy.voltage.simulation.period import Period
from evofuzzy.voltage.simulation.stepping import Block, Controller, leading, solve_blocks
from evofuzzy.voltage.simulation.study import Study

# Up to this many devices are planned jointly. More take turns, three at a time.
_MOST_JOINTLY = 4
_MOST_STATES = 700
_SWEEPS = 2
_CORRECTIONS = 6
# As a multiple of what one of a relay's scenarios may take.
_ROOM = 8


@dataclass(frozen=True)
class Schedule(Controller):
    """`positions` has a row for each step of the study."""

    curves = True

    positions: Floats

    def waits(self, study: Study, block: Block, memory: Floats) -> int:
        return leading((self.positions[block.steps] == block.positions).all(axis=1))

    def control(self, period: Period, memory: Floats) -> Floats:
        settings = period.start.copy()
        settings[: self.positions.shape[1]] = self.positions[period.index]
        return np.clip(settings, period.lower, period.upper)


@kernel
def _state_costs(
    surrogate: Surrogate, schedule: Integers, group: Integers, states: Integers, prices: Floats
) -> Floats:
    """(steps, states), with the devices outside the `group` as the schedule has them."""
    costs = np.empty((len(schedule), len(states)), np.float32)
    features, relays, zones = (
        np.empty_like(surrogate.central[0]),
        schedule.shape[1],
        surrogate.zones,
    )
    for step in range(len(schedule)):
        positions = schedule[step].copy()
        for state in range(len(states)):
            for member in range(len(group)):
                positions[group[member]] = states[state, member]
            features_at(surrogate, step, positions, features)
            worst = 0.0
            for zone in range(zones):
                worst = max(worst, 1 - features[relays + zone], features[relays + zones + zone] - 1)
            costs[step, state] = prices[0] * (worst > 0) + prices[1] * max(features[-1], 0.0)
    return costs


@kernel
def cheapest_path(costs: Floats, states: Integers, shape: Integers) -> Integers:
    """A state for each step, from position 0, where each move of one device by one step costs 1.

    `states` lists every combination of runs of positions, whose lengths are `shape`, in order.
    """
    steps, count = costs.shape
    totals, reached = (
        np.empty((steps, count), np.float32),
        np.abs(states).sum(axis=1).astype(np.float64),
    )
    for step in range(steps):
        reached += costs[step]
        reached -= reached.min()
        totals[step] = reached
        stride = count
        for device in range(len(shape)):
            stride //= shape[device]
            for state in range(count):
                if states[state, device] > states[0, device]:
                    reached[state] = min(reached[state], reached[state - stride] + 1)
            for state in range(count - 1, -1, -1):
                if states[state, device] < states[-1, device]:
                    reached[state] = min(reached[state], reached[state + stride] + 1)
    path = np.empty(steps, np.int64)
    path[-1] = totals[-1].argmin()
    for step in range(steps - 2, -1, -1):
        after = path[step] = path[step + 1]
        least = totals[step, after]
        for state in range(count):
            if totals[step, state] + 1 < least:
                total = totals[step, state] + np.abs(states[state] - states[after]).sum()
                if total < least:
                    least, path[step] = total, state
    return path


def _planned(context: tuple[Study, Layout, Integers, Surrogate]) -> Integers:
    study, layout, steps, surrogate = context
    relays, prices = (
        len(layout),
        np.array([study.control.violation_cost, study.control.curtailment_cost]),
    )
    schedule = np.tile(layout.centre[layout.devices].astype(np.int64), (len(steps), 1))
    groups = np.array_split(np.arange(relays), 1 if relays <= _MOST_JOINTLY else -(-relays // 3))
    for group in groups * (_SWEEPS if relays > 2 else 1):
        width, runs = int(_MOST_STATES ** (1 / len(group))), []
        for relay in group:
            every = np.arange(surrogate.lowest[relay], surrogate.highest[relay] + 1)
            nearest = np.argsort(abs(every - schedule[:, relay].mean()), kind="stable")[:width]
            runs.append(np.sort(every[nearest]))
        states, shape = (
            np.array(list(itertools.product(*runs))),
            np.array([len(run) for run in runs]),
        )
        costs, checked = (
            _state_costs(surrogate, schedule, group, states, prices),
            np.full(len(steps), -1),
        )
        # The surrogate can be wrong at the very edge, so full power flows check what it passed.
        for _ in range(_CORRECTIONS if len(groups) == 1 else 1):
            path = cheapest_path(costs, states, shape)
            schedule[:, group] = states[path]
            fresh = np.flatnonzero((path != checked) & (costs[range(len(path)), path] < prices[0]))
            wrong = (
                fresh[_violating(study, layout, steps[fresh], schedule[fresh])]
                if len(groups) == 1
                else fresh[:0]
            )
            if not len(wrong):
                break
            costs[wrong, path[wrong]] += prices[0]
            checked = path
    return schedule


def _violating(study: Study, layout: Layout, steps: Integers, schedule: Integers) -> np.ndarray:
    violating, positions = np.zeros(len(steps), bool), np.zeros(len(layout.centre))
    for state in np.unique(schedule, axis=0):
        own, positions[layout.devices] = (schedule == state).all(axis=1), state
        blocks = solve_blocks(study, steps[own], positions, curves=True)
        violating[own] = ~np.concatenate([study.grid.within(block.voltages) for block in blocks])
    return violating


def build(setup: Setup) -> Plan[Schedule]:
    study, steps = setup.study, setup.scored
    layout = checked_layout(study, steps, tuned=True)
    if len(steps) > (most := _ROOM * most_steps(layout)):
        raise InputError(
            f"With {len(layout)} devices, hindsight plans at most {most:,} steps. Use fewer, or "
            "leave it out with --no-bounds."
        )

    def plan() -> Plan[Schedule]:
        (surrogate,) = yield from building("flows", [study], layout, steps)
        (found,) = yield from gather(
            "schedule", (study, layout, steps, surrogate), [Task(_planned)]
        )
        positions = np.zeros((len(study.times), len(layout.centre)))
        positions[np.ix_(steps, layout.devices)] = found
        return Schedule(positions)

    return plan()
