"""Two synthetic networks, built to the thesis's description of the AuRA-NMS ones.

Those models are not public. These share their size, voltage levels and devices, and nothing more.
"""

from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np
from pypower.idx_bus import BUS_I, BUS_TYPE, PD, QD, REF

from evofuzzy.voltage.networks.matpower import from_case
from evofuzzy.voltage.networks.network import Network
from evofuzzy.voltage.settings import TapSettings

# Bus and MW. The first two are hydro plants.
MESHED_GENERATORS = (
    (11, 20),
    (17, 20),
    (32, 2),
    (33, 3),
    (34, 10),
    (35, 15),
    (36, 15),
    (37, 20),
    (38, 20),
    (39, 25),
)
RADIAL_GENERATORS = ((13, 1.5), (21, 1.5))


def _network(
    loads: dict[int, float], branches: list[tuple[int, int, float, float, float]]
) -> Network:
    """Forty buses, with the grid at bus 1. A branch is its ends, r, x, and ratio or 0."""
    bus = np.tile([0, 1, 0, 0, 0, 0, 1, 1, 0, 1, 1, 1.1, 0.9], (40, 1))
    bus[:, BUS_I], bus[0, BUS_TYPE] = range(1, 41), REF
    bus[:, PD] = [loads.get(number, 0) for number in range(1, 41)]
    bus[:, QD] = 0.3 * bus[:, PD]
    case: dict[str, Any] = {
        "baseMVA": 100.0,
        "bus": bus,
        "gen": [[1, 0, 0, 999, -999, 1.0, 100, 1, 999, -999]],
        "branch": [[a, b, r, x, 0, 0, 0, 0, ratio, 0, 1] for a, b, r, x, ratio in branches],
    }
    taps = tuple(TapSettings((row,)) for row, branch in enumerate(branches, 1) if branch[-1])
    return replace(from_case(case, "a stand-in"), taps=taps)


def meshed_33kv() -> Network:
    """Three 132 kV substations feed a meshed 33 kV ring with 10 loads and 8 wind farms.

    Its 19 tap changers are the 3 grid transformers, 10 primary ones, and 6 at wind farms.
    """
    ring = [*range(5, 22), 40]
    primaries = dict(zip(range(22, 32), (6, 7, 9, 10, 12, 14, 15, 18, 20, 40)))
    farms = dict(zip(range(32, 40), (8, 19, 13, 9, 21, 16, 6, 12)))
    branches = [(1, bus, 0.006, 0.02, 0.0) for bus in (2, 3, 4)]
    branches += [(2, 5, 0.004, 0.1, 1.0), (3, 11, 0.004, 0.1, 1.0), (4, 17, 0.004, 0.1, 1.0)]
    branches += [(a, b, 0.05, 0.08, 0.0) for a, b in zip(ring, ring[1:] + ring[:1])]
    branches += [(8, 14, 0.14, 0.2, 0.0), (13, 20, 0.14, 0.2, 0.0)]
    branches += [(feed, bus, 0.035, 0.7, 1.0) for bus, feed in primaries.items()]
    branches += [(feed, bus, 0.03, 0.2, float(bus > 33)) for bus, feed in farms.items()]
    return _network(dict(zip(primaries, (14, 11, 16, 9, 13, 17, 12, 15, 10, 14))), branches)


def radial_11kv() -> Network:
    """Three parallel transformers feed two 11 kV feeders of 19 buses; the first has the generators."""
    branches = [(1, 2, 0.05, 1.0, 1.0)] * 3
    for first, resistance in (3, 0.085), (22, 0.075):
        ends = [2, *range(first, first + 19)]
        branches += [(a, b, resistance, 0.6 * resistance, 0.0) for a, b in pairwise(ends)]
    return _network({bus: 0.22 if bus < 22 else 0.34 for bus in range(4, 41, 2)}, branches)
