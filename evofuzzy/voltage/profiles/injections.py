"""The power that each bus takes or gives at each step: the elements, weighted by their profiles."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd
from scipy.sparse import csr_array, vstack

from evofuzzy.arrays import Flags, Floats, Integers
from evofuzzy.errors import warn
from evofuzzy.voltage.grid import Grid
from evofuzzy.voltage.networks.network import GENERATOR, LOAD, PLANT, STORE, Element
from evofuzzy.voltage.profiles.matching import STEADY, Matching
from evofuzzy.voltage.settings import NetworkSettings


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


def injections_of(grid: Grid, frame: pd.DataFrame, unit: str = "share") -> Injections:
    """An element without a profile stays as the file has it. An added plant without one is idle."""
    network, elements = grid.network, [*grid.added, *grid.network.elements]
    matching = Matching(frame, unit, elements, own=frame is network.profiles)
    idle = [
        plant for plant in grid.added if plant.follows and matching.terms(plant)[0][0] == STEADY
    ]
    if idle:
        warn(
            f"The profiles have no {idle[0].follows[0]!r}, so {len(idle)} generator(s) give nothing."
        )
    steady = [
        e
        for e in network.elements
        if e.kind == PLANT and e.power and matching.terms(e)[0][0] == STEADY
    ]
    if steady and matching.sources:
        warn(
            f"{len(steady)} static generator(s), such as {steady[0].key or steady[0].name}, follow no "
            "profile, and give the file's output at every step. Give them the type PV or WP, or add a "
            "profile called generation."
        )
    entries: dict[str, list[tuple[int, int, complex]]] = defaultdict(list)
    peaks, capacities = np.nanmax(matching.values, axis=1), list[float]()
    for element in elements:
        (p_row, p), (q_row, q) = matching.terms(element)
        scale = 0.0 if element in idle else _scale(grid.settings, matching, element)
        p, q = p * scale, q * (1.0 if element.kind == GENERATOR else scale)
        pu = (-1 if element.kind == STORE else 1) / network.base_mva
        if element.kind == PLANT:
            entries[PLANT].append((len(capacities), p_row, p))
            capacities.append(max(element.power.real * scale, p * peaks[p_row]))
        else:
            entries[element.kind].append((element.bus, p_row, p * pu))
        entries[LOAD if element.kind == LOAD else STORE].append((element.bus, q_row, 1j * q * pu))

    def matrix(kind: str, height: int = network.size) -> csr_array:
        rows, columns, weights = np.array(entries[kind], complex).reshape(-1, 3).T
        places = rows.real.astype(int), columns.real.astype(int)
        built = csr_array((weights, places), shape=(height, len(matching.values)))
        built.eliminate_zeros()
        return built

    return Injections(
        profiles=matching.values,
        base_mva=network.base_mva,
        load=matrix(LOAD),
        dispatched=matrix(GENERATOR),
        other=matrix(STORE),
        offered=csr_array(matrix(PLANT, len(capacities)).real),
        plant_buses=np.array([each.bus for each in elements if each.kind == PLANT], int),
        capacities=np.array(capacities),
        sources=matching.sources,
    )


def _scale(settings: NetworkSettings, matching: Matching, element: Element) -> float:
    """A generator grows with the load only if it follows it."""
    scales = {
        "load": settings.load_scale,
        "wind": settings.wind_scale,
        "solar": settings.solar_scale,
    }
    names = [matching.owner(element, False)] if element.kind == GENERATOR else element.follows[::-1]
    return next((scales[name] for name in names if name in scales), 1.0)
