"""A network with its voltage limits, and the tap changers and capacitors that may be moved."""

import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from evofuzzy.arrays import Flags, Floats, Integers
from evofuzzy.errors import InputError, warn
from evofuzzy.voltage.flow.admittances import Configuration
from evofuzzy.voltage.networks import standins
from evofuzzy.voltage.networks.loading import load_network
from evofuzzy.voltage.networks.network import PLANT, Capacitor, Element, Network
from evofuzzy.voltage.networks.tap_table import read_taps
from evofuzzy.voltage.settings import FILE, GeneratorSettings, NetworkSettings, TapSettings

_USUAL_BAND = 0.06
_USUAL_STEPS = 20
# A generator that holds its bus exactly at a limit is within it.
ROUNDING = 1e-9
# Each scenario's plants as bus and MW, and how many of the first are steady.
_PLANTS = {
    "ieee57": (((33, 7.5), (57, 9.5), (30, 12.0), (32, 14.0)), 0),
    "meshed33": (standins.MESHED_GENERATORS, 2),
    "radial11": (standins.RADIAL_GENERATORS, 0),
}


class BandScale:
    """Maps each bus's limits onto 1 ± `band`, so that a controller need know of one band only."""

    def __init__(self, limits: Floats, judged: Flags) -> None:
        low, high = np.where(judged, limits, 1.0)
        halves = np.maximum((high - low) / 2, 1e-6).round(12)
        self.band, self._centres = (
            float(np.median(halves[judged])),
            ((low + high) / 2).round(12),
        )
        self.gains = np.where(judged, self.band / halves, 0.0)

    def __call__(self, magnitudes: Floats) -> Floats:
        """For (buses,) or (steps, buses)."""
        return np.asarray(1 + (magnitudes - self._centres) * self.gains)


@dataclass(frozen=True)
class Grid:
    """The *stepped* devices are the tap changers and then the capacitors. Their positions count
    steps from where they start, from `lowest` to `highest`, and each is `watched` from one bus.

    `branches` lists every branch row with a tap, and `owners` the tap changer that moves each, by
    its `steps`, from the `starting` ratios. `limits` is (2, buses). `added` has the plants that
    the settings add to the network's elements.
    """

    network: Network
    settings: NetworkSettings
    limits: Floats
    starting: Floats
    branches: Integers
    owners: Integers
    steps: Floats
    capacitors: tuple[Capacitor, ...]
    lowest: Floats
    highest: Floats
    watched: Integers
    added: tuple[Element, ...]

    @property
    def taps(self) -> int:
        return len(self.steps)

    @property
    def movable(self) -> Integers:
        return np.flatnonzero(self.highest > self.lowest)

    @cached_property
    def judged(self) -> Flags:
        """The buses that have limits."""
        return np.asarray(np.isfinite(self.limits[0]))

    @cached_property
    def scale(self) -> BandScale:
        return BandScale(self.limits, self.judged)

    @cached_property
    def uniform_limits(self) -> tuple[float, float] | None:
        distinct = np.unique(self.limits[:, self.judged], axis=1)
        return (float(distinct[0, 0]), float(distinct[1, 0])) if distinct.shape[1] == 1 else None

    def label(self, device: int) -> str:
        if device >= self.taps:
            return self.capacitors[device - self.taps].key
        return " and ".join(
            self.network.branches.keys[r] for r in self.branches[self.owners == device]
        )

    def ratios(self, positions: Floats) -> Floats:
        """Every branch's ratio, for one set of positions or for a row of them at each step."""
        ratios = np.tile(self.starting, (*positions.shape[:-1], 1))
        ratios[..., self.branches] += (positions[..., : self.taps] * self.steps)[..., self.owners]
        return ratios

    def configuration(self, positions: Floats) -> Configuration:
        shunts = self.network.shunts.copy()
        for capacitor, stages in zip(self.capacitors, positions[self.taps :]):
            shunts[capacitor.bus] += stages * capacitor.admittance
        return Configuration(self.ratios(positions), shunts)

    def excess(self, voltages: Floats) -> Floats:
        """How far each of (buses, steps) is below and above its limits, (2, buses, steps); 0 within."""
        beyond = [self.limits[0, :, None] - voltages, voltages - self.limits[1, :, None]]
        return np.maximum(np.array(beyond) - ROUNDING, 0.0)

    def within(self, voltages: Floats) -> Flags:
        """For each step. One that has diverged is not."""
        low, high = self.limits[:, :, None]
        return np.asarray(
            ((voltages >= low - ROUNDING) & (voltages <= high + ROUNDING)).all(axis=0)
        )


def build_grid(
    settings: NetworkSettings, devices: Collection[str] = ("oltc",), network: Network | None = None
) -> Grid:
    """Of the network that the settings name, unless one is given."""
    if network is None:
        network = load_network(settings.case)
    elif settings.case in _PLANTS:
        raise ValueError(f"A given network would get the plants and taps of {settings.case}.")
    groups = _groups(network, settings)
    starting = network.branches.ratios.copy()
    for tap, rows in groups:
        starting[rows] = _aligned(tap, starting[rows])
    if len(moved := np.flatnonzero(np.abs(starting - network.branches.ratios) > 1e-4)):
        row, others = moved[0], f" That holds for {len(moved)} branches." * (len(moved) > 1)
        warn(
            f"The ratio {network.branches.ratios[row]:g} of {network.branches.label(row)} lies between "
            f"its tap's positions.{others} Controllers start from the nearest, here {starting[row]:g}."
        )
    capacitors = _capacitors(network, settings) if "capacitor" in devices else ()
    ranges = [_range(tap, starting[rows], rows[0]) for tap, rows in groups]
    ranges = [each if "oltc" in devices else (0, 0) for each in ranges]
    lowest, highest = np.reshape([*ranges, *((c.lowest, c.highest) for c in capacitors)], (-1, 2)).T
    watched = [
        network.branches.ends[1, rows[0]]
        if tap.bus is None
        else network.position(tap.bus, "network.taps")
        for tap, rows in groups
    ]
    return Grid(
        network=network,
        settings=settings,
        limits=_limits(network, settings),
        starting=starting,
        branches=np.array([row for _, rows in groups for row in rows], int),
        owners=np.array([owner for owner, (_, rows) in enumerate(groups) for _ in rows], int),
        steps=np.array([tap.step for tap, _ in groups]),
        capacitors=capacitors,
        lowest=lowest,
        highest=highest,
        watched=np.array([*watched, *(each.bus for each in capacitors)], int),
        added=_plants(network, settings),
    )


def _limits(network: Network, settings: NetworkSettings) -> Floats:
    usual = 0.02 if settings.case == "radial11" else _USUAL_BAND
    limits = np.tile([[1 - usual], [1 + usual]], network.size)
    if settings.limits == (FILE,) or settings.limits_at or network.own_limits_apply:
        given = np.isfinite(network.limits) & (network.limits > 0)
        if settings.limits == (FILE,) and not given.any():
            raise InputError(
                f"{settings.case} gives no voltage limits. Give them, as in 0.95,1.05."
            )
        limits = np.where(given, network.limits, limits)
    if settings.band:
        limits[:, _at_levels(network, settings.limits_at)] = [
            [1 - settings.band],
            [1 + settings.band],
        ]
    elif settings.limits not in ((), (FILE,)):
        limits[:, _at_levels(network, settings.limits_at)] = np.array(settings.limits)[:, None]
    if len(crossed := np.flatnonzero(limits[0] > limits[1])):
        raise InputError(f"The lower limit of {network.label(crossed[0])} is above its upper one.")
    numbered = np.isin(np.arange(network.size), list(network.rows.values()))
    return np.where(numbered, limits, [[-np.inf], [np.inf]])


def _at_levels(network: Network, levels: tuple[float, ...]) -> Flags:
    """The buses at any of these kV, or all if there are none."""
    matches = np.isclose(network.kilovolts[:, None], levels)
    if not matches.any(axis=0).all():
        present = ", ".join(f"{level:g}" for level in np.unique(network.kilovolts))
        raise InputError(f"limits_at names a level that the network lacks. It has {present} kV.")
    return np.asarray(matches.any(axis=1) | (not levels))


def _plants(network: Network, settings: NetworkSettings) -> tuple[Element, ...]:
    plants, steady = _PLANTS.get(settings.case, ((), 0))
    generators = settings.generators or [
        GeneratorSettings(bus, size, place < steady) for place, (bus, size) in enumerate(plants)
    ]
    return tuple(
        Element(
            f"plant {number}",
            PLANT,
            network.position(each.bus, "network.generators"),
            complex(each.capacity),
            follows=() if each.steady else (each.profile,),
        )
        for number, each in enumerate(generators, 1)
    )


def _capacitors(network: Network, settings: NetworkSettings) -> tuple[Capacitor, ...]:
    added = (
        Capacitor(
            f"capacitor {number}",
            network.position(each.bus, "network.capacitors"),
            1j * each.mvar / network.base_mva,
            0,
            each.stages,
        )
        for number, each in enumerate(settings.capacitors, 1)
    )
    return (*network.capacitors, *added)


def _groups(network: Network, settings: NetworkSettings) -> list[tuple[TapSettings, list[int]]]:
    """Each tap changer with its branch rows, counted from 0."""
    branches, together = network.branches, settings.together
    taps: Sequence[TapSettings] = settings.taps or (
        read_taps(settings.tap_table) if settings.tap_table else network.taps
    )
    if together is None:
        # The ieee57 scenario is defined with 15 separate tap changers.
        together = not settings.taps and settings.case != "ieee57"
    named = [branch for tap in taps for branch in tap.branches]
    if len(set(named)) < len(named) or not all(tap.branches for tap in taps):
        raise InputError("network.taps must each name branches, and no branch twice.")
    for branch in named:
        if branch > len(branches.keys):
            raise InputError(f"A tap is on branch {branch}, but there are {len(branches.keys)}.")
        if not branches.series[0, branch - 1]:
            warn(f"A tap is on branch {branch}, which is out of service, so it is left out.")
    groups: dict[object, tuple[TapSettings, list[int]]] = {}
    for tap in taps:
        if rows := [branch - 1 for branch in tap.branches if branches.series[0, branch - 1]]:
            alike = (*branches.ends[:, rows[0]], branches.tapped_end[rows[0]], round(tap.step, 9))
            groups.setdefault(alike if together else tap, (tap, []))[1].extend(rows)
    return list(groups.values())


def _aligned(tap: TapSettings, ratios: Floats) -> Floats:
    """The nearest ratios that the tap changer has."""
    if not tap.aligned or tap.lowest is None:
        return ratios
    nearest = tap.lowest + np.round((ratios - tap.lowest) / tap.step) * tap.step
    if np.abs(nearest - ratios).max() < 1e-9 or not tap.lowest <= ratios[0] <= (tap.highest or 2):
        return ratios
    return nearest


def _range(tap: TapSettings, ratios: Floats, row: int) -> tuple[int, int]:
    reach = min(_USUAL_STEPS * tap.step, 0.4)
    down = -reach if tap.lowest is None else tap.lowest - ratios.min()
    up = reach if tap.highest is None else tap.highest - ratios.max()
    if down > 1e-9 or up < -1e-9:
        raise InputError(
            f"Branch {row + 1} starts at ratio {ratios[0]:g}, outside its tap's range."
        )
    return math.ceil(down / tap.step - 1e-6), math.floor(up / tap.step + 1e-6)
