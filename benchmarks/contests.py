"""Public forecasting contests, scored through `LoadForecaster` on data that is cut at each issue.

`python -m benchmarks.contests TASK ...` scores only some of them.
"""

import sys
import warnings
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import Executor, ProcessPoolExecutor
from dataclasses import dataclass
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.peers import DATA
from benchmarks.timing import Row, markdown
from evofuzzy import LoadForecaster

DAY, HOUR = pd.Timedelta(days=1), pd.Timedelta(hours=1)
#: The origin, and the first and last time that a contest scores from it.
Window = tuple[pd.Timestamp, pd.Timestamp, pd.Timestamp]


def read(name: str, time: str, load: str = "load") -> pd.DataFrame:
    frame = pd.read_csv(DATA / "contests" / f"{name}.csv.gz", index_col=time, parse_dates=True)
    return frame.rename(columns={load: "load"})


def known_at(frame: pd.DataFrame, window: Window, ahead: Sequence[str]) -> pd.DataFrame:
    """Everything up to the origin, and the columns that are known `ahead` to the window's end."""
    known = frame[: window[2]].astype(float)
    known.loc[known.index > window[0], known.columns.difference(ahead)] = np.nan
    return known


def forecasts(frame: pd.DataFrame, settings: dict[str, Any], windows: list[Window]) -> pd.DataFrame:
    """One fit at the first origin, and its forecast of each window, beside the `actual` load.

    A window whose origin lies in a gap of the load is left out.
    """
    warnings.simplefilter("ignore")
    model = LoadForecaster(**settings).fit(frame[: windows[0][0]])
    ahead = [*settings.get("exog", ()), *{settings["holidays"]}.intersection(frame)]
    parts = []
    for window in windows:
        if not np.isnan(frame.at[window[0], "load"]):
            forecast = model.predict(known_at(frame, window, ahead))
            parts.append(forecast.loc[frame[window[1] : window[2]].index].assign(origin=window[0]))
    return pd.concat(parts).assign(actual=frame["load"])


def refitted(
    pool: Executor, frame: pd.DataFrame, settings: dict[str, Any], groups: Iterable[list[Window]]
) -> pd.DataFrame:
    """`forecasts` with a fit for each group of windows."""
    return pd.concat(pool.map(partial(forecasts, frame, settings), groups))


def daily(days: pd.DatetimeIndex, hour: int) -> list[Window]:
    """Each day, from that hour of the day before."""
    return [(day - DAY + hour * HOUR, day, day + 23 * HOUR) for day in days]


def mape(scored: pd.DataFrame, column: str = "forecast") -> float:
    return 100 * float((scored[column] / scored["actual"] - 1).abs().mean())


def pinball(scored: pd.DataFrame, levels: Sequence[int]) -> pd.Series:
    """Each row's mean loss over the median and both bounds of each level."""
    quantiles = {0.5: scored["forecast"]}
    for level in levels:
        suffix = "" if level == levels[0] else f"_{level}"
        quantiles[0.5 - level / 200] = scored[f"lower{suffix}"]
        quantiles[0.5 + level / 200] = scored[f"upper{suffix}"]
    excess = pd.DataFrame(quantiles).rsub(scored["actual"], axis=0)
    return (excess * (excess.columns.to_numpy() - (excess < 0))).mean(axis=1)


def post_covid(pool: Executor, holidays: str | None = "BH") -> float:
    frame = read("post_covid", "Time", "Load")[["load", "FTemperature", "Temperature", "BH"]]
    settings = {"issue_at": "07:00", "exog": ["FTemperature"], "observed": ["Temperature"]}
    windows = daily(pd.date_range("2021-01-18", "2021-02-16"), 7)
    weeks = [windows[first : first + 7] for first in range(0, len(windows), 7)]
    scored = refitted(pool, frame, {**settings, "holidays": holidays}, weeks)
    return float((scored["forecast"] - scored["actual"]).abs().mean(skipna=False))


def post_covid_benchmark(_: Executor) -> float:
    """The contest's own naive forecast, which checks this scorer against the published one."""
    load = read("post_covid", "Time", "Load")["load"]
    actual = load["2021-01-18":"2021-02-16"]
    back = np.array([3, 4, 2, 2, 2, 7, 7])[actual.index.day_of_week]
    return float(np.abs(load[actual.index - back * DAY].to_numpy() - actual).mean())


def isone(_: Executor) -> float:
    settings = {"issue_at": "23:00", "exog": ["temperature"], "holidays": "US"}
    windows = daily(pd.date_range("2005-12-31", periods=365), 23)
    return mape(forecasts(read("isone_2003_2014", "time"), settings, windows))


def _country(load: pd.Series) -> float:
    days = pd.date_range("2018-01-01", "2018-12-31")
    settings = {"issue_at": "23:00", "holidays": str(load.name)}
    return mape(forecasts(load.to_frame("load"), settings, daily(days, 23)))


def europe(pool: Executor) -> float:
    frame = read("europe_35", "time")
    return float(np.mean(list(pool.map(_country, (frame[name] for name in frame)))))


def france(pool: Executor) -> float:
    frame = read("france", "time_utc").tz_localize("UTC")
    settings = {"issue_at": "09:00", "exog": ["temperature_10city_mean"], "holidays": "FR"}
    days = pd.date_range("2024-01-01", "2024-12-31", tz="UTC")
    quarters = [daily(days[days.quarter == quarter], 9) for quarter in (1, 2, 3, 4)]
    scored = refitted(pool, frame.drop(columns="rte_day_ahead"), settings, quarters)
    scored = scored.assign(operator=frame["rte_day_ahead"]).dropna(subset="operator")
    return mape(scored) / mape(scored, "operator")


def _scaled_quantile_loss(count: int, frame: pd.DataFrame) -> float:
    frame, levels = frame[["load", "airtemperature"]], (80, 60, 40, 20)
    origins = frame.index[-1] - 7 * DAY * np.arange(count, 0, -1)
    windows = [(origin, origin + HOUR, origin + 7 * DAY) for origin in origins]
    settings = {"horizon": "7d", "exog": ["airtemperature"], "holidays": "US", "levels": levels}
    scored = forecasts(frame, settings, windows)
    losses = pinball(scored, levels).groupby(scored["origin"]).mean()
    scales = frame["load"].diff(24).abs().expanding().mean()[origins]
    return float((2 * losses / scales).mean(skipna=False))


def fev_gfc14(_: Executor) -> float:
    return _scaled_quantile_loss(20, read("fev_gfc14", "timestamp", "target"))


def fev_gfc12(pool: Executor) -> float:
    zones = (zone for _, zone in read("fev_gfc12", "timestamp", "target").groupby("id"))
    return float(np.mean(list(pool.map(partial(_scaled_quantile_loss, 10), zones))))


def gefcom2014(pool: Executor) -> float:
    frame, levels = read("gefcom2014", "hour_ending", "LOAD"), tuple(range(98, 0, -2))
    settings = {"horizon": "31d", "holidays": "US", "observed": list(frame.columns.drop("load"))}
    starts = pd.date_range("2011-01-01", "2012-01-01", freq="MS")
    months = [[(start, start + HOUR, end)] for start, end in pairwise(starts)]
    scored = refitted(pool, frame, settings | {"levels": levels}, months)
    return float(pinball(scored, levels).groupby(scored["origin"]).mean().mean(skipna=False))


@dataclass(frozen=True)
class Contest:
    score: Callable[[Executor], float]
    metric: str
    digits: int
    published: str
    caveat: str


CONTESTS = {
    "post_covid": Contest(
        post_covid,
        "MAE (kW)",
        0,
        "the winner 10,844; then 11,849, 11,890 and 12,280; WeaKL, later, 9,920",
        "Thirty days is a small sample. The holiday column was not in the official files.",
    ),
    "post_covid, no holidays": Contest(
        partial(post_covid, holidays=None), "MAE (kW)", 0, "the same", "The official files alone."
    ),
    "post_covid, its benchmark": Contest(
        post_covid_benchmark, "MAE (kW)", 0, "15,515", "Not our model: this checks the scorer."
    ),
    "isone_2003_2014": Contest(
        isone,
        "MAPE (%)",
        3,
        "ResNetPlus 1.563",
        "Observed temperature. The authors' larger ensemble is probably better than this figure.",
    ),
    "europe_35": Contest(
        europe, "MAPE (%)", 3, "last week's load 5.08", "No contestant's score is confirmed."
    ),
    "france": Contest(
        france,
        "share of RTE's MAPE",
        3,
        "RTE 1",
        "Our temperature is probably nearer to observed than RTE's, whose issue time is unknown.",
    ),
    "fev_gfc14": Contest(
        fev_gfc14,
        "scaled quantile loss",
        3,
        "TiRex-2 0.368; TabPFN-TS-3 0.426; Chronos-2 0.430",
        "Those models are not trained on the series, and ours is.",
    ),
    "fev_gfc12": Contest(
        fev_gfc12,
        "scaled quantile loss",
        3,
        "TabPFN-TS-3 0.614; Chronos-2 0.649; TiRex-2 0.896",
        "The same. Which station belongs to which zone is inferred.",
    ),
    "gefcom2014": Contest(
        gefcom2014,
        "pinball loss",
        3,
        "Adada 7.454; Tololo, the winner, 7.505; OxMath 7.829; Xie 7.956",
        "Like the teams, we draw the temperatures from past years.",
    ),
}


def measure(names: Sequence[str] = tuple(CONTESTS)) -> list[Row]:
    with ProcessPoolExecutor() as pool:
        return [
            {
                "task": name,
                "score": CONTESTS[name].metric,
                "evofuzzy": f"{CONTESTS[name].score(pool):,.{CONTESTS[name].digits}f}",
                "published": CONTESTS[name].published,
                "caveat": CONTESTS[name].caveat,
            }
            for name in names
        ]


if __name__ == "__main__":
    print(markdown(measure(sys.argv[1:] or tuple(CONTESTS))))
