"""A network with its band, its tap changers, its curtailable generators and its flexible loads."""

import math
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from pypower.idx_brch import BR_STATUS, F_BUS, T_BUS, TAP

from evofuzzy.arrays import Floats, Integers
from evofuzzy.errors import InputError
from evofuzzy.voltage import standins
from evofuzzy.voltage.flow import case_ratios
from evofuzzy.voltage.network import Network, load_network
from evofuzzy.voltage.settings import GeneratorSettings, NetworkSettings, TapSettings
from evofuzzy.voltage.tap_table import read_taps

SCENARIOS = ("ieee57", "meshed33", "radial11")
_USUAL_BAND = 0.06
_USUAL_STEPS = 20
_IEEE57_WIND = ((33, 7.5), (57, 9.5), (30, 12.0), (32, 14.0))


@dataclass(frozen=True)
class Grid:
    """A tap changer's position counts steps from the case's ratio, from `lowest` to `highest`.

    `branches` lists every branch row with a tap, and `owners` the tap changer that moves each.
    `steps` is by tap changer, as is `watched`, the bus of its local control.
    """

    network: Network
    settings: NetworkSettings
    band: float
    branches: Integers
    owners: Integers
    steps: Floats
    lowest: Floats
    highest: Floats
    watched: Integers
    generators: tuple[GeneratorSettings, ...]
    generator_buses: Integers

    def ratios(self, positions: Floats) -> Floats:
        """Every branch's ratio."""
        ratios = case_ratios(self.network)
        ratios[self.branches] += (positions * self.steps)[self.owners]
        return ratios


def build_grid(settings: NetworkSettings) -> Grid:
    band, taps, together = _USUAL_BAND, list(settings.taps), settings.together
    generators: tuple[GeneratorSettings, ...] = ()
    if settings.case == "ieee57":
        network, generators = load_network("case57"), _generators(_IEEE57_WIND)
    elif settings.case == "meshed33":
        network, generators = standins.meshed_33kv(), _generators(standins.MESHED_GENERATORS, 2)
    elif settings.case == "radial11":
        network, generators = standins.radial_11kv(), _generators(standins.RADIAL_GENERATORS)
        band, together = 0.02, True
    else:
        network = load_network(settings.case, SCENARIOS)
    if not taps and settings.tap_table:
        taps = read_taps(Path(settings.tap_table))
    elif not taps:
        ratio = network.branch[:, TAP]
        tapped = (ratio != 0) & ((ratio != 1) | (settings.case in SCENARIOS[1:]))
        live = network.branch[:, BR_STATUS] > 0
        taps = [TapSettings((int(row) + 1,)) for row in np.flatnonzero(tapped & live)]
    groups = _groups(network, taps, together)
    ranges = np.array([_range(network, tap, rows) for tap, rows in groups]).reshape(-1, 2)
    generators = settings.generators or generators
    watched = [
        network.branch[rows[0], T_BUS]
        if tap.bus is None
        else network.position(tap.bus, "network.taps")
        for tap, rows in groups
    ]
    return Grid(
        network,
        settings,
        settings.band or band,
        np.array([row for _, rows in groups for row in rows], int),
        np.array([owner for owner, (_, rows) in enumerate(groups) for _ in rows], int),
        np.array([tap.step for tap, _ in groups]),
        ranges[:, 0],
        ranges[:, 1],
        np.array(watched, int),
        generators,
        np.array([network.position(g.bus, "network.generators") for g in generators], int),
    )


def _generators(
    plants: tuple[tuple[int, float], ...], steady: int = 0
) -> tuple[GeneratorSettings, ...]:
    return tuple(GeneratorSettings(bus, size, n < steady) for n, (bus, size) in enumerate(plants))


def _groups(
    network: Network, taps: list[TapSettings], together: bool
) -> list[tuple[TapSettings, list[int]]]:
    """Each tap changer with its branch rows, counted from 0."""
    named = [branch for tap in taps for branch in tap.branches]
    for branch in named:
        if branch > len(network.branch):
            raise InputError(f"A tap is on branch {branch}, but there are {len(network.branch)}.")
    if len(set(named)) < len(named) or not all(tap.branches for tap in taps):
        raise InputError("network.taps must each name branches, and no branch twice.")
    groups: dict[object, tuple[TapSettings, list[int]]] = {}
    for tap in taps:
        ends = tuple(network.branch[tap.branches[0] - 1, [F_BUS, T_BUS]])
        rows = groups.setdefault((ends, tap.step) if together else tap, (tap, []))[1]
        rows += [branch - 1 for branch in tap.branches]
    return list(groups.values())


def _range(network: Network, tap: TapSettings, rows: list[int]) -> tuple[int, int]:
    ratios, reach = case_ratios(network)[rows], min(_USUAL_STEPS * tap.step, 0.4)
    down = -reach if tap.lowest is None else tap.lowest - ratios.min()
    up = reach if tap.highest is None else tap.highest - ratios.max()
    if down > 1e-9 or up < -1e-9:
        raise InputError(
            f"Branch {rows[0] + 1} starts at ratio {ratios[0]:g}, outside its tap's range."
        )
    return math.ceil(down / tap.step - 1e-6), math.floor(up / tap.step + 1e-6)
