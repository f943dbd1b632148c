import numpy as np
import pandas as pd

from evofuzzy.series.reading.quality import find_flats, find_gaps, find_spikes


def daily_cycle():
    noise = np.random.default_rng(0).normal(0, 5, 500)
    return 1000 + 200 * np.sin(np.arange(500) * np.pi / 12) + noise


def test_a_sound_series_has_no_findings():
    load = daily_cycle()
    assert len(find_gaps(load)) == len(find_spikes(load)) == 0
    assert len(find_flats(load, pd.Timedelta("1h"))) == 0


def test_planted_faults_are_found_worst_first():
    load = daily_cycle()
    load[[0, 40, 41, 42]] = np.nan
    load[100], load[200] = 0, 9000
    load[300:306] = load[300]
    assert find_gaps(load).tolist() == [[40, 3], [0, 1]]
    assert find_spikes(load).tolist() == [200, 100]
    assert find_flats(load, pd.Timedelta("1h")).tolist() == [[300, 6]]
    assert len(find_flats(load, pd.Timedelta("5min"))) == 0
