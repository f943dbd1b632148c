"""What a feature selector provides."""

import hashlib
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from evofuzzy.arrays import Floats
from evofuzzy.search.protocol import Plan
from evofuzzy.settings import Settings


@dataclass(frozen=True)
class Selector:
    """`select(X, y, settings)` returns a plan for the chosen columns, the most useful first.

    There is no seed: a selection depends on the data and the settings alone, so all the trials of
    a sweep share it.
    """

    settings: type[Settings]
    select: Callable[[Floats, Floats, Any], Plan[list[int]]]


def shared_name(selector: str, X: Floats, y: Floats, settings: Settings) -> str:
    """A name for a shared stage, which differs if the data or the settings do."""
    digest = hashlib.sha256(repr((X.shape, settings.to_mapping())).encode())
    for array in X, y:
        digest.update(np.ascontiguousarray(array, float).data)
    return f"select-{selector}-{digest.hexdigest()[:16]}"


def informative_columns(X: Floats) -> list[int]:
    """The columns that are neither constant nor copies of earlier ones; failing those, the first."""
    varying = np.flatnonzero(np.ptp(X, axis=0)).tolist()
    return sorted({X[:, index].tobytes(): index for index in reversed(varying)}.values()) or [0]


def _keep_all(X: Floats, y: Floats, settings: Settings) -> Plan[list[int]]:
    yield {}
    return list(range(X.shape[1]))


KEEP_ALL = Selector(Settings, _keep_all)
