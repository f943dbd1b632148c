"""Look-up tables of the band that each relay holds, and how relays act on them."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from evofuzzy.arrays import Flags, Floats, Integers, Phasors
from evofuzzy.compiling import bare_kernel, kernel
from evofuzzy.search.protocol import generator
from evofuzzy.voltage.flow.admittances import Admittances
from evofuzzy.voltage.profiles.times import hours_of
from evofuzzy.voltage.relays.layout import Layout, measurements
from evofuzzy.voltage.relays.surrogate import Surrogate, features_at
from evofuzzy.voltage.simulation.period import Period
from evofuzzy.voltage.simulation.stepping import Block, Controller, leading
from evofuzzy.voltage.simulation.study import Study

# For tuning, a step begins to count as violating this far within a limit, in p.u.
_SOFTNESS = 5e-4
# And counts once more for each this much beyond it, so that a hopeless start has a way to go.
_DEPTH = 0.05


class Tables(NamedTuple):
    """`edges` is (relays, hours, P, Q, 2): the lowest and highest voltage that a relay accepts.

    It has 24 hours, or one for all. P and Q are evenly spaced over their `ranges`, (relays, 2, 2),
    in shares of the relay's size. Between and beyond those values, the edges follow straight lines.
    """

    edges: Floats
    ranges: Floats

    def widened(self, steps: Floats) -> "Tables":
        """With no band narrower than its relay's step of voltage, since that would hunt."""
        widths = self.edges[..., 1] - self.edges[..., 0]
        lacking = np.maximum(np.abs(steps)[:, None, None, None] - widths, 0.0)
        return Tables(self.edges + lacking[..., None] * [-0.5, 0.5], self.ranges)


@bare_kernel
def _wish(tables: Tables, relay: int, hour: int, voltage: float, p: float, q: float) -> int:
    """1 to raise the voltage, -1 to lower it, or 0."""
    edges, ranges = tables.edges, tables.ranges
    hour, last_p, last_q = min(hour, edges.shape[1] - 1), edges.shape[2] - 1, edges.shape[3] - 1
    x = (p - ranges[relay, 0, 0]) * (last_p / (ranges[relay, 0, 1] - ranges[relay, 0, 0]))
    y = (q - ranges[relay, 1, 0]) * (last_q / (ranges[relay, 1, 1] - ranges[relay, 1, 0]))
    i, j = min(max(int(x), 0), last_p - 1), min(max(int(y), 0), last_q - 1)
    x, y, wish = x - i, y - j, 0
    for side in range(2):
        near = edges[relay, hour, i, j, side] * (1 - y) + edges[relay, hour, i, j + 1, side] * y
        far = (
            edges[relay, hour, i + 1, j, side] * (1 - y)
            + edges[relay, hour, i + 1, j + 1, side] * y
        )
        if (voltage - near - (far - near) * x) * (2 * side - 1) > 0:
            wish = 1 - 2 * side
    return wish


@kernel
def _wishes(tables: Tables, hours: Integers, readings: Floats) -> Integers:
    """(steps, relays), for `readings` of (steps, relays, 3)."""
    wishes = np.zeros(readings.shape[:2], np.int64)
    for step in range(len(hours)):
        for relay in range(readings.shape[1]):
            voltage, p, q = readings[step, relay]
            if np.isfinite(voltage):
                wishes[step, relay] = _wish(tables, relay, hours[step], voltage, p, q)
    return wishes


@dataclass(frozen=True)
class Relays(Controller):
    """Of the relays whose voltage is outside its band, the first steps, and all measure again.

    None steps back within a period. `errors` are those of their readings, (steps, relays, 3).
    """

    curves = True

    layout: Layout
    tables: Tables
    errors: Floats
    hours: Integers

    @classmethod
    def of(cls, study: Study, layout: Layout, tables: Tables, noise: float) -> "Relays":
        """Every relay of a study meets the same errors, which none has met in tuning."""
        errors = generator(study.seed, 4).normal(0, noise, (len(study.times), len(layout), 3))
        return cls(layout, tables, errors, hours_of(study.times).astype(np.int64))

    def _moves(
        self, study: Study, steps: Integers, positions: Floats, solved: tuple[Admittances, Phasors]
    ) -> Integers:
        """What each would do at each step, (steps, relays)."""
        grid, devices = study.grid, self.layout.devices
        readings = measurements(grid, devices, *solved)
        readings[1:] /= self.layout.sizes[:, None]
        readings = np.ascontiguousarray(readings.T + self.errors[steps])
        moves = _wishes(self.tables, self.hours[steps], readings) * np.sign(self.layout.effects)
        after = positions[devices] + moves
        return np.asarray(
            moves * ((grid.lowest[devices] <= after) & (after <= grid.highest[devices]))
        )

    def waits(self, study: Study, block: Block, memory: Floats) -> int:
        moves = self._moves(study, block.steps, block.positions, (block.admittances, block.phasors))
        return leading(~moves.any(axis=1))

    def control(self, period: Period, memory: Floats) -> Floats:
        settings, step, devices = period.start.copy(), np.array([period.index]), self.layout.devices
        while not period.exhausted:
            solved = period.admittances(settings), period.phasors(settings)
            moves = self._moves(period.study, step, settings, solved)[0]
            moved = (settings - period.start)[devices]
            allowed = (
                (moves != 0)
                & (moves * moved >= 0)
                & (abs(moved) < period.study.grid.settings.moves)
            )
            if not allowed.any():
                break
            settings[devices[allowed.argmax()]] += moves[allowed.argmax()]
        return settings


def replay(
    surrogate: Surrogate, tables: Tables, layout: Layout, errors: Floats, most: int, first: int = 0
) -> Floats:
    """What `Relays` would do, on a surrogate. It gives a column for each relay and one for all,
    and three rows: the operations, the violating steps, and the MWh curtailed.

    It starts at the step `first` and goes round. `most` limits a device's moves in one step.
    A relay's violations are those of the zones that it reaches, and are counted softly.
    """
    relays, zones = layout.reaches.shape
    totals, counts = np.zeros((3, relays + 1)), np.zeros((2, relays), np.int64)
    room = np.empty_like(surrogate.central[0]), np.empty(zones), counts[0], counts[1]
    _replay(surrogate, tables, layout.effects, layout.reaches, errors, most, first, room, totals)
    totals[0, relays], totals[2] = totals[0, :relays].sum(), totals[2, relays]
    return totals


@bare_kernel
def _replay(
    surrogate: Surrogate,
    tables: Tables,
    effects: Floats,
    reaches: Flags,
    errors: Floats,
    most: int,
    first: int,
    room: tuple[Floats, Floats, Integers, Integers],
    totals: Floats,
) -> None:
    (features, excesses, positions, moved), (relays, zones) = room, reaches.shape
    powers = relays + 2 * zones
    steps = len(surrogate.hours)
    for turn in range(first, first + steps):
        step = turn - steps * (turn >= steps)
        features_at(surrogate, step, positions, features)
        relay, acted = 0, False
        while relay < relays and features[0] > 0:
            voltage = features[relay] + errors[step, relay, 0]
            p = features[powers + relay] + errors[step, relay, 1]
            q = features[powers + relays + relay] + errors[step, relay, 2]
            move = _wish(tables, relay, surrogate.hours[step], voltage, p, q)
            if move:
                move = move if effects[relay] > 0 else -move
                fits = (
                    surrogate.lowest[relay] <= positions[relay] + move <= surrogate.highest[relay]
                )
                if fits and 0 <= move * moved[relay] < most:
                    positions[relay] += move
                    moved[relay] += move
                    totals[0, relay] += 1
                    features_at(surrogate, step, positions, features)
                    relay, acted = -1, True
            relay += 1
        for relay in range(relays * acted):
            moved[relay] = 0
        worst = -1.0
        for zone in range(zones):
            excesses[zone] = max(1 - features[relays + zone], features[relays + zones + zone] - 1)
            worst = max(worst, excesses[zone])
        if worst > -_SOFTNESS:
            totals[1, relays] += _softly(worst)
            for relay in range(relays):
                own = -1.0
                for zone in range(zones):
                    own = max(own, excesses[zone]) if reaches[relay, zone] else own
                totals[1, relay] += _softly(own)
        totals[2, relays] += max(features[-1], 0.0)


@bare_kernel
def _softly(excess: float) -> float:
    return min(max(0.5 + excess / (2 * _SOFTNESS), 0.0), 1.0) + max(excess, 0.0) / _DEPTH
