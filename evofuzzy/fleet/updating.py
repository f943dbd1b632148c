"""The plan that updates a fleet: it scores past forecasts, and refits what has drifted or is new."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from evofuzzy.fleet import folder
from evofuzzy.fleet.fitting import Records, Work, in_two_rounds
from evofuzzy.fleet.members import (
    FAILED,
    FALLBACK,
    MODEL,
    WAITING,
    Member,
    contained,
    fit_member,
    learn,
    scores,
)
from evofuzzy.fleet.parts import Index
from evofuzzy.fleet.shelves import Shelf
from evofuzzy.fleet.sources import Source
from evofuzzy.forecasting.dataset import Dataset
from evofuzzy.forecasting.fitting import training_period
from evofuzzy.forecasting.grid import DAY, moment
from evofuzzy.forecasting.model import LoadModel
from evofuzzy.forecasting.schedule import schedule_of
from evofuzzy.forecasting.screened import Screened
from evofuzzy.forecasting.settings import BacktestSettings
from evofuzzy.models.registry import MODELS
from evofuzzy.search.protocol import Plan

#: What an update does with a series.
KEPT, REFITTED, REJECTED, ADDED, SKIPPED = "kept", "refitted", "refit rejected", "added", "skipped"
SCORED_DAYS = 28
_FEWEST_DAYS, _HELD_OUT_DAYS = 7, 14
# A series has drifted if its error has grown by this much, both in itself and against the naive one.
_GROWTH, _RELATIVE_GROWTH = 1.25, 1.1
# A new model must save this share of the old one's error on the held-out days.
_GAIN = 0.01


def update_fleet(
    label: str, source: Source, index: Index, shelf: Shelf, issues: Sequence[str], every: bool
) -> Plan[Records]:
    """The records of the series in `source`, each with what was done under `update`.

    `issues` are the addresses of logged forecasts, oldest first. With `every`, all are refitted.
    """

    def work(names: list[str]) -> Work:
        return _Updating(index.only(names), shelf.only(names), issues, every)

    return (yield from in_two_rounds(label, source, source.names, work, shelf, dict(index.records)))


@dataclass(frozen=True)
class _Updating:
    index: Index
    shelf: Shelf
    issues: Sequence[str]
    every: bool

    def __call__(self, name: str, source: Source, donors: Mapping[str, LoadModel] | None) -> Member:
        record, done = (
            self.index.records.get(name, {"series": name}),
            dict[str, Any](action=SKIPPED, cause=""),
        )
        member, model = Member(dict(record)), None
        with contained(done):
            model = self.shelf.model(record)
        if model is None:
            member = fit_member(name, source, self.index.recipe, donors)
            added = member.model is not None
            done |= {"action": ADDED if added else SKIPPED, "cause": member.record["cause"]}
            if member.record["status"] == FAILED and "status" in record:
                member = Member(dict(record))
        else:
            with contained(done):
                data = model.design.aligned(source.dataset(name, model.design.settings))
                member = self._renewed(member, model, data, donors, done)
        member.record["update"] = done
        return member

    def _renewed(
        self,
        old: Member,
        model: LoadModel,
        data: Dataset,
        donors: Mapping[str, LoadModel] | None,
        done: dict[str, Any],
    ) -> Member:
        record, settings, day = old.record, model.design.settings, data.per_day
        trusted, schedule = Screened.of(data, settings).known_at(), schedule_of(settings, data.step)
        since = int(
            data.times.searchsorted(
                moment(record["trained_until"], data.times, "trained_until"), "right"
            )
        )
        unseen = max(since, model.strategy.needed) + schedule.longest_lead(data)
        in_use = moment(
            record.get("in_use_from", record["trained_until"]), data.times, "in_use_from"
        )
        recent = self._issued(
            record["series"], trusted, int(data.times.searchsorted(in_use, "right"))
        )
        done["scored_on"] = "issued forecasts"
        if recent.empty and unseen <= data.newest:
            recent, done["scored_on"] = (
                model.test(data, max(unseen, data.newest + 1 - SCORED_DAYS * day)),
                "a replay",
            )
        done |= (figures := scores(recent, trusted, settings) if len(recent) else {})
        done["drifted"] = figures.get("scored", 0) >= _FEWEST_DAYS * day and _has_drifted(
            figures, record
        )
        done["action"] = KEPT
        first = max(unseen, data.newest + 1 - _HELD_OUT_DAYS * day)
        if not (self.every or done["drifted"] or record["status"] != MODEL):
            return old
        if data.newest + 1 - first < _FEWEST_DAYS * day:
            done["cause"] = (
                f"A new model needs {_FEWEST_DAYS} days that the old one has not seen, to be judged on."
            )
            return old

        learning, own = self.index.recipe.learning, record["status"] == MODEL
        if own and MODELS[learning.method].warm_starts:
            learning = replace(
                learning,
                settings=replace(learning.settings, generations=BacktestSettings.refit_generations),
            )
        new = Member({key: record[key] for key in ("series", "group")} | {"cause": "", "notes": []})
        learn(
            new,
            training_period(data, first, settings),
            settings,
            learning,
            donors,
            model if own else None,
        )
        if new.model is None:
            return Member({**record, "status": WAITING})
        new.scored = new.model.test(data, first)
        before, after = (
            scores(each, trusted, settings) for each in (model.test(data, first), new.scored)
        )
        done |= {"held_out_mae_old": before["mae"], "held_out_mae_new": after["mae"]}
        if after["mae"] > (1 - _GAIN) * before["mae"]:
            done["action"] = REJECTED
            return old
        done["action"] = REFITTED
        new.record |= after | {
            "suspect": int(np.sum(np.isnan(trusted.load) & ~np.isnan(data.load)))
        }
        new.record["in_use_from"] = data.times[data.newest].isoformat()
        return new

    def _issued(self, name: str, trusted: Dataset, since: int) -> pd.DataFrame:
        """What `predict` gave from the present model for the last weeks, beside what then happened."""
        tables = []
        for address in self.issues:
            with folder.reading(address) as file:
                table = pd.read_parquet(
                    file,
                    filters=[("series", "==", name), ("source", "!=", FALLBACK)],
                    use_threads=False,
                )
            if len(table) and (table.index.tz is None) == (trusted.start.tz is None):
                tables.append(table.drop(columns=["series", "source"]))
        if not tables:
            return pd.DataFrame()
        # Of several forecasts for one time, the earliest is the one that a test would score.
        table = pd.concat(
            [each.tz_convert(trusted.start.tz) if each.index.tz else each for each in tables]
        )
        actual = trusted.series()[since:]
        actual = actual[actual.index > trusted.times[trusted.newest] - SCORED_DAYS * DAY]
        return (
            table[~table.index.duplicated()]
            .join(actual.rename("actual"), how="inner")
            .dropna(subset="actual")
        )


def _has_drifted(recent: Mapping[str, float], record: Mapping[str, Any]) -> bool:
    """A volatile spell raises the naive forecast's error too, and is no drift."""
    if "mae" not in record or "skill" not in recent or "skill" not in record:
        return True
    worse = (1 - recent["skill"]) / max(1 - record["skill"], 1e-9)
    grown = recent["mae"] > _GROWTH * record["mae"]
    return bool(worse > _GROWTH or (grown and worse > _RELATIVE_GROWTH))
