"""What the sensitivity-based controllers share: plan on a linear model, validate, backtrack."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from evofuzzy.arrays import Flags, Floats
from evofuzzy.voltage.simulation.period import STEPPED, Period

# Loads and generators aim this far inside the band, which covers the linear model's error.
MARGIN = 1e-4
_LEAST_GAIN = 1e-7
# A tap does not wear itself out on a violation that it can hardly touch.
_LEAST_TAP_GAIN = 1e-4
_MOST_MOVES = 400
_MOST_DETOURS = 6


@dataclass
class LinearPlan:
    """Settings, and the voltages that the linear model expects of them.

    The `violation` counts the `movable` buses alone: those whose voltage some device can change.
    """

    period: Period
    slopes: Floats
    settings: Floats
    voltages: Floats
    movable: Flags

    def moved(self, device: int, amount: float) -> "LinearPlan":
        settings = self.settings.copy()
        settings[device] = np.clip(
            settings[device] + amount, self.period.lower[device], self.period.upper[device]
        )
        change = settings[device] - self.settings[device]
        return replace(
            self, settings=settings, voltages=self.voltages + change * self.slopes[:, device]
        )

    @property
    def violation(self) -> float:
        return float(self.period.excess(self.voltages) @ self.movable)

    @property
    def rooms(self) -> Floats:
        """How far each device can go down and up, (2, devices)."""
        return np.array([self.settings - self.period.lower, self.period.upper - self.settings])

    def options(self) -> tuple[Floats, Floats, Floats]:
        """Each device's move down and up, (2, devices); by how much each reduces the violation; and
        the same, but zero where that is not worth the move.

        A tap moves one step. Another device moves as far as would clear the worst violation.
        """
        excess, taps = (
            self.period.excess(self.voltages) * self.movable,
            self.period.kinds == STEPPED,
        )
        worst = int(excess.argmax())
        clearing = (excess[worst] + MARGIN) / np.maximum(np.abs(self.slopes[worst]), 1e-12)
        moves = np.minimum(np.where(taps, 1.0, clearing), self.rooms) * [[-1], [1]]
        reach = (np.abs(self.slopes) * np.abs(moves).max(axis=0)).max(axis=1)
        near = self.movable & (np.abs(self.voltages - 1) + reach > self.period.band)
        after = self.voltages[near] + moves[..., None] * self.slopes[near].T
        changes = excess.sum() - self.period.excess(after).sum(axis=2)
        least = np.where(taps, min(_LEAST_TAP_GAIN, 0.1 * self.violation), 0.0) + _LEAST_GAIN
        return moves, changes, np.where(changes > least, changes, 0.0)

    def after(self, moves: Floats, wanted: Flags) -> Floats:
        """The movable buses' voltages after each of the `wanted` moves, (moves, buses)."""
        slopes = self.slopes[:, np.nonzero(wanted)[1]][self.movable]
        return self.voltages[self.movable] + moves[wanted][:, None] * slopes.T


def per_unit(gains: Floats, moves: Floats) -> Floats:
    """The gains for each tap step, or each MW."""
    return gains / np.maximum(np.abs(moves), 1e-12)


# Picks the next device and its move, or None if no move helps.
Chooser = Callable[[LinearPlan], tuple[int, float] | None]


def _descend(plan: LinearPlan, choose: Chooser) -> LinearPlan:
    for _ in range(_MOST_MOVES):
        if not plan.violation or (choice := choose(plan)) is None:
            break
        plan = plan.moved(*choice)
    return plan


def _with_detours(plan: LinearPlan, choose: Chooser) -> LinearPlan:
    """Where no single move helps, try the least harmful tap steps as detours, holding each."""
    best = _descend(plan, choose)
    if best.violation:
        moves, changes, gains = best.options()
        harm = -changes
        # A move that helps by itself is no detour: the controller has declined it.
        harm[(moves == 0) | (gains > 0) | (best.period.kinds != STEPPED)] = np.inf
        stuck = best
        for option in np.argsort(harm, axis=None, kind="stable")[:_MOST_DETOURS]:
            side, device = divmod(int(option), harm.shape[1])
            if np.isfinite(harm[side, device]) and best.violation:
                detour = stuck.moved(device, moves[side, device])
                detour.slopes = stuck.slopes * (np.arange(harm.shape[1]) != device)
                detour = _descend(detour, choose)
                if detour.violation < 0.9 * best.violation:
                    best, best.slopes = detour, stuck.slopes
    return _released(best)


def _released(plan: LinearPlan) -> LinearPlan:
    """Give back whatever curtailment and demand response the later moves have made needless."""
    for device in np.flatnonzero((plan.period.kinds != STEPPED) & (plan.settings != 0))[::-1]:
        back = -plan.settings[device] * plan.slopes[:, device]
        room = plan.period.band - MARGIN - np.sign(back) * (plan.voltages - 1)
        share = np.clip((room / np.maximum(np.abs(back), 1e-12))[back != 0].min(initial=1.0), 0, 1)
        plan = plan.moved(int(device), -share * plan.settings[device])
    return plan


def settle(period: Period, choose: Chooser) -> Floats:
    """Settings that bring the period into band, or as near as was found.

    A plan is kept only if a full power flow confirms that it helps. Otherwise it is halved.
    """
    settings, taps = period.start, period.kinds == STEPPED
    while 0 < period.violation(settings) < np.inf and not period.exhausted:
        planned = _with_detours(_linearised(period, settings), choose)
        change, before = planned.settings - settings, period.violation(settings)
        while (after := period.violation(settings + change)) and after >= before - _LEAST_GAIN:
            change = np.where(taps, np.trunc(change / 2), change / 2 * (np.abs(change) > 1e-3))
            if not change.any() or period.exhausted:
                return settings
        settings = settings + change
    if settings[~taps].any() and not period.violation(settings) and not period.exhausted:
        # A long move overshoots on the linear model, so what that took needlessly is given back.
        eased = _released(_linearised(period, settings)).settings
        return settings if period.violation(eased) else eased
    return settings


def _linearised(period: Period, settings: Floats) -> LinearPlan:
    voltages = period.voltages(settings)
    assert voltages is not None
    slopes = period.sensitivities(settings)
    return LinearPlan(
        period, slopes, settings, voltages, np.asarray((abs(slopes) > 1e-9).any(axis=1))
    )


def could_be_held(period: Period, settings: Floats) -> bool:
    """Whether a mixed-integer programme, confirmed by power flow, finds settings in band."""
    from scipy.optimize import Bounds, LinearConstraint, milp

    for _ in range(4):
        if (voltages := period.voltages(settings)) is None:
            return False
        slopes = period.sensitivities(settings)
        offset, ones = voltages - 1 - slopes @ settings, np.ones((len(slopes), 1))
        limits = LinearConstraint(
            np.block([[slopes, -ones], [-slopes, -ones]]), ub=np.append(-offset, offset)
        )
        found = milp(
            np.append(0 * settings, 1.0),
            constraints=limits,
            integrality=np.append(period.kinds == STEPPED, False),
            bounds=Bounds(np.append(period.lower, 0), np.append(period.upper, np.inf)),
        )
        if found.x is None or found.x[-1] > period.band + 10 * MARGIN:
            return False
        settings = np.where(period.kinds == STEPPED, found.x[:-1].round(), found.x[:-1])
        if not period.violation(settings):
            return True
    return False
