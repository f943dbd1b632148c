import numpy as np
import pytest
from sklearn.metrics import adjusted_rand_score

from evofuzzy.fuzzy import clustering

BLOB = np.repeat([0, 1, 2], [60, 50, 40])
POINTS = np.array([[-2, 0], [2, 0], [0, 3]])[BLOB] + np.random.default_rng(0).normal(
    0, 0.2, (150, 2)
)


def test_subtractive_centres_are_one_from_each_blob_the_densest_first():
    assert BLOB[clustering.subtractive_centres(POINTS, 1.5)].tolist() == [0, 1, 2]


@pytest.mark.parametrize("cluster", [clustering.subtractive, clustering.dbscan])
def test_the_best_silhouette_recovers_the_blobs(cluster):
    tried = [cluster(POINTS, level, 16) for level in np.linspace(0, 1, 5)]
    best = max(tried, key=lambda labels: clustering.silhouette(POINTS, labels))
    assert adjusted_rand_score(BLOB, best) > 0.95


def test_dbscan_keeps_the_largest_clusters():
    labels = clustering.dbscan(POINTS, 1.0, 2)
    assert [np.median(labels[blob == BLOB]) for blob in range(3)] == [0, 1, -1]
