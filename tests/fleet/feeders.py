"""A synthetic fleet, with one of each kind of trouble."""

import numpy as np
import pandas as pd

from evofuzzy.series.generated import synthetic_load

HOSTILE = '../=<img src=x onerror=alert(1)>, "ü"'
SOUND = ["007", "NA", HOSTILE]
QUICK = {"population": 2, "generations": 0}
FLAGS = ["--each", "feeder", "--group", "area", "--population", 2, "--generations", 0]
TEST_FROM = "2023-04-10"
DAYS = 120


def feeders(days=DAYS):
    """`007` and `NA` share most of their noise."""
    loads = [synthetic_load(190, "1h", seed=seed)["load"][: 24 * days] for seed in range(4)]
    series = {
        "007": ("north", loads[0]),
        "NA": ("north", 0.4 * loads[0] + 0.1 * loads[1]),
        HOSTILE: ("south", loads[2]),
        "young": ("east", loads[3]["2023-03-20":]),
        "newborn": ("east", loads[1][24 * (DAYS - 3) :]),
        "dead": ("east", loads[0] * np.nan),
    }
    frames = (own.to_frame().assign(feeder=n, area=area) for n, (area, own) in series.items())
    return pd.concat(frames).rename_axis("time")


def write_feeders(path, frame=None):
    (feeders() if frame is None else frame).to_csv(path)
    return path


def read(path):
    """With the names as they were before a spreadsheet was kept from running them."""
    table = pd.read_csv(path, dtype={"series": str}, keep_default_na=False, na_values=[""])
    return table.assign(series=table["series"].str.removeprefix("'"))
