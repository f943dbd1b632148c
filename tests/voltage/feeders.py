"""Small networks and profiles whose answers are known."""

import warnings

import numpy as np
import pandas as pd

from evofuzzy import EvofuzzyWarning, compare_controllers
from evofuzzy.voltage.studies.preparation import SECTIONS, prepare

SLACK = [1, 0, 0, 99, -99, 1, 10, 1, 99, 0]
TRANSFORMER, LINE = (
    [1, 2, 0.005, 0.08, 0, 0, 0, 0, 1.01, 0, 1],
    [2, 3, 0.1, 0.1, 0, 0, 0, 0, 0, 0, 1],
)


def feeder(p=4.0, q=1.5, branches=(TRANSFORMER, LINE), generators=(), buses=3):
    """A transformer and a line, with the load at bus 3. By PYPOWER, that is at 0.91257 p.u."""
    bus = np.tile([0, 1, 0, 0, 0, 0, 1, 1, 0, 11, 1, 1.06, 0.94], (buses, 1))
    bus[:, 0], bus[0, 1], bus[0, 9], bus[2, 2:4] = range(1, buses + 1), 3, 33, (p, q)
    tables = {"gen": [SLACK, *generators], "branch": branches}
    return {
        "baseMVA": 10,
        "bus": bus,
        **{key: np.array(rows, float) for key, rows in tables.items()},
    }


def changed(row, **columns):
    places = {"r": 2, "x": 3, "rating": 5, "ratio": 8, "shift": 9, "status": 10}
    return [
        next((v for k, v in columns.items() if places[k] == n), old) for n, old in enumerate(row)
    ]


def half_hours(**columns):
    frame = pd.DataFrame(columns or {"load": [1.0] * 4})
    return frame.set_axis(
        pd.date_range("2024-06-01", periods=len(frame), freq="30min", name="time")
    )


def compared(network, profiles=None, controllers="none", **settings):
    """Without the warnings, which are kept in `cautions`."""
    with warnings.catch_warnings(action="ignore", category=EvofuzzyWarning):
        return compare_controllers(network, profiles, controllers=controllers, **settings)


def prepared(frame=None, given=None, seed=0, **tables):
    sections = {name: kind.from_mapping(tables.get(name, {})) for name, kind in SECTIONS.items()}
    return prepare(sections, seed, given, frame)
