"""A network in MATPOWER's layout, from a PYPOWER case or a file."""

import pkgutil
import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pypower
from pypower.idx_brch import BR_R, BR_STATUS, BR_X, F_BUS, T_BUS
from pypower.idx_bus import BUS_I, BUS_TYPE, NONE, REF
from pypower.idx_gen import GEN_BUS, GEN_STATUS, PG, QG, VG
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from evofuzzy.arrays import Floats
from evofuzzy.errors import InputError, suggest
from evofuzzy.series.reading.files import decode_text
from evofuzzy.voltage.matlab import read_fields

_LARGEST_FILE = 64 * 2**20
_MOST_BUSES = 20_000
# The columns that a file must have, and those that PYPOWER expects.
_WIDTHS = {"bus": (13, 13), "gen": (10, 21), "branch": (11, 13)}


@dataclass(frozen=True)
class Network:
    """Buses are numbered 0, 1, ... in all three tables; `numbers` has the case's own numbers.

    Isolated buses are left out. Every branch keeps its row, whether it is in service or not.
    """

    base_mva: float
    bus: Floats
    gen: Floats
    branch: Floats
    numbers: tuple[int, ...]

    def position(self, number: int, key: str) -> int:
        """The row of the bus that the setting `key` names."""
        if number not in self.numbers:
            raise InputError(f"{key} names bus {number}, which the network does not have.")
        return self.numbers.index(number)

    @classmethod
    def of(cls, case: Mapping[str, Any], name: str) -> "Network":
        bus, gen, branch = (_table(case, key, name) for key in _WIDTHS)
        if len(bus) > _MOST_BUSES:
            raise InputError(f"{name} has {len(bus):,} buses, and the limit is {_MOST_BUSES:,}.")
        if len(set(bus[:, BUS_I])) < len(bus):
            raise InputError(f"{name} gives two buses the same number.")
        if np.size(case.get("dcline", ())):
            raise InputError(f"{name} has DC lines, which are not supported.")
        known, bus = set(bus[:, BUS_I]), bus[bus[:, BUS_TYPE] != NONE]
        numbers = tuple(int(number) for number in bus[:, BUS_I])
        rows = dict(zip(numbers, range(len(bus))))
        for table, columns, status in (
            (gen, [GEN_BUS], GEN_STATUS),
            (branch, [F_BUS, T_BUS], BR_STATUS),
        ):
            if unknown := set(table[:, columns].ravel()) - known:
                raise InputError(f"{name} refers to bus {min(unknown):g}, which it does not list.")
            table[:, status] = (table[:, status] > 0) & np.isin(table[:, columns], numbers).all(
                axis=1
            )
            table[:, columns] = [
                [rows.get(int(end), 0) for end in ends] for ends in table[:, columns]
            ]
        bus[:, BUS_I] = range(len(bus))
        try:
            base = float(np.asarray(case["baseMVA"], float).item())
        except (KeyError, ValueError):
            base = 0.0
        if not 0 < base < np.inf:
            raise InputError(f"{name} needs a positive baseMVA.")
        network = cls(base, bus, gen[gen[:, GEN_STATUS] > 0], branch, numbers)
        network._check_solvable(name)
        return network

    def _check_solvable(self, name: str) -> None:
        live = self.branch[self.branch[:, BR_STATUS] > 0]
        used = self.bus[:, :9], self.gen[:, [PG, QG, VG]], live[:, [2, 3, 4, 8, 9]]
        if not all(np.isfinite(part).all() for part in used):
            raise InputError(f"{name} has a load, an output or an impedance that is not a number.")
        if ((live[:, BR_R] == 0) & (live[:, BR_X] == 0)).any():
            raise InputError(f"{name} has a branch with no impedance. Give it a small one.")
        ends = live[:, F_BUS].astype(int), live[:, T_BUS].astype(int)
        links = coo_array((np.ones(len(live)), ends), shape=(len(self.bus),) * 2)
        islands = connected_components(links, directed=False)[1]
        slack = (self.bus[:, BUS_TYPE] == REF) & np.isin(self.bus[:, BUS_I], self.gen[:, GEN_BUS])
        if len(cut_off := np.flatnonzero(~np.isin(islands, islands[slack]))):
            raise InputError(
                f"In {name}, bus {self.numbers[cut_off[0]]} is connected to no reference bus with a "
                "generator. Connect it, or give it type 4."
            )


def _table(case: Mapping[str, Any], key: str, name: str) -> Floats:
    needed, full = _WIDTHS[key]
    try:
        table = np.array(case[key], float, ndmin=2)
    except (KeyError, ValueError, TypeError):
        raise InputError(
            f"{name} has no {key} matrix. It must be a version 2 MATPOWER case."
        ) from None
    if table.shape[1] < needed:
        raise InputError(f"In {name}, {key} has {table.shape[1]} columns, and needs {needed}.")
    return np.pad(table[:, :full], [(0, 0), (0, max(full - table.shape[1], 0))])


def load_network(name: str, also: tuple[str, ...] = ()) -> Network:
    """A file, or a PYPOWER case by name. `also` lists other names to offer if it is neither."""
    path = Path(name)
    if path.is_file():
        if path.stat().st_size > _LARGEST_FILE:
            raise InputError(f"{name} is over {_LARGEST_FILE >> 20} MiB. Is it the right file?")
        data = path.read_bytes()
        binary = data.startswith(b"MATLAB ") or path.suffix.lower() == ".mat"
        return Network.of(
            _read_mat(path) if binary else read_fields(decode_text(data, name), name), name
        )
    cases = [m.name for m in pkgutil.iter_modules(pypower.__path__) if re.match(r"case\d", m.name)]
    if name not in cases:
        raise InputError(
            f"{name} is no file and no known network. {suggest(name, [*also, *cases])}"
        )
    return Network.of(pkgutil.resolve_name(f"pypower.{name}:{name}")(), name)


def _read_mat(path: Path) -> Mapping[str, Any]:
    from scipy.io import loadmat

    try:
        contents = loadmat(path, simplify_cells=True)
    except Exception as error:
        raise InputError(f"{path} cannot be read ({error}). Save it with MATLAB's -v7.") from None
    cases = [value for value in contents.values() if isinstance(value, dict) and "bus" in value]
    if len(cases) > 1:
        raise InputError(f"{path} holds several cases. Save the one to study by itself.")
    return dict(cases[0] if cases else contents)
