"""A network as the power flow needs it, whichever file it came from."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from evofuzzy.arrays import Flags, Floats, Integers, Phasors
from evofuzzy.errors import InputError
from evofuzzy.voltage.settings import TapSettings

MOST_BUSES = 20_000
#: A plant is a generator behind an inverter. Its output can be curtailed.
LOAD, PLANT, STORE, GENERATOR = "load", "plant", "store", "generator"


class Element(NamedTuple):
    """Something that draws or gives `power`, in MVA. Loads and stores count what they draw.

    It follows the first profile that is called by its `key`, such as "load 3", by its `name`, or by
    one of `follows`. Where the network has profiles of its own, `own` names those of its P and Q.
    """

    key: str
    kind: str
    bus: int
    power: complex
    name: str = ""
    follows: tuple[str, ...] = ()
    own: tuple[str, str] = ("", "")


class Capacitor(NamedTuple):
    """Each stage adds `admittance`. It can lose `lowest` stages, or gain up to `highest`."""

    key: str
    bus: int
    admittance: complex
    lowest: int
    highest: int


@dataclass(frozen=True)
class Branches:
    """Each is a pi section between two ideal transformers. Pairs are (2, branches): from, then to.

    `series` admittances are 0 out of service. The from-end has the fixed complex ratio `turns`, and
    the `tapped_end` also has the tap's ratio, which is `ratios` in the file. `ratings` are in p.u.
    of current or of power, and infinite where there is none. A branch is overloaded beyond the share
    `most_loading` of its rating. Where the file numbers a tap's positions,
    `numbering` has the number at ratio 1, and the change of ratio from one to the next.
    """

    keys: tuple[str, ...]
    names: tuple[str, ...]
    ends: Integers
    series: Phasors
    charging: Phasors
    turns: Phasors
    ratios: Floats
    tapped_end: Integers
    ratings: Floats
    rated_by_current: bool
    most_loading: Floats
    numbering: Mapping[int, tuple[float, float]]

    def label(self, row: int) -> str:
        return _labelled(self.keys[row], self.names[row])


@dataclass(frozen=True)
class Network:
    """Buses are rows 0, 1, ..., and electrical values are in p.u. of `base_mva`.

    `rows` has the row of each bus number in the file. Buses that a closed switch joins share one,
    and a row without a number, such as the open end of a line, is held to no limit.
    `held` has the voltages that generators hold, and NaN elsewhere. `limits` and `reactive_limits`
    are (2, buses). `dependence` has the shares of P + jQ that are constant current and constant
    impedance. `start` is the file's guess at the solution.
    """

    base_mva: float
    rows: Mapping[int, int]
    names: Mapping[int, str]
    kilovolts: Floats
    shunts: Phasors
    start: Phasors
    held: Floats
    reference: Flags
    limits: Floats
    reactive_limits: Floats
    branches: Branches
    elements: tuple[Element, ...]
    taps: tuple[TapSettings, ...]
    capacitors: tuple[Capacitor, ...] = ()
    dependence: Phasors | None = None
    profiles: pd.DataFrame | None = None
    own_limits_apply: bool = False

    @property
    def size(self) -> int:
        return len(self.held)

    @cached_property
    def numbers(self) -> dict[int, int]:
        """The first bus number of each row that has one."""
        return {row: number for number, row in reversed(list(self.rows.items()))}

    def label(self, row: int) -> str:
        if (number := self.numbers.get(row)) is None:
            touching = np.flatnonzero((self.branches.ends == row).any(axis=0))
            return f"the end of {self.branches.label(touching[0])}"
        return _labelled(f"bus {number}", self.names.get(number, ""))

    def position(self, number: int, key: str) -> int:
        """The row of the bus that the setting `key` names."""
        if number not in self.rows:
            raise InputError(f"{key} names bus {number}, which the network does not have.")
        return self.rows[number]


def _labelled(key: str, name: str) -> str:
    return f"{key} ({name})" if name else key


def refuse_size(buses: int, name: str) -> None:
    if buses > MOST_BUSES:
        raise InputError(f"{name} has {buses:,} buses, and the limit is {MOST_BUSES:,}.")
