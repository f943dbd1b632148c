"""Takes a controller through time.

Controllers seldom act. So many steps are solved at once on the present positions, and only the first
at which the controller would act is handed to it.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from evofuzzy.arrays import Floats, Integers, Phasors
from evofuzzy.voltage.flow.admittances import Admittances
from evofuzzy.voltage.flow.power_flow import PowerFlow
from evofuzzy.voltage.simulation.inverters import Curves
from evofuzzy.voltage.simulation.period import DEMAND, GENERATOR, INVERTER, Period
from evofuzzy.voltage.simulation.study import Powers, Study

#: What a controller spends at a step. `reactive_mvar` is the inverters', whatever its sign.
EFFORTS = (
    "tap_operations",
    "capacitor_operations",
    "curtailed_mw",
    "demand_moved_mw",
    "reactive_mvar",
    "iterations",
)
_MOST_VALUES = 2**16
_FEWEST_STEPS = 32


@dataclass
class Block:
    """Solved steps that share their `positions`. Arrays are (buses, steps); `efforts` has a row for
    each of EFFORTS. A step that has diverged has NaN for its voltages.

    If the controller has acted, it is one step, and `acted` has its period and its settings.
    """

    steps: Integers
    positions: Floats
    admittances: Admittances
    injections: Phasors
    phasors: Phasors
    voltages: Floats
    efforts: Floats
    acted: tuple[Period, Floats] | None = None

    def first(self, count: int) -> "Block":
        arrays = self.injections, self.phasors, self.voltages, self.efforts
        parts = (each[:, :count] for each in arrays)
        return Block(self.steps[:count], self.positions, self.admittances, *parts)  # type: ignore[arg-type]


class Controller:
    """As it stands, it acts only where a limit is broken.

    `memory` is (3, buses), starts as zeros, and is the controller's to change.
    """

    #: Whether inverters follow their own curves, rather than its orders.
    curves = False

    def waits(self, study: Study, block: Block, memory: Floats) -> int:
        """For how many of the first steps it would leave everything as it is."""
        return leading(study.grid.within(block.voltages))

    def control(self, period: Period, memory: Floats) -> Floats:
        """The settings for a period."""
        return period.start


def leading(flags: Any) -> int:
    """How many are true before the first that is not."""
    return len(flags) if flags.all() else int(flags.argmin())


def blank_slate(study: Study) -> tuple[Floats, Floats]:
    """The starting positions and memory."""
    return np.zeros(len(study.grid.lowest)), np.zeros((3, study.grid.network.size))


def solve_block(
    study: Study, flow: PowerFlow, steps: Integers, positions: Floats, curves: bool
) -> Block:
    powers, admittances = (
        Powers(study, steps),
        flow.admittances(study.grid.configuration(positions)),
    )
    response = Curves(study, powers) if curves and Curves.apply_in(study) else None
    phasors = flow.solve(admittances, powers.net, response)
    return _block(steps, positions, admittances, powers.net, phasors, response)


def solve_blocks(study: Study, steps: Integers, positions: Floats, curves: bool) -> Iterator[Block]:
    """The same for any number of steps, a few at a time."""
    flow, size = study.power_flow(), _most_steps(study)
    for first in range(0, len(steps), size):
        yield solve_block(study, flow, steps[first : first + size], positions, curves)


def _most_steps(study: Study) -> int:
    return max(_MOST_VALUES // study.grid.network.size // _FEWEST_STEPS, 1) * _FEWEST_STEPS


def _block(
    steps: Integers,
    positions: Floats,
    admittances: Admittances,
    injections: Phasors,
    phasors: Phasors,
    curves: Curves | None,
) -> Block:
    voltages, efforts = np.abs(phasors), np.zeros((len(EFFORTS), len(steps)))
    if curves is not None:
        extra = np.nan_to_num(curves(voltages, np.arange(len(steps))))
        injections, extra = injections + extra, extra * admittances.network.base_mva
        efforts[EFFORTS.index("curtailed_mw")] = 0.0 - extra.real.sum(axis=0)
        efforts[EFFORTS.index("reactive_mvar")] = np.abs(extra.imag).sum(axis=0)
    return Block(steps, positions, admittances, injections, phasors, voltages, efforts)


def _acted(period: Period, settings: Floats) -> Block:
    grid, phasors = period.study.grid, period.phasors(settings)
    positions, moved = settings[: len(grid.lowest)], np.abs(settings - period.start)
    solved = period.admittances(settings), period.injections(settings), phasors
    block = _block(np.array([period.index]), positions, *solved, period.curves)
    operations = moved[: grid.taps].sum(), moved[grid.taps : len(positions)].sum()
    amounts = np.bincount(period.kinds, moved, 4)[[GENERATOR, DEMAND, INVERTER]]
    block.efforts[:, 0] += *operations, *amounts, period.iterations
    block.acted = period, settings
    return block


def simulate(
    study: Study, controller: Controller, steps: Integers, positions: Floats, memory: Floats
) -> Iterator[Block]:
    """Every step, in order. `memory` is changed."""
    flow, most = study.power_flow(), _most_steps(study)
    fewest = _FEWEST_STEPS if flow.solves_many_at_once and not study.random else 1
    size, done, curves = fewest, 0, controller.curves and Curves.apply_in(study)
    while done < len(steps):
        block = solve_block(study, flow, steps[done : done + size], positions, curves)
        if waited := controller.waits(study, block, memory):
            yield block.first(waited)
        done += waited
        if waited == len(block.steps):
            size = min(2 * size, most if fewest > 1 else 16)
            continue
        period = Period(study, flow, int(steps[done]), positions, curves)
        yield (block := _acted(period, controller.control(period, memory)))
        size, done, positions = max(fewest, size // 4), done + 1, block.positions
