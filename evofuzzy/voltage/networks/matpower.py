"""Networks from MATPOWER's and PYPOWER's tables."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from pypower import idx_brch as line
from pypower.idx_bus import (
    BASE_KV,
    BS,
    BUS_I,
    BUS_TYPE,
    GS,
    NONE,
    PD,
    PV,
    QD,
    REF,
    VA,
    VM,
    VMAX,
    VMIN,
)
from pypower.idx_gen import GEN_BUS, GEN_STATUS, PG, QG, QMAX, QMIN, VG
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from evofuzzy.arrays import Flags, Floats
from evofuzzy.errors import InputError, warn
from evofuzzy.voltage.networks.network import (
    GENERATOR,
    LOAD,
    Branches,
    Element,
    Network,
    refuse_size,
)
from evofuzzy.voltage.settings import TapSettings

# The columns that a file must have.
_WIDTHS = {"bus": 13, "gen": 10, "branch": 11}
_ENDS = [line.F_BUS, line.T_BUS]


def from_case(case: Mapping[str, Any], name: str) -> Network:
    """Isolated buses are left out. Every branch keeps its row, whether it is in service or not."""
    bus, gen, branch = (_table(case, key, name) for key in _WIDTHS)
    refuse_size(len(bus), name)
    if len(set(bus[:, BUS_I])) < len(bus) or not np.isfinite(bus[:, BUS_I]).all():
        raise InputError(f"{name} gives two buses the same number, or one none.")
    if np.size(case.get("dcline", ())):
        raise InputError(f"{name} has DC lines, which are not supported.")
    known, bus = set(bus[:, BUS_I]), bus[bus[:, BUS_TYPE] != NONE]
    rows = {int(number): row for row, number in enumerate(bus[:, BUS_I])}
    for table, columns, status in (gen, [GEN_BUS], GEN_STATUS), (branch, _ENDS, line.BR_STATUS):
        if unknown := set(table[:, columns].ravel()) - known:
            raise InputError(f"{name} refers to bus {min(unknown):g}, which it does not list.")
        connected = np.isin(table[:, columns], list(rows)).all(axis=1)
        table[:, status] = (table[:, status] > 0) & connected
        table[:, columns] = [[rows.get(int(end), 0) for end in ends] for ends in table[:, columns]]
    base, running = _base(case, name), gen[gen[:, GEN_STATUS] > 0]
    _check_numbers(bus, running, branch[branch[:, line.BR_STATUS] > 0], name)
    held, reactive_limits = held_by_generators(bus, running, base)
    branches = _branches(branch, base)
    return Network(
        base_mva=base,
        rows=rows,
        names={},
        kilovolts=bus[:, BASE_KV],
        shunts=(bus[:, GS] + 1j * bus[:, BS]) / base,
        start=np.where(bus[:, VM] > 0, bus[:, VM], 1) * np.exp(1j * np.radians(bus[:, VA])),
        held=held,
        reference=_references(bus, ~np.isnan(held), branches, name),
        limits=bus[:, [VMIN, VMAX]].T,
        reactive_limits=reactive_limits,
        branches=branches,
        elements=_elements(bus, gen, held),
        taps=_taps(bus, branch),
    )


def held_by_generators(bus: Floats, running: Floats, base: float) -> tuple[Floats, Floats]:
    """The voltage at which each bus is held, or NaN; and its generators' reactive limits in p.u."""
    held, places = np.full(len(bus), np.nan), running[:, GEN_BUS].astype(int)
    held[places] = running[:, VG]
    limits = [np.bincount(places, running[:, column], len(bus)) for column in (QMIN, QMAX)]
    return np.where(np.isin(bus[:, BUS_TYPE], (PV, REF)), held, np.nan), np.array(limits) / base


def _table(case: Mapping[str, Any], key: str, name: str) -> Floats:
    try:
        table = np.array(case[key], float, ndmin=2)
    except (KeyError, ValueError, TypeError):
        raise InputError(f"{name} has no {key} matrix. It must be a MATPOWER case.") from None
    if table.shape[1] < _WIDTHS[key]:
        raise InputError(
            f"In {name}, {key} has {table.shape[1]} columns, and needs {_WIDTHS[key]}."
        )
    return table


def _base(case: Mapping[str, Any], name: str) -> float:
    try:
        base = float(np.asarray(case["baseMVA"], float).item())
    except (KeyError, ValueError):
        base = 0.0
    if not 0 < base < np.inf:
        raise InputError(f"{name} needs a positive baseMVA.")
    return base


def _check_numbers(bus: Floats, running: Floats, live: Floats, name: str) -> None:
    electrical = [line.BR_R, line.BR_X, line.BR_B, line.TAP, line.SHIFT]
    used = bus[:, :9], running[:, [PG, QG, VG]], live[:, electrical]
    if not all(np.isfinite(part).all() for part in used):
        raise InputError(f"{name} has a load, an output or an impedance that is not a number.")
    if ((live[:, line.BR_R] == 0) & (live[:, line.BR_X] == 0)).any():
        raise InputError(f"{name} has a branch with no impedance. Give it a small one.")


def _branches(branch: Floats, base: float) -> Branches:
    live = branch[:, line.BR_STATUS] > 0
    resistance, reactance, charging, rating, ratio, shift = np.where(
        live, branch.T[[line.BR_R, line.BR_X, line.BR_B, line.RATE_A, line.TAP, line.SHIFT]], 0
    )
    ratio = np.where(live, ratio, np.nan_to_num(branch[:, line.TAP]))
    return Branches(
        keys=tuple(f"branch {row + 1}" for row in range(len(branch))),
        names=("",) * len(branch),
        ends=branch[:, _ENDS].T.astype(int),
        series=np.tile(live / np.where(live, resistance + 1j * reactance, 1), (2, 1)),
        charging=np.tile(0.5j * charging, (2, 1)),
        turns=np.exp(1j * np.radians(shift)),
        # MATPOWER writes 0 for a line's ratio of 1, and for no rating.
        ratios=np.where(ratio == 0, 1.0, ratio),
        tapped_end=np.zeros(len(branch), int),
        ratings=np.tile(np.where(rating > 0, rating / base, np.inf), (2, 1)),
        rated_by_current=False,
        most_loading=np.ones(len(branch)),
        numbering={},
    )


def _references(bus: Floats, held: Flags, branches: Branches, name: str) -> Flags:
    """As in MATPOWER, a reference bus without a generator gives way to the first bus that has one."""
    live = branches.series[0] != 0
    links = coo_array((np.ones(live.sum()), tuple(branches.ends[:, live])), shape=(len(bus),) * 2)
    islands, named = connected_components(links, directed=False)[1], bus[:, BUS_TYPE] == REF
    reference = named & held
    for island in np.setdiff1d(islands, islands[reference]):
        within = islands == island
        numbers = [bus[flags & within, BUS_I] for flags in (within, named, held)]
        if not len(numbers[1]):
            raise InputError(
                f"In {name}, bus {numbers[0][0]:.0f} is connected to no reference bus. Connect it, "
                "give it type 4, or give a bus with a generator type 3."
            )
        lacking = f"In {name}, the reference bus {numbers[1][0]:.0f} has no generator in service"
        if not len(numbers[2]):
            raise InputError(f"{lacking}. Give it one.")
        warn(f"{lacking}, so bus {numbers[2][0]:.0f} is the reference.")
        reference[np.flatnonzero(held & within)[0]] = True
    return np.asarray(reference)


def _elements(bus: Floats, gen: Floats, held: Floats) -> tuple[Element, ...]:
    """Loads go by their bus's number, and generators by their row."""
    loads = (
        Element(f"load {number:.0f}", LOAD, row, complex(p, q), f"bus {number:.0f}", ("load",))
        for row, (number, p, q) in enumerate(bus[:, [BUS_I, PD, QD]])
    )
    generators = (
        Element(
            f"gen {row}",
            GENERATOR,
            int(place),
            complex(p, q * np.isnan(held[int(place)])),
            follows=("generation", "load"),
        )
        for row, (place, p, q, running) in enumerate(gen[:, [GEN_BUS, PG, QG, GEN_STATUS]], 1)
        if running
    )
    return (*loads, *generators)


def _taps(bus: Floats, branch: Floats) -> tuple[TapSettings, ...]:
    """Each off-nominal ratio. If there is none, each ratio of 1 between two voltage levels."""
    ratio, levels = branch[:, line.TAP], bus[branch[:, _ENDS].astype(int), BASE_KV]
    stated = (ratio != 0) & (branch[:, line.BR_STATUS] > 0)
    tapped = stated & (ratio != 1)
    tapped = tapped if tapped.any() else stated & (levels[:, 0] != levels[:, 1])
    return tuple(TapSettings((int(row) + 1,)) for row in np.flatnonzero(tapped))


def read_mat(path: Path) -> Mapping[str, Any]:
    from scipy.io import loadmat

    try:
        contents = loadmat(path, simplify_cells=True)
    except Exception as error:
        raise InputError(f"{path} cannot be read ({error}). Save it with MATLAB's -v7.") from None
    cases = [value for value in contents.values() if isinstance(value, dict) and "bus" in value]
    if len(cases) > 1:
        raise InputError(f"{path} holds several cases. Save the one to study by itself.")
    return dict(cases[0] if cases else contents)
