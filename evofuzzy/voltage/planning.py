"""What the sensitivity-based controllers share: plan on a linear model, validate, backtrack."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from evofuzzy.arrays import Flags, Floats
from evofuzzy.voltage.period import TAP, Period

# Loads and generators aim this far inside the band, which covers the linear model's error.
MARGIN = 1e-4
_LEAST_GAIN = 1e-7
_MOST_MOVES = 400
_MOST_DETOURS = 6


@dataclass
class Draft:
    """Settings, and the voltages that the linear model expects of them."""

    period: Period
    slopes: Floats
    settings: Floats
    voltages: Floats

    def moved(self, device: int, amount: float) -> "Draft":
        settings = self.settings.copy()
        settings[device] = np.clip(
            settings[device] + amount, self.period.lower[device], self.period.upper[device]
        )
        change = settings[device] - self.settings[device]
        return Draft(
            self.period, self.slopes, settings, self.voltages + change * self.slopes[:, device]
        )

    @property
    def violation(self) -> float:
        return float(self.period.excess(self.voltages).sum())

    @cached_property
    def movable(self) -> Flags:
        """The buses whose voltage some device can change."""
        return np.asarray((np.abs(self.slopes) > 1e-9).any(axis=1))

    @property
    def rooms(self) -> Floats:
        """How far each device can go down and up, (2, devices)."""
        return np.array([self.settings - self.period.lower, self.period.upper - self.settings])

    def options(self) -> tuple[Floats, Floats, Floats]:
        """Each device's move down and up, (2, devices); the voltages after each, with the buses
        last; and by how much each reduces the violation.

        A tap moves one step. Another device moves as far as would clear the worst violation.
        """
        excess = self.period.excess(self.voltages)
        worst = int((excess * self.movable).argmax())
        clearing = (excess[worst] + MARGIN) / np.maximum(np.abs(self.slopes[worst]), 1e-12)
        sizes = np.minimum(np.where(self.period.kinds == TAP, 1.0, clearing), self.rooms)
        moves = sizes * [[-1], [1]]
        after = self.voltages + moves[..., None] * self.slopes.T
        gains = excess.sum() - self.period.excess(after).sum(axis=2)
        return moves, after, np.where(gains > _LEAST_GAIN, gains, 0.0)


def per_unit(gains: Floats, moves: Floats) -> Floats:
    """The gains for each tap step, or each MW."""
    return gains / np.maximum(np.abs(moves), 1e-12)


# Picks the next device and its move, or None if no move helps.
Chooser = Callable[[Draft], tuple[int, float] | None]


def _descend(draft: Draft, choose: Chooser) -> Draft:
    for _ in range(_MOST_MOVES):
        if not draft.violation or not draft.movable.any() or (choice := choose(draft)) is None:
            break
        draft = draft.moved(*choice)
    return draft


def _plan(draft: Draft, choose: Chooser) -> Draft:
    """Where no single move helps, try the least harmful tap steps as detours, holding each."""
    best = _descend(draft, choose)
    if best.violation and best.movable.any():
        moves, after, gains = best.options()
        harm = best.period.excess(after).sum(axis=2)
        # A move that helps by itself is no detour: the controller has declined it.
        harm[(moves == 0) | (gains > 0) | (best.period.kinds != TAP)] = np.inf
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


def _released(draft: Draft) -> Draft:
    """Give back whatever curtailment and demand response the later moves have made needless."""
    for device in np.flatnonzero((draft.period.kinds != TAP) & (draft.settings != 0))[::-1]:
        back = -draft.settings[device] * draft.slopes[:, device]
        room = draft.period.band - MARGIN - np.sign(back) * (draft.voltages - 1)
        share = np.clip((room / np.maximum(np.abs(back), 1e-12))[back != 0].min(initial=1.0), 0, 1)
        draft = draft.moved(int(device), -share * draft.settings[device])
    return draft


def settle(period: Period, choose: Chooser) -> Floats:
    """Settings that bring the period into band, or as near as was found.

    A plan is kept only if a full power flow confirms that it helps. Otherwise it is halved.
    """
    settings, taps = period.start, period.kinds == TAP
    while 0 < period.violation(settings) < np.inf and not period.exhausted:
        planned = _plan(_drafted(period, settings), choose)
        change, before = planned.settings - settings, period.violation(settings)
        while (after := period.violation(settings + change)) and after >= before - _LEAST_GAIN:
            change = np.where(taps, np.trunc(change / 2), change / 2 * (np.abs(change) > 1e-3))
            if not change.any() or period.exhausted:
                return settings
        settings = settings + change
    if settings[~taps].any() and not period.violation(settings) and not period.exhausted:
        # A long move overshoots on the linear model, so what that took needlessly is given back.
        eased = _released(_drafted(period, settings)).settings
        return settings if period.violation(eased) else eased
    return settings


def _drafted(period: Period, settings: Floats) -> Draft:
    voltages = period.voltages(settings)
    assert voltages is not None
    return Draft(period, period.sensitivities(settings), settings, voltages)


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
            integrality=np.append(period.kinds == TAP, False),
            bounds=Bounds(np.append(period.lower, 0), np.append(period.upper, np.inf)),
        )
        if found.x is None or found.x[-1] > period.band + 10 * MARGIN:
            return False
        settings = np.where(period.kinds == TAP, found.x[:-1].round(), found.x[:-1])
        if not period.violation(settings):
            return True
    return False
