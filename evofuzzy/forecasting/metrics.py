"""How good forecasts are, and whether they are better than others."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import stdtr

from evofuzzy.arrays import Floats
from evofuzzy.forecasting.dataset import Dataset
from evofuzzy.forecasting.design import Design
from evofuzzy.forecasting.inputs.filled import fill_from_past
from evofuzzy.forecasting.model import column_names
from evofuzzy.forecasting.schedule import Daily, Rolling

BASELINES = {"same_time_yesterday": 1, "same_time_last_week": 7}


def errors(actual: Floats, forecast: Floats) -> dict[str, float]:
    """MAPE in percent, over the actuals that are not zero; RMSE; MAE."""
    error = np.abs(forecast - actual)
    relative = error[actual != 0] / np.abs(actual[actual != 0])
    return {
        "mape": 100 * float(relative.mean()) if len(relative) else np.nan,
        "rmse": float(np.sqrt((error**2).mean())),
        "mae": float(error.mean()),
    }


def pinball(actual: Floats, forecast: Floats, probability: float) -> float:
    """The mean loss of a forecast of that quantile."""
    excess = actual - forecast
    return float(np.maximum(probability * excess, (probability - 1) * excess).mean())


def diebold_mariano(losses: Floats, rival_losses: Floats, lag: int) -> dict[str, float]:
    """The `statistic`, negative if `losses` are smaller, and its two-sided `p_value`.

    Forecasts `lag` steps ahead overlap, so the variance sums autocovariances under a Bartlett window
    of twice that. The statistic has Harvey, Leybourne and Newbold's correction.
    """
    gaps, count = losses - rival_losses, len(losses)
    window = min(max(2 * lag, round(count ** (1 / 3))), count)
    centred = gaps - gaps.mean()
    spectrum = np.abs(np.fft.rfft(centred, 2 * count)) ** 2
    covariances = np.fft.irfft(spectrum)[:window] / count
    variance = 2 * covariances @ (1 - np.arange(window) / window) - covariances[0]
    if count <= 2 * lag or variance <= 0:
        return {"statistic": np.nan, "p_value": np.nan}
    correction = np.sqrt((count + 1 - 2 * lag + lag * (lag - 1) / count) / count)
    statistic = float(correction * gaps.mean() / np.sqrt(variance / count))
    return {"statistic": statistic, "p_value": float(2 * stdtr(count - 1, -abs(statistic)))}


def baselines(data: Dataset, schedule: Rolling | Daily) -> pd.DataFrame:
    """The naive forecasts. They go back as many whole days or weeks as the issue makes them."""
    rows, filled = np.arange(len(data)), fill_from_past(data.load, data.per_day)
    leads, naive = schedule.tested(data, rows).leads, {}
    for name, days in BASELINES.items():
        then = rows + -leads // (days * data.per_day) * days * data.per_day
        naive[name] = np.where(then >= 0, filled[then.clip(0)], np.nan)
    return pd.DataFrame(naive, data.times)


def by_lead(outcomes: pd.DataFrame, step: pd.Timedelta) -> list[dict[str, Any]]:
    """The errors at each `lead` among `outcomes`, which is given in hours."""
    return [
        {
            "hours": lead * step.total_seconds() / 3600,
            **errors(each["actual"].to_numpy(), each["forecast"].to_numpy()),
            "scored": len(each),
        }
        for lead, each in outcomes.dropna().groupby("lead")
    ]


def sum_ratio(outcomes: pd.DataFrame) -> float:
    """The forecasts' sum as a share of the actuals'; NaN where that is not clearly positive."""
    measured = outcomes.dropna(subset=["actual"])
    total = measured["actual"].sum()
    return (
        float(measured["forecast"].sum() / total)
        if total > measured["actual"].abs().sum() / 2
        else np.nan
    )


def trusted(tested: pd.DataFrame) -> pd.DataFrame:
    """The rows whose actual was measured, and is not suspect."""
    measured = tested.dropna(subset=["actual"])
    return measured[measured["suspect"] == ""] if "suspect" in measured else measured


def score(
    tested: pd.DataFrame, data: Dataset, training_rows: int, design: Design
) -> dict[str, Any]:
    """The figures of `metrics.json` for the trusted rows of `tested`.

    MASE is the MAE as a share of that of the first baseline on the first `training_rows` of `data`.
    """
    naive = baselines(data, design.schedule)
    unit = (naive.iloc[:, 0] - data.load).iloc[:training_rows].abs().mean() or np.nan
    everything = tested.dropna(subset=["actual"])
    tested = trusted(everything).join(naive)
    actual, forecast = tested["actual"].to_numpy(), tested["forecast"].to_numpy()

    def point(actual: Floats, forecast: Floats) -> dict[str, Any]:
        figures = errors(actual, forecast)
        return figures | {"mase": figures["mae"] / unit}

    rivals = {}
    for name in BASELINES:
        known = tested[name].notna().to_numpy()
        if known.any():
            seen, ours, theirs = actual[known], forecast[known], tested[name].to_numpy()[known]
            test = diebold_mariano(np.abs(ours - seen), np.abs(theirs - seen), design.lag)
            rivals[name] = point(seen, theirs) | {"diebold_mariano": test}
    intervals = _intervals(tested, design.settings.levels) if "lower" in tested else {}
    rest = {"sum_ratio": sum_ratio(tested), "scored": len(actual), "baselines": rivals}
    rest["suspect"] = {
        "actuals": len(everything) - len(tested),
        "with": point(everything["actual"].to_numpy(), everything["forecast"].to_numpy()),
        "without": point(actual, forecast),
    }
    return point(actual, forecast) | intervals | rest


def _intervals(tested: pd.DataFrame, levels: Sequence[float]) -> dict[str, Any]:
    actual, names = tested["actual"].to_numpy(), column_names(levels)
    losses, by_level = [pinball(actual, tested["forecast"].to_numpy(), 0.5)], {}
    for level, low, high in zip(levels, names[1::2], names[2::2]):
        lower, upper = tested[low].to_numpy(), tested[high].to_numpy()
        losses += [
            pinball(actual, lower, 0.5 - level / 200),
            pinball(actual, upper, 0.5 + level / 200),
        ]
        by_level[f"{level:g}"] = {
            "coverage": float(((lower <= actual) & (actual <= upper)).mean()),
            "width": float((upper - lower).mean()),
        }
    first = next(iter(by_level.values()))
    return {"coverage": first["coverage"], "pinball": float(np.mean(losses)), "intervals": by_level}
