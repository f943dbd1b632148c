"""The power that each bus takes or gives at each step: the elements, weighted by their profiles."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd
from scipy.sparse import csr_array, vstack

from evofuzzy.arrays import Flags, Floats, Integers
from evofuzzy.errors import InputError, warn
from evofuzzy.voltage.grid import Grid
from evofuzzy.voltage.networks.network import GENERATOR, KINDS, LOAD, PLANT, Element
from evofuzzy.voltage.profiles.names import meaning_of, names_of, owners_among

_LARGEST_SHARE = 10.0
#: The row of the profiles that is always 1.
STEADY = 0
# An element's P or Q is this multiple of that row of the profiles.
Term = tuple[int, float]


@dataclass(frozen=True)
class Injections:
    """`profiles` is (profiles, steps), and each matrix has a column for each profile.

    `load`, `dispatched` and `other` give p.u. by bus: what loads draw, the generators' P, and the
    rest but for the plants' P. That is `offered`, in MW by plant. `sources` has the output of solar
    and of wind as a share of the capacity, where it is known.
    """

    profiles: Floats
    base_mva: float
    load: csr_array
    dispatched: csr_array
    other: csr_array
    offered: csr_array
    plant_buses: Integers
    capacities: Floats
    sources: Mapping[str, Floats]

    @cached_property
    def known(self) -> Flags:
        """The steps at which every profile has a value."""
        return np.asarray(np.isfinite(self.profiles).all(axis=0))

    @cached_property
    def plant_places(self) -> csr_array:
        """Turns MW by plant into p.u. by bus."""
        count = len(self.plant_buses)
        entries = np.full(count, 1 / self.base_mva), (self.plant_buses, np.arange(count))
        return csr_array(entries, shape=(self.load.shape[0], count))

    @cached_property
    def net(self) -> csr_array:
        return self.dispatched + self.other - self.load + self.plant_places @ self.offered

    @cached_property
    def load_level(self) -> Floats:
        """The total load at each step, in p.u."""
        return np.asarray(self.load.real.sum(axis=0) @ self.profiles)

    def grown(self, load: float, generation: float) -> "Injections":
        """With the loads, and the generators that serve them, and the plants, times these."""
        return replace(
            self,
            load=self.load * load,
            dispatched=self.dispatched * load,
            offered=self.offered * generation,
            capacities=self.capacities * generation,
        )

    def with_plants(self, buses: Integers, capacities: Floats, shares: Floats) -> "Injections":
        """With more plants, which all follow these `shares`."""
        count, rows = len(buses), len(self.profiles)
        load, dispatched, other, offered = (
            csr_array((each.data, each.indices, each.indptr), shape=(each.shape[0], rows + 1))
            for each in (self.load, self.dispatched, self.other, self.offered)
        )
        added = csr_array((capacities, (range(count), [rows] * count)), shape=(count, rows + 1))
        return Injections(
            np.vstack([self.profiles, shares]),
            self.base_mva,
            load,
            dispatched,
            other,
            vstack([offered, added], format="csr"),
            np.append(self.plant_buses, buses),
            np.append(self.capacities, capacities),
            self.sources,
        )


class _Profiles:
    """Finds what each element follows. The network's `own` profiles go by their exact names."""

    def __init__(
        self, frame: pd.DataFrame, unit: str, elements: Sequence[Element], own: bool
    ) -> None:
        self.rows = {name: row for row, name in enumerate(frame, 1)} if own else {}
        self.found: dict[tuple[str, bool], tuple[int, float | None]] = {}
        owners = owners_among(elements)
        for row, (name, values) in enumerate(frame.items(), 1):
            if meaning := meaning_of(name, owners, unit):
                if self.found.setdefault(meaning[:2], (row, meaning.unit))[0] != row:
                    first = frame.columns[self.found[meaning[:2]][0] - 1]
                    raise InputError(f"{first!r} and {name!r} are the same profile. Leave one out.")
                if meaning.unit is None and (largest := values.abs().max()) > _LARGEST_SHARE:
                    raise InputError(
                        f"The {name} profile reaches {largest:g}, but must be a share of the peak, "
                        "such as 0.8. Divide it by its peak, or give --unit MW or --unit kW."
                    )
        self.followers = defaultdict(list)
        for element in elements:
            for reactive in False, True:
                self.followers[self.owner(element, reactive), reactive].append(element)

    def owner(self, element: Element, reactive: bool) -> str | None:
        """Q follows no profile that is more general than the one for P."""
        for name in names_of(element):
            if (name, reactive) in self.found and not (
                reactive and element.kind == GENERATOR and name in element.follows
            ):
                return name
            if (name, False) in self.found:
                break
        return None

    def terms(self, element: Element) -> tuple[Term, Term]:
        """Without a profile of its own, Q keeps the power factor, but a generator's stays as it is."""
        p, q = element.power.real, element.power.imag
        if element.own[0] in self.rows:
            return (self.rows[element.own[0]], p), (self.rows.get(element.own[1], STEADY), q)
        active, reactive = self._term(element, False), self._term(element, True)
        if reactive is None and active is not None and element.kind != GENERATOR:
            shared = self.found[str(self.owner(element, False)), False][1] is None
            reactive = active[0], q if shared else active[1] * q / (p or np.inf)
        return active or (STEADY, p), reactive or (STEADY, q)

    def _term(self, element: Element, reactive: bool) -> Term | None:
        """A profile in MW is the total of those that follow it, and of one kind if they are several."""
        if (owner := self.owner(element, reactive)) is None:
            return None
        row, unit = self.found[owner, reactive]
        size = element.power.imag if reactive else element.power.real
        if unit is None:
            return row, size
        total, count = self._totals[owner, reactive]
        return row, unit * (size / total if total else 1 / count)

    @cached_property
    def _totals(self) -> dict[tuple[str | None, bool], tuple[float, int]]:
        totals = {}
        for (owner, reactive), followers in self.followers.items():
            kind = min((each.kind for each in followers), key=KINDS.index)
            powers = np.array([each.power for each in followers if each.kind == kind])
            totals[owner, reactive] = (
                float((powers.imag if reactive else powers.real).sum()),
                len(powers),
            )
        return totals


def injections_of(grid: Grid, frame: pd.DataFrame, unit: str = "share") -> Injections:
    """An element without a profile stays as the file has it. An added plant without one is idle."""
    network, settings = grid.network, grid.settings
    elements = [*grid.added, *network.elements]
    profiles = _Profiles(frame, unit, elements, own=frame is network.profiles)
    values = np.vstack([np.ones(len(frame)), frame.to_numpy(float).T])
    if np.isinf(values).any() or not np.isfinite(values).all(axis=0).any():
        raise InputError("The profiles have no step at which each has a value, or one is infinite.")
    sources = {}
    for source in "solar", "wind":
        if (source, False) in profiles.found:
            row, size = profiles.found[source, False]
            # A plant's own use at a standstill is no negative output.
            values[row] = values[row].clip(0)
            sources[source] = values[row] / (1 if size is None else np.nanmax(values[row]) or 1)
    scales = {
        "load": settings.load_scale,
        "wind": settings.wind_scale,
        "solar": settings.solar_scale,
    }
    entries: dict[str, list[tuple[int, int, complex]]] = defaultdict(list)
    plants = [element for element in elements if element.kind == PLANT]
    capacities, idle = list[float](), list[str]()
    for place, element in enumerate(elements):
        (p_row, p), (q_row, q) = profiles.terms(element)
        scale = element.scaling * next(
            (scales[n] for n in element.follows[::-1] if n in scales), 1.0
        )
        if element.kind == GENERATOR and profiles.owner(element, False) != "load":
            scale = element.scaling
        if place < len(grid.added) and element.follows and p_row == STEADY:
            idle, scale = [*idle, element.follows[0]], 0.0
        pu = scale / network.base_mva * (1 if element.kind in (LOAD, PLANT, GENERATOR) else -1)
        if element.kind == PLANT:
            entries["offered"].append((len(capacities), p_row, p * scale))
            capacities.append(scale * max(element.power.real, p * np.nanmax(values[p_row])))
        else:
            matrix = {LOAD: "load", GENERATOR: "dispatched"}.get(element.kind, "other")
            entries[matrix].append((element.bus, p_row, p * pu))
        pu = element.scaling / network.base_mva if element.kind == GENERATOR else pu
        entries["load" if element.kind == LOAD else "other"].append(
            (element.bus, q_row, 1j * q * pu)
        )
    if idle:
        warn(f"The profiles have no {idle[0]!r}, so {len(idle)} generator(s) give nothing.")

    def matrix_of(name: str, height: int) -> csr_array:
        rows, columns, weights = np.array(entries[name], complex).reshape(-1, 3).T
        places = rows.real.astype(int), columns.real.astype(int)
        built = csr_array((weights, places), shape=(height, len(values)))
        built.eliminate_zeros()
        return built

    load, dispatched, other = (matrix_of(n, network.size) for n in ("load", "dispatched", "other"))
    buses = np.array([plant.bus for plant in plants], int)
    offered = csr_array(matrix_of("offered", len(plants)).real)
    return Injections(
        values,
        network.base_mva,
        load,
        dispatched,
        other,
        offered,
        buses,
        np.array(capacities),
        sources,
    )
