"""The hierarchical type-2 controller (Algorithm 4 of the thesis), and its type-1 twin."""

import itertools
from dataclasses import astuple, dataclass
from functools import cached_property, partial

import numpy as np

from evofuzzy.arrays import Floats
from evofuzzy.compiling import kernel
from evofuzzy.fuzzy.mamdani import MamdaniSystem
from evofuzzy.fuzzy.sets import GaussianSet
from evofuzzy.voltage.controllers.greedy import greediest
from evofuzzy.voltage.controllers.linear_plans import LinearPlan, per_unit, settle
from evofuzzy.voltage.controllers.setup import Setup
from evofuzzy.voltage.simulation.period import STEPPED, Period
from evofuzzy.voltage.simulation.stepping import Block, Controller
from evofuzzy.voltage.simulation.study import Study

# The rows of the memory.
_LAST, _ABOVE, _BELOW = range(3)
# With this many steps left, a tap changer counts as fully available.
_AMPLE_STEPS = 2
# The share of a bus's remembered swing that fades at each step.
_FORGETTING = 0.02
# Buses within about this share of the band from the worst one count as nearly as bad.
_SOFTNESS = 0.03
_SWING_WEIGHT = 0.35


@dataclass(frozen=True)
class Shapes:
    """The membership functions. Each input has a Negative set at -1 and a Positive one at 1, with
    this upper width. `footprint` is each lower width as a share of the upper.
    """

    efficiency: float = 1.0
    availability: float = 0.7
    severity: float = 0.7
    budget: float = 0.7
    need: float = 0.7
    footprint: float = 0.6

    def terms(self, width: float) -> dict[int, GaussianSet]:
        return {centre: GaussianSet(centre, width, width * self.footprint) for centre in (-1, 0, 1)}


@dataclass(frozen=True)
class Hierarchy(Controller):
    """Each device's system proposes an interval of intentions; the context system arbitrates.

    A device's efficiency is more than its sensitivity to the worst bus. It also counts how near the
    move brings each bus to the other limit once it swings back as it lately did, since that is what
    costs moves later.
    """

    shapes: Shapes = Shapes()

    @cached_property
    def devices(self) -> MamdaniSystem:
        """Table 4.1: from efficiency, availability and severity to the intention."""
        inputs = [self.shapes.terms(width) for width in astuple(self.shapes)[:3]]
        outputs = self.shapes.terms(0.25)
        return MamdaniSystem(
            [
                ([inputs[0][e], inputs[1][a], inputs[2][s]], outputs[-e * s if a == e else 0])
                for e, a, s in itertools.product((-1, 1), repeat=3)
            ]
        )

    @cached_property
    def context(self) -> MamdaniSystem:
        """Table 4.2: from budget and need to the action, where 0 is the desire and 1 the intention."""
        budgets, needs = (self.shapes.terms(width) for width in astuple(self.shapes)[3:5])
        outputs = self.shapes.terms(0.25)
        return MamdaniSystem(
            [
                ([budgets[b], needs[n]], outputs[0 if (b, n) == (1, -1) else 1])
                for b, n in itertools.product((-1, 1), repeat=2)
            ]
        )

    def waits(self, study: Study, block: Block, memory: Floats) -> int:
        count = super().waits(study, block, memory)
        _remember(study.grid.scale(block.voltages[:, :count].T), memory)
        return count

    def control(self, period: Period, memory: Floats) -> Floats:
        before = period.voltages(period.start)
        if before is None:
            return period.start
        _remember(before[None], memory)
        settings = period.start
        if period.violation(settings):
            settings = settle(period, partial(self._choose, self.swing(period, memory, before)))
        after = period.voltages(np.where(period.kinds == STEPPED, settings, 0.0))
        memory[_LAST] = 0.0 if after is None else after
        return settings

    def swing(self, period: Period, memory: Floats, voltages: Floats) -> Floats:
        """How far above and below its present voltage each bus is expected to go, (2, buses)."""
        return memory[_ABOVE:]

    def _choose(self, swing: Floats, plan: LinearPlan) -> tuple[int, float] | None:
        period, kinds = plan.period, plan.period.kinds
        moves, _, gains = plan.options()
        if not gains.any():
            return None
        deviation = _worst_deviation(plan)
        worth = np.where(gains > 0, per_unit(gains, moves), -np.inf)
        steps = (gains > 0) & (kinds == STEPPED)
        strain = partial(_strain, period.band, swing[:, plan.movable], np.sign(deviation))
        worth[steps] = strain(plan.voltages[plan.movable]) - strain(plan.after(moves, steps))
        side, every = worth.argmax(axis=0), np.arange(len(kinds))
        move, gain, worth = moves[side, every], gains[side, every], worth[side, every]
        # Efficiency runs from 0, for a move that is no help, to 1 for the best of its kind.
        useful, size = gain > 0, np.zeros(len(kinds))
        for kind in set(kinds[useful]):
            own = useful & (kinds == kind)
            size[own] = 1 / (
                1 + (worth[own].max() - worth[own]) / (np.abs(worth[own]).max() + 1e-12)
            )

        severity = np.full(len(kinds), np.clip(deviation / (1.5 * period.band), -1, 1))
        sign = -np.sign(deviation * move)
        ample = np.where(kinds == STEPPED, _AMPLE_STEPS, np.abs(move) + 1e-12)
        room = np.minimum(plan.rooms[side, every] / ample, 1.0)
        left, right = self.devices.interval(
            np.column_stack([sign * size, sign * (2 * room - 1), severity])
        )
        weakest, strongest = np.sort([left * np.sign(move), right * np.sign(move)], axis=0)

        # The budget is positive where other devices, no costlier than this one, can do the job.
        cheapest = kinds == kinds[useful].min()
        budget = np.where(
            cheapest, np.clip(2 * (gain[cheapest].sum() - gain) / plan.violation - 1, -1, 1), 1.0
        )
        need = np.where(cheapest, 2 * size - 1, -1.0)
        yielding = np.clip(self.context.predict(np.column_stack([budget, need])), 0, 1)
        # Every device's desire is to be left alone, so its action is its intention scaled down.
        willing = useful & (weakest + strongest > 0)
        actions = np.where(
            willing, yielding * (weakest + yielding * (strongest - weakest)), -np.inf
        )
        device = int(actions.argmax())
        return (device, float(move[device])) if actions[device] > 0 else None


@kernel
def _remember(voltages: Floats, memory: Floats) -> None:
    """From (steps, buses) between which no tap has moved, so that every change is the profiles'."""
    for step in range(len(voltages)):
        if memory[_LAST].any():
            for bus in range(voltages.shape[1]):
                change = voltages[step, bus] - memory[_LAST, bus]
                memory[_ABOVE, bus] = max(memory[_ABOVE, bus] - change, 0.0) * (1 - _FORGETTING)
                memory[_BELOW, bus] = max(memory[_BELOW, bus] + change, 0.0) * (1 - _FORGETTING)
        memory[_LAST] = voltages[step]


class SwingingGreedy(Hierarchy):
    """Greedy control whose ties go by the hierarchy's score. It has no fuzzy inference."""

    def _choose(self, swing: Floats, plan: LinearPlan) -> tuple[int, float] | None:
        side = np.sign(_worst_deviation(plan))
        return greediest(plan, partial(_strain, plan.period.band, swing[:, plan.movable], side))


def _worst_deviation(plan: LinearPlan) -> float:
    return float(plan.voltages[(plan.period.excess(plan.voltages) * plan.movable).argmax()] - 1)


def _strain(band: float, swing: Floats, side: float, voltages: Floats) -> Floats:
    """The worst deviation on the violated `side`, plus a share of the worst to come on the other."""
    scale = _SOFTNESS * band

    def highest(values: Floats) -> Floats:
        top = values.max(axis=-1)
        return np.asarray(top + scale * np.log(np.exp((values.T - top).T / scale).sum(axis=-1)))

    deviations, back = side * (voltages - 1), swing[int(side > 0)]
    return highest(deviations) + _SWING_WEIGHT * highest(back - deviations)


def build(setup: Setup) -> Hierarchy:
    return Hierarchy()


def build_greedy(setup: Setup) -> Hierarchy:
    return SwingingGreedy()


def build_type1(setup: Setup) -> Hierarchy:
    """Each set takes the mean of its type-2 counterpart's two widths."""
    *widths, footprint = astuple(Shapes())
    return Hierarchy(Shapes(*[*(width * (1 + footprint) / 2 for width in widths), 1.0]))
