"""A stand-in for the power flow, on which a relay's half-year is replayed in milliseconds.

For each step it keeps only what matters to relays: what they measure, and how near each zone's worst
buses are to their limits. Those come from full power flows, with one device at a time moved from the
layout's centre. The devices' effects on voltages multiply, and those on powers add up.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from evofuzzy.arrays import Floats, Integers
from evofuzzy.compiling import bare_kernel
from evofuzzy.search.protocol import Plan, Task, gather
from evofuzzy.voltage.profiles.times import hours_of
from evofuzzy.voltage.relays.layout import Layout, measurements
from evofuzzy.voltage.simulation.stepping import EFFORTS, solve_blocks
from evofuzzy.voltage.simulation.study import Study

# The moves from the centre at which power flows are run, for few relays and for more.
_CLOSE_KNOTS, _SPARSE_KNOTS = (-3, -2, -1, 0, 1, 2, 3), (-2, 0, 2)
_FEW_RELAYS = 2
_MOST_BYTES = 2**25


class Surrogate(NamedTuple):
    """`central` is (steps, features), and `changes` is (steps, relays, knots, features).

    The features are: each relay's voltage; each zone's least share of a lower limit, and then its
    greatest share of an upper one; each relay's P, and then Q, as shares of its size; and the MWh
    that are curtailed. By relay and by position, counted from `lowest`, `knots` has the knot below,
    and `weights` the way from there to the next. A step that diverges has no voltage at all.
    """

    central: Floats
    changes: Floats
    hours: Integers
    lowest: Integers
    highest: Integers
    knots: Integers
    weights: Floats
    zones: int


def _moves(layout: Layout) -> tuple[int, ...]:
    return _CLOSE_KNOTS if len(layout) <= _FEW_RELAYS else _SPARSE_KNOTS


def most_steps(layout: Layout) -> int:
    """How many fit into the memory that one surrogate may take."""
    features = 3 * len(layout) + 2 * layout.reaches.shape[1] + 1
    return _MOST_BYTES // (4 * features * max(len(layout), 1) * len(_moves(layout)))


def _features(
    context: tuple[Sequence[Study], Layout, Integers], scenario: int, relay: int, move: int
) -> Floats:
    studies, layout, steps = context
    study, positions, rows = studies[scenario], layout.centre.copy(), []
    positions[layout.devices[relay]] += move
    grid, order = study.grid, np.flatnonzero(layout.zones >= 0)
    order = order[np.argsort(layout.zones[order], kind="stable")]
    starts, (low, high) = (
        np.flatnonzero(np.diff(layout.zones[order], prepend=-1)),
        grid.limits[:, order, None],
    )
    for block in solve_blocks(study, steps, positions, curves=True):
        voltages, active, reactive = measurements(
            grid, layout.devices, block.admittances, block.phasors
        )
        lows = np.minimum.reduceat(block.voltages[order] / low, starts)
        highs = np.maximum.reduceat(block.voltages[order] / high, starts)
        powers = active / layout.sizes[:, None], reactive / layout.sizes[:, None]
        curtailed = block.efforts[EFFORTS.index("curtailed_mw")] * study.hours
        rows.append(np.vstack([voltages, lows, highs, *powers, curtailed]).T)
    return np.vstack(rows).astype(np.float32)


def building(
    name: str, studies: Sequence[Study], layout: Layout, steps: Integers
) -> Plan[list[Surrogate]]:
    """One for each of these variants of a study."""
    moves, grid = np.array(_moves(layout)), studies[0].grid
    moved = [(relay, int(move)) for relay in range(len(layout)) for move in moves if move]
    tasks = [Task(_features, (s, *each)) for s in range(len(studies)) for each in [(0, 0), *moved]]
    results = iter((yield from gather(name, (studies, layout, steps), tasks)))
    lowest, highest, centre = (
        each[layout.devices].astype(int) for each in (grid.lowest, grid.highest, layout.centre)
    )
    offsets = (lowest - centre)[:, None] + np.arange((highest - lowest).max() + 1)
    knots = np.clip(np.searchsorted(moves, offsets, "right") - 1, 0, len(moves) - 2)
    weights = (offsets - moves[knots]) / np.diff(moves)[knots]
    hours, zones = hours_of(studies[0].times)[steps].astype(np.int64), layout.reaches.shape[1]
    surrogates, factors = [], np.arange(3 * len(layout) + 2 * zones + 1) < len(layout) + 2 * zones
    for _ in studies:
        central = next(results)
        changes = np.zeros((len(steps), len(layout), len(moves), len(factors)), np.float32)
        for relay, move in moved:
            change = (next(results) - central) / np.where(factors, central, 1)
            changes[:, relay, np.searchsorted(moves, move)] = np.nan_to_num(change)
        surrogates.append(
            Surrogate(
                np.nan_to_num(central), changes, hours, lowest, highest, knots, weights, zones
            )
        )
    return surrogates


@bare_kernel
def features_at(surrogate: Surrogate, step: int, positions: Integers, out: Floats) -> None:
    """Into `out`, which is float32, for the relays' `positions`."""
    central, factors = surrogate.central[step], len(positions) + 2 * surrogate.zones
    for feature in range(len(out)):
        out[feature] = central[feature]
    for relay in range(len(positions)):
        place = positions[relay] - surrogate.lowest[relay]
        knot, weight = surrogate.knots[relay, place], np.float32(surrogate.weights[relay, place])
        below, above = (
            surrogate.changes[step, relay, knot],
            surrogate.changes[step, relay, knot + 1],
        )
        for feature in range(len(out)):
            change = below[feature] + weight * (above[feature] - below[feature])
            out[feature] += change * (out[feature] if feature < factors else np.float32(1))
