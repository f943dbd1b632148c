import numpy as np
import pytest
from scipy.stats import norm

from evofuzzy import PublishedRegressor
from evofuzzy.models.published.time_series import (
    FuzzyTimeSeries,
    footprint,
    interval_of,
    moving_moments,
)

# The worked example of Roy and Mitra (2016): ISO New England on 1 January 2008.
LOAD, MEANS, DEVIATIONS = (
    np.array(text.split(), float)
    for text in (
        """12930 12311 11805 11629 11674 11972 12433 12744 13370 14246 15042 15672 16064 16053 15960
        16047 17033 18190 17964 17450 16708 15580 14186""",
        """12349 11915 11703 11758 12026 12383 12849 13453 14219 14987 15593 15930 16026 16020 16347
        17090 17729 17868 17374 16579 15491""",
        "460 289 74 152 312 317 389 616 682 583 420 182 46 42 486 875 500 309 515 768 1031",
    )
)


def test_moving_moments_are_the_papers():
    means, deviations = moving_moments(LOAD, 3)
    assert means == pytest.approx(MEANS, abs=1)
    assert deviations == pytest.approx(DEVIATIONS, abs=1)


def test_the_papers_last_hour_lies_in_the_second_interval():
    places = interval_of(LOAD, np.array([11629, 13816, 16003, 18190]))
    assert places.tolist() == [0] * 9 + [1] * 3 + [2, 2, 1] + [2] * 6 + [1, 1]


def test_a_footprint_bounds_its_normal_densities():
    points = np.linspace(11629, 18190, 400)
    densities = norm.pdf(points, MEANS[:8, None], DEVIATIONS[:8, None])
    expected = np.array([densities.min(axis=0), densities.max(axis=0)]) / densities.max()
    assert footprint(MEANS[:8], DEVIATIONS[:8], points) == pytest.approx(expected, abs=1e-12)


def test_inference_clips_each_consequent_and_weighs_its_centroid():
    footprints = [
        [[0.2, 0.2, 0.0, 0.0, 0.0], [1.0, 0.6, 0.2, 0.0, 0.0]],
        [[0.0, 0.0, 0.0, 0.4, 0.1], [0.0, 0.0, 0.2, 1.0, 0.8]],
    ]
    model = FuzzyTimeSeries([-2, 0, 2], footprints, [[0.25, 0.75], [0, 1]])
    # A change of -1 fires the first set with [0.2, 0.6]. The points are -2 to 2.
    stays, rises = (-2 * 0.8 - 0.8) / (0.8 + 0.8 + 0.2), (0.8 + 2 * 0.7) / (0.2 + 0.8 + 0.7)
    expected = 10 + 0.25 * stays + 0.75 * rises
    assert model.predict(np.array([[10.0, 11.0]])) == pytest.approx([expected])


@pytest.mark.parametrize(("combine", "after_a_rise"), [("expected", 1 / 3), ("probable", 0)])
def test_transitions_count_what_followed(combine, after_a_rise):
    series = np.cumsum([0, *[1, 1, 1, -1] * 5, 1])
    model = PublishedRegressor("time-series", {"intervals": 2, "window": 2, "combine": combine})
    model.fit(np.column_stack([series[1:-1], series[:-2]]), series[2:])
    expected = np.array([[0, 1], [after_a_rise, 1 - after_a_rise]])
    assert model.model_.transitions == pytest.approx(expected)
