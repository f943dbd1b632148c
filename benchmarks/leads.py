"""What a model loses by serving every lead, against one that is fitted for a single shorter horizon."""

from concurrent.futures import ProcessPoolExecutor

import pandas as pd

from benchmarks.peers import REGIONS, WITH_WEATHER, Dataset
from benchmarks.timing import Row
from evofuzzy import LoadForecaster

_ORIGINS = 600
_HOUR = pd.Timedelta(hours=1)
#: The lead, and the horizon of the longer model.
_CASES = {"1 h ahead, a day's model": ("1h", "24h"), "1 d ahead, a week's model": ("24h", "7d")}


def _excess_errors(dataset: Dataset) -> dict[str, float]:
    frame, first = dataset.read()
    load, weather = frame["load"], frame[list(dataset.exog)] if dataset.exog else None
    models = {
        horizon: LoadForecaster(horizon=horizon, holidays=dataset.holidays).fit(
            load[:first], weather
        )
        for horizon in ("1h", "24h", "7d")
    }
    usable = load[first:][: load.index[-1] - 168 * _HOUR]
    origins = usable.sample(_ORIGINS, random_state=0).index
    ahead = {h: [model.predict(load[:o], weather) for o in origins] for h, model in models.items()}

    def error(horizon: str, lead: str) -> float:
        times = origins + pd.Timedelta(lead)
        forecasts = [each.at[time, "forecast"] for each, time in zip(ahead[horizon], times)]
        return float((forecasts / load[times] - 1).abs().mean())

    return {
        case: 100 * (error(longer, lead) / error(lead, lead) - 1)
        for case, (lead, longer) in _CASES.items()
    }


def measure() -> list[Row]:
    datasets = [*REGIONS, *WITH_WEATHER]
    with ProcessPoolExecutor() as pool:
        table = pd.DataFrame(pool.map(_excess_errors, datasets), [each.name for each in datasets])
    table.loc["mean"] = table.mean()
    return [
        {"test": str(name), **{case: f"{value:+.1f} %" for case, value in figures.items()}}
        for name, figures in table.iterrows()
    ]
