"""What looks wrong in a regular series: gaps, spikes and flat stretches. Nothing is changed."""

import numpy as np
import pandas as pd

_SPIKE_SIZE = 6
_FLAT_STEPS, _FLAT_TIME = 4, pd.Timedelta(hours=3)


def _stretches(marked: np.ndarray) -> np.ndarray:
    """Start and length of each run of True, shape (runs, 2)."""
    edges = np.flatnonzero(np.diff(marked, prepend=False, append=False)).reshape(-1, 2)
    return np.column_stack([edges[:, 0], edges[:, 1] - edges[:, 0]])


def _longest_first(stretches: np.ndarray) -> np.ndarray:
    return stretches[np.argsort(-stretches[:, 1], kind="stable")]


def find_gaps(values: np.ndarray) -> np.ndarray:
    """Start and length of each run of NaN, longest first."""
    return _longest_first(_stretches(np.isnan(values)))


def find_flats(values: np.ndarray, step: pd.Timedelta) -> np.ndarray:
    """Start and length of each run of one value over four steps and three hours, longest first."""
    stretches = _stretches(np.diff(values) == 0) + np.array([0, 1])
    return _longest_first(stretches[stretches[:, 1] >= max(_FLAT_STEPS, _FLAT_TIME / step)])


def find_spikes(values: np.ndarray) -> np.ndarray:
    """Positions of values far from the median of the five around them, farthest first.

    Far is six times the change from one step to the next that nine in ten changes stay below.
    """
    changes = np.abs(np.diff(values))
    changes = changes[changes > 0]
    if len(changes) < 10:
        return np.array([], int)
    medians = pd.Series(values).rolling(5, center=True, min_periods=3).median().to_numpy()
    distances = np.abs(values - medians)
    spikes = np.flatnonzero(distances > _SPIKE_SIZE * np.quantile(changes, 0.9))
    return spikes[np.argsort(-distances[spikes], kind="stable")]
