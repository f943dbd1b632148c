"""Plants each kind of fault in real load, and compares the screen with leaving those readings blank."""

import warnings
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pandas as pd

from benchmarks.contests import read
from benchmarks.peers import REGIONS, WITH_WEATHER
from benchmarks.timing import Row
from evofuzzy import LoadForecaster
from evofuzzy.arrays import Floats

_TRIALS = 40
Random = np.random.Generator
#: New values, from the one before a fault and those that it replaces; and its most hours, or 0 for
#: one reading.
_FAULTS: dict[str, tuple[Callable[[float, Floats, Random], Floats | float], int]] = {
    "an outage as zeros": (lambda last, values, random: 0.0, 72),
    "an outage as noise": (
        lambda last, values, random: random.normal(0, last / 200, len(values)),
        72,
    ),
    "a stuck meter": (lambda last, values, random: last, 72),
    "a sentinel or an overflow": (
        lambda last, values, random: random.choice([-1, 999_999, 2**31 - 1]),
        0,
    ),
    "a spike of 2 to 5 times": (lambda last, values, random: values * random.uniform(2, 5), 0),
    "a half-reported newest interval": (
        lambda last, values, random: values * random.uniform(0.3, 0.6),
        0,
    ),
    "a change of unit": (lambda last, values, random: values * random.choice([1e-3, 1e3]), 72),
}


def _series() -> dict[str, tuple[pd.Series, str]]:
    """Each load, and its holidays."""
    loads = {
        each.name: (each.read()[0]["load"], each.holidays) for each in [*REGIONS, *WITH_WEATHER]
    }
    zones = read("fev_gfc12", "timestamp", "target")
    return loads | {
        "Poland": (read("europe_35", "time", "PL")["load"], "PL"),
        "a GEFCom zone": (zones["load"][zones["id"] == 1].astype(float), "US"),
        "a substation": (read("substation_demand", "datetime", "demand_MW")["load"], "GB-ENG"),
    }


def _trials(name: str, load: pd.Series, holidays: str) -> pd.DataFrame:
    day, random = pd.Timedelta(days=1) // (load.index[1] - load.index[0]), np.random.default_rng(0)
    first, trials = 3 * len(load) // 4, []
    with warnings.catch_warnings(action="ignore"):
        model = LoadForecaster(holidays=holidays).fit(load[:first])
    for kind, (fault, hours) in _FAULTS.items():
        for _ in range(_TRIALS):
            end = int(random.integers(first, len(load) - day))
            length = int(random.integers(day // 4, hours * day // 24)) if hours else 1
            # Half of the faults last up to the newest reading, and the others end in the last week.
            stop = end - int(random.integers(7 * day)) * (
                "newest" not in kind and random.random() < 0.5
            )
            rows, actual = slice(stop - length, stop), load[end : end + day]
            spoilt, blank = load[: end + day].copy(), load[: end + day].copy()
            spoilt.iloc[rows] = fault(load.iloc[rows.start - 1], load.to_numpy()[rows], random)
            blank.iloc[rows] = np.nan
            with warnings.catch_warnings(record=True, action="always") as caught:
                screened = model.predict(spoilt[:end])
            with warnings.catch_warnings(action="ignore"):
                kept = model.predict(spoilt[:end], suspect="keep")
                blanks = _after_blanks(model, blank[:end])
            forecasts = {"screened": screened, "blank": blanks, "kept": kept}
            errors = {
                k: (f["forecast"] - actual).abs().mean() / load.mean() for k, f in forecasts.items()
            }
            warned = any("suspect" in str(each.message) for each in caught or ())
            trials.append({"series": name, "fault": kind, "warned": warned, **errors})
    return pd.DataFrame(trials)


def _after_blanks(model: LoadForecaster, load: pd.Series) -> pd.DataFrame:
    """The forecast of the day after the last row, though the last rows may be empty."""
    fitted = model._model
    data = model._dataset(load, None)
    data = data.window(0, len(load) + fitted.design.lag + fitted.strategy.reach[1])
    pairs = fitted.design.schedule.following(data, len(load) - 1)
    return fitted.forecasts(
        *fitted.around(fitted.screened(data).known_at(len(load) - 1), pairs), ()
    )


def measure() -> list[Row]:
    series = _series()
    with ProcessPoolExecutor() as pool:
        trials = pd.concat(pool.map(_trials, series, *zip(*series.values())))
    rows = []
    for kind, own in trials.groupby("fault", sort=False):
        means = own.groupby("series")[["screened", "blank", "kept"]].mean()
        ratios = means.div(means["blank"], axis=0)
        rows.append(
            {
                "fault": str(kind),
                "warned": f"{own['warned'].sum()} of {len(own)}",
                "screened": f"{ratios['screened'].mean():.2f}",
                "on the worst series": f"{ratios['screened'].max():.2f}",
                "`--suspect keep`": f"{ratios['kept'].median():,.1f}",
            }
        )
    return rows
