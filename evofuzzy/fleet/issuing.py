"""The plan that forecasts every series of a fleet, all from one time."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from evofuzzy.errors import InputError
from evofuzzy.fleet import fallback, totals
from evofuzzy.fleet.members import BORROWED, FAILED, FALLBACK, MODEL, contained
from evofuzzy.fleet.parts import Index, shared_out
from evofuzzy.fleet.shelves import Shelf
from evofuzzy.fleet.sources import Source
from evofuzzy.forecasting.dataset import Dataset
from evofuzzy.forecasting.model import column_names
from evofuzzy.forecasting.readiness import warn
from evofuzzy.forecasting.schedule import schedule_of
from evofuzzy.forecasting.screened import Screened
from evofuzzy.forecasting.settings import ForecastSettings
from evofuzzy.search.protocol import Plan, Task, gather

WHOLE, PARTIAL = "whole", "partial"
_SERIES_A_TASK = 25
_LATEST_DAYS = 21


@dataclass(frozen=True)
class Request:
    """What overrules the settings of the fit."""

    levels: Sequence[float] | None = None
    issue_at: str | None = None
    suspect: str | None = None


@dataclass(frozen=True)
class Issue:
    """`forecasts` by time, with their `series` and `source`; and a line about each series."""

    forecasts: pd.DataFrame
    lines: list[dict[str, Any]]
    end: pd.Timestamp | None

    @property
    def summary(self) -> dict[str, Any]:
        """`status` is whole if every series has its model's forecast, and failed if none has any."""
        counts = Counter(line["source"] for line in self.lines)
        sound = counts[MODEL] + counts[BORROWED]
        status = (
            WHOLE if sound == len(self.lines) else PARTIAL if sound + counts[FALLBACK] else FAILED
        )
        return {
            "status": status,
            "newest_load": self.end and self.end.isoformat(),
            "series": len(self.lines),
            **{source: counts[source] for source in (MODEL, BORROWED, FALLBACK, FAILED)},
            "problems": [line for line in self.lines if line["cause"] or line["notes"]],
        }


def issue_fleet(source: Source, index: Index, shelf: Shelf, request: Request) -> Plan[Issue]:
    """The time is that at which most series' loads end. The others are then forecast again from it."""
    ForecastSettings.from_mapping({k: v for k, v in vars(request).items() if v is not None})
    names = sorted({*source.names, *index.records})
    results = yield from _forecast("forecast", names, source, index, shelf, request, None)
    ends = {name: end for name, (_, end, _) in results.items() if end is not None}
    counts = Counter(ends.values())
    end = max(counts, key=lambda each: (counts[each], each.value), default=None)
    if others := [name for name in ends if ends[name] != end]:
        results |= yield from _forecast("laggards", others, source, index, shelf, request, end)
    lines = [line for line, _, _ in results.values()]
    tables = {name: table for name, (_, _, table) in results.items() if table is not None}
    labels = [(name, results[name][0]["source"]) for name in tables]
    frames = list(tables.values())
    if index.coherence is not None:
        sums, groups = totals.Sums(), {line["series"]: line["group"] for line in lines}
        for name, table in tables.items():
            sums.add(groups[name], totals.forecast_terms(table))
        for name, table in totals.totals(sums, index.coherence, groups.values()).items():
            labels.append((name, table.pop("source").max()))
            frames.append(table)
    levels = index.recipe.settings.levels if request.levels is None else request.levels
    return Issue(stacked(frames, labels, column_names(levels)), lines, end)


def stacked(
    frames: Sequence[pd.DataFrame], labels: Sequence[tuple[str, str]], columns: Sequence[str]
) -> pd.DataFrame:
    """One under another in the first one's zone, with `series` first and `source` last."""
    if not frames:
        return pd.DataFrame(
            columns=["series", *columns, "source"], index=pd.DatetimeIndex([], name="time")
        )
    zone, sizes = frames[0].index.tz, [len(frame) for frame in frames]
    alike = (
        f
        if f.index.tz == zone
        else f.tz_convert(zone)
        if zone and f.index.tz
        else f.tz_localize(zone)
        for f in frames
    )
    long = pd.concat(alike).rename_axis("time")
    names, sources = (np.repeat(np.array(each, object), sizes) for each in zip(*labels))
    long.insert(0, "series", names)
    return long.assign(source=sources)


def _forecast(
    stage: str,
    names: list[str],
    source: Source,
    index: Index,
    shelf: Shelf,
    request: Request,
    end: pd.Timestamp | None,
) -> Plan[dict[str, Any]]:
    shares = shared_out(names, _SERIES_A_TASK)
    tasks = [
        Task(_forecast_some, (own, source.only(own), index.only(own), shelf.only(own), end))
        for own in shares
    ]
    return dict(
        zip(names, (each for done in (yield from gather(stage, request, tasks)) for each in done))
    )


def _forecast_some(
    request: Request,
    names: list[str],
    source: Source,
    index: Index,
    shelf: Shelf,
    end: pd.Timestamp | None,
) -> list[Any]:
    return [_forecast_one(name, source, index, shelf, request, end) for name in names]


def _forecast_one(
    name: str,
    source: Source,
    index: Index,
    shelf: Shelf,
    request: Request,
    end: pd.Timestamp | None,
) -> tuple[dict[str, Any], pd.Timestamp | None, pd.DataFrame | None]:
    """Its line, the time at which its load ends, and its forecasts."""
    record: Mapping[str, Any] = index.records.get(name, {"series": name})
    group = record.get("group") or (source.group(name) if index.reading.get("group") else "")
    line: dict[str, Any] = {"series": name, "group": group, "source": FAILED, "cause": ""}
    settings, data = index.recipe.roster.settings(name, index.recipe.settings), None
    with contained(line):
        if (model := shelf.model(record)) is None:
            raise InputError(
                record.get("cause") or "It is new, and has no model until the fleet is updated."
            )
        data = model.design.aligned(source.dataset(name, model.design.settings))
        model = replace(model, suspect=request.suspect)
        newest = _newest_row(data, end)
        table = model.next_steps(data, request.levels, request.issue_at, newest)
        line["source"] = record["status"]
    if line["source"] == FAILED:
        cause = line["cause"]
        with contained(line):
            # Whatever the model lacked, such as the weather, the fallback does without.
            daily: dict[str, Any] = {"issue_at": request.issue_at} if request.issue_at else {}
            plain = replace(
                settings,
                exog=(),
                observed=(),
                vintage=None,
                holidays=(),
                suspect=request.suspect or settings.suspect,
                **daily,
            )
            data = source.dataset(name, plain)
            table = _seasonal(data, _newest_row(data, end), plain, request.levels)
            line["source"] = FALLBACK
        line["cause"] = cause if line["source"] == FALLBACK else line["cause"]
    own_end = None if data is None else data.window(data.newest, data.newest + 1).start
    return line, own_end, None if line["source"] == FAILED else table


def _newest_row(data: Dataset, end: pd.Timestamp | None) -> int:
    """That of the fleet's `end`, which may lie beyond the data."""
    if end is None:
        return data.newest
    if (end.tz is None) != (data.start.tz is None):
        raise InputError(
            "Its times have a zone and the fleet's have none, or the reverse. Give --timezone."
        )
    row = int(
        (end - data.start + (data.step / 2 if data.per_day == 1 else 0 * data.step)) // data.step
    )
    if row < 0 or row - data.newest > _LATEST_DAYS * data.per_day:
        span = " to ".join(time.isoformat() for time in data.times[[0, data.newest]])
        raise InputError(
            f"Its load runs from {span}, but that of the fleet ends at {end.isoformat()}."
        )
    return row


def _seasonal(
    data: Dataset, newest: int, settings: ForecastSettings, levels: Sequence[float] | None
) -> pd.DataFrame:
    schedule = schedule_of(settings, data.step)
    data = data.window(0, newest + schedule.longest_lead(data) + 2 * data.per_day)
    pairs, screened = schedule.following(data, newest), Screened.of(data, settings)
    warn(screened.warnings(int(pairs.origins[0])))
    trusted = screened.known_at(int(pairs.origins[0]))
    return fallback.seasonal(
        trusted, pairs, settings, settings.levels if levels is None else levels
    )
