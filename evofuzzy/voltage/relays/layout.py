"""Where a grid's relays sit: what each measures, which way it steps, and which buses it reaches."""

from dataclasses import dataclass

import numpy as np

from evofuzzy.arrays import Flags, Floats, Integers, Phasors, spread_rows
from evofuzzy.errors import InputError
from evofuzzy.voltage.flow.admittances import Admittances
from evofuzzy.voltage.grid import Grid
from evofuzzy.voltage.simulation.period import Period
from evofuzzy.voltage.simulation.stepping import blank_slate, solve_blocks
from evofuzzy.voltage.simulation.study import Study

_SAMPLE = 500
# A relay is of no use if a step moves its bus by less than this, in p.u.
_LEAST_EFFECT = 1e-4
# Buses are in one zone if no relay's effects on them differ by this share of its largest.
_ALIKE = 0.15
_ZONES_A_RELAY = 3


@dataclass(frozen=True)
class Layout:
    """A relay for each of the grid's stepped `devices`, in the order in which they act: from the
    highest voltage level down, and capacitors last.

    `effects` is the change of the watched voltage for one step up. `sizes` are the MVA that a relay's
    P and Q are measured against. `centre` has positions of all stepped devices that suit most
    steps. `zones` has each bus's zone, or -1 if it has no limits. `reaches` is (relays, zones).
    """

    devices: Integers
    effects: Floats
    sizes: Floats
    centre: Floats
    zones: Integers
    reaches: Flags

    def __len__(self) -> int:
        return len(self.devices)


def measurements(
    grid: Grid, devices: Integers, admittances: Admittances, phasors: Phasors
) -> Floats:
    """Each relay's voltage, and the MW and Mvar that its transformers bring it, (3, relays, steps).

    A capacitor's relay has only its voltage.
    """
    from_end = grid.network.branches.ends[0, grid.branches] == grid.watched[grid.owners]
    flows = np.zeros((len(grid.watched), phasors.shape[1]), complex)
    np.add.at(flows, grid.owners, admittances.delivered(grid.branches, 1 - from_end, phasors))
    return np.array(
        [np.abs(phasors[grid.watched[devices]]), flows[devices].real, flows[devices].imag]
    )


def layout_of(study: Study, steps: Integers) -> Layout:
    """Judged on a sample of these steps."""
    grid, scale, start = study.grid, study.grid.scale, blank_slate(study)[0]
    sample, every = steps[spread_rows(len(steps), _SAMPLE)], np.arange(len(start))
    blocks = list(solve_blocks(study, sample, start, curves=False))
    deviations = scale(np.hstack([block.voltages for block in blocks]).T) - 1
    if not len(solved := np.flatnonzero(np.isfinite(deviations[:, 0]))):
        raise InputError("The power flow diverges at every step, so no relay can be set.")
    usual = np.median(deviations[solved], axis=0)
    typical = solved[((deviations[solved] - usual) ** 2).sum(axis=1).argmin()]
    period = Period(study, study.power_flow(), int(sample[typical]), start, False)
    slopes = period.slopes(period.start)[:, every]
    effects = slopes[grid.watched, every]
    devices = grid.movable[np.abs(effects[grid.movable]) > _LEAST_EFFECT]
    levels = np.where(devices < grid.taps, -grid.network.kilovolts[grid.watched[devices]], np.inf)
    devices = devices[np.argsort(levels, kind="stable")]

    scaled, centre = slopes[:, devices] * scale.gains[:, None], start.copy()
    ranges = grid.lowest[devices], grid.highest[devices]
    centre[devices] = _centre(deviations[solved] / scale.band, scaled / scale.band, *ranges)
    flows = np.concatenate(
        [measurements(grid, devices, b.admittances, b.phasors) for b in blocks], 2
    )
    sizes = np.nanmax(np.hypot(flows[1], flows[2]), axis=1)
    zones, reaches = _zones(np.abs(slopes[:, devices]), grid.judged)
    return Layout(
        devices, effects[devices], np.where(sizes > 0, sizes, 1.0), centre, zones, reaches
    )


def _centre(deviations: Floats, slopes: Floats, lowest: Floats, highest: Floats) -> Floats:
    """Fixed positions under which the linear model passes the limits, at ±1, least."""

    def excess(positions: Floats) -> float:
        beyond = np.maximum(np.abs(deviations + slopes @ positions) - 1, 0)
        return float((beyond**2).sum())

    positions, moves = np.zeros(len(lowest)), np.vstack([np.eye(len(lowest)), -np.eye(len(lowest))])
    while len(moves):
        best = min(np.clip(positions + moves, lowest, highest), key=excess)
        if not excess(best) < 0.95 * excess(positions):
            break
        positions = best
    return positions


def _zones(effects: Floats, judged: Flags) -> tuple[Integers, Flags]:
    """Each new zone is founded by the bus that is least like those of the zones so far."""
    effects = effects[judged] / (effects[judged].max(axis=0) + 1e-300)
    distances, founder = [], 0
    for _ in range(_ZONES_A_RELAY * effects.shape[1] + 1):
        distances.append(np.abs(effects - effects[founder]).max(axis=1, initial=0.0))
        founder = int(np.min(distances, axis=0).argmax())
        if np.min(distances, axis=0)[founder] < _ALIKE:
            break
    zones, own = np.full(len(judged), -1), np.argmin(distances, axis=0)
    zones[judged] = own
    return zones, np.array(
        [effects[own == z].max(axis=0) > _ALIKE for z in range(len(distances))]
    ).T
