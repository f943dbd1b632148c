"""Clusters of examples, each of which can become a rule.

Points are (rows, columns) in standard scores. A clustering labels each row from 0 up, or with -1
if it belongs to no cluster.
"""

import numpy as np
from scipy.spatial.distance import cdist

from evofuzzy.arrays import Floats, Integers

# Chiu's constants: how much farther a centre suppresses potential than it gathers it, and the
# shares of the first centre's potential above which a point is accepted and below which it is not.
_SQUASH = 1.5
_ACCEPT = 0.5
_REJECT = 0.15
_CORE_POINTS = 5


def subtractive_centres(points: Floats, radius: float) -> list[int]:
    """The rows that Chiu's subtractive clustering picks as centres, the densest first."""
    squares = cdist(points, points, "sqeuclidean") / radius**2
    potentials = np.exp(-4 * squares).sum(axis=1)
    highest = potentials.max()
    centres: list[int] = []
    while (share := potentials.max() / highest) >= _REJECT:
        row = int(potentials.argmax())
        if share > _ACCEPT or np.sqrt(squares[row, centres].min()) + share >= 1:
            centres.append(row)
            potentials -= potentials[row] * np.exp(-4 * squares[row] / _SQUASH**2)
        else:
            potentials[row] = 0.0
    return centres


def subtractive(points: Floats, level: float, most: int) -> Integers:
    """Each row's nearest centre. As `level` goes from 0 to 1, the radius grows from a quarter of
    the points' spread to twice it."""
    radius = 0.25 * 8**level * np.sqrt(points.shape[1])
    return np.asarray(cdist(points, points[subtractive_centres(points, radius)[:most]]).argmin(1))


def dbscan(points: Floats, level: float, most: int) -> Integers:
    """The `most` largest DBSCAN clusters. The share of core points rises with `level`, 0 to 1."""
    from sklearn.cluster import DBSCAN

    distances, core = cdist(points, points), min(_CORE_POINTS, len(points))
    reaches = np.partition(distances, core - 1, axis=1)[:, core - 1]
    radius = max(float(np.quantile(reaches, 0.05 + 0.9 * level)), 1e-9)
    labels = DBSCAN(radius, min_samples=core, metric="precomputed").fit_predict(distances)
    ranks = np.argsort(np.argsort(-np.bincount(labels[labels >= 0]), kind="stable"))
    return np.where((labels >= 0) & (ranks[labels] < most), ranks[labels], -1)


def silhouette(points: Floats, labels: Integers) -> float:
    """The mean silhouette, with 0 for a row in no cluster; -1 where it is not defined."""
    from sklearn.metrics import silhouette_score

    inside = labels >= 0
    if not 1 < len(np.unique(labels[inside])) < inside.sum():
        return -1.0
    return float(silhouette_score(points[inside], labels[inside]) * inside.mean())
