"""The daily work on a fitted fleet: its forecasts, and its updates."""

import sys
import tempfile
import uuid
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import replace
from typing import Any

import pandas as pd

from evofuzzy.errors import InputError, suggest
from evofuzzy.fleet import folder as files
from evofuzzy.fleet.issuing import Issue, Request, issue_fleet
from evofuzzy.fleet.parts import INDEX, PARTS, Index, read_model
from evofuzzy.fleet.roster import Roster
from evofuzzy.fleet.shelves import InFolder
from evofuzzy.fleet.sources import Pieces, split
from evofuzzy.fleet.updating import SCORED_DAYS, update_fleet
from evofuzzy.forecasting.dataset import Dataset
from evofuzzy.forecasting.model import LoadModel
from evofuzzy.search.loop import Journal, drive
from evofuzzy.search.pool import Pool
from evofuzzy.search.protocol import Plan
from evofuzzy.series.options import ReadOptions
from evofuzzy.tables import to_csv
from experiments.reports import fleet as reports
from experiments.runs.cancelling import is_cancelled
from experiments.runs.stopping import Stopper
from storage.folder import RunFolder
from storage.lock import RunLock
from workers.clusters import Place, connect
from workers.watching import Listener

ISSUES, SUMMARY, UPDATE = "issues", "summary.json", "update.csv"
# A fleet of fewer series is forecast before workers could start.
_WORTH_WORKERS = 400
_UPDATE_COLUMNS = (
    *("series", "action", "status", "drifted", "scored_on", "scored", "mape", "mae", "skill"),
    *("coverage", "held_out_mae_old", "held_out_mae_new", "cause"),
)


class _Unsaved(Journal, Listener):
    """For work that is done again if it is interrupted."""

    def __init__(self, stopper: Stopper) -> None:
        self._stopper, self.pool = stopper, Pool()

    def check(self) -> None:
        self._stopper.check()
        self.pool.condition()

    def say(self, message: str) -> None:
        if not message.startswith("Dask dashboard"):
            print(message, file=sys.stderr)

    def run(self, plan: Plan[Any], place: Place, late: bool) -> Any:
        with self._stopper.listening(), connect(place, self, late) as self.pool:
            return drive(plan, self.pool, self)


def is_fleet(run: str) -> bool:
    return not run.endswith(".json") and RunFolder(run).exists(INDEX)


def open_index(folder: RunFolder) -> Index:
    if not folder.exists(INDEX):
        raise InputError(
            f"{folder} holds no finished fleet. Fit one with --each or --each-column; `--each file` "
            "makes one of a single series."
        )
    return Index.from_json(folder.read(INDEX), f"{folder}/{INDEX}")


def open_member(folder: RunFolder, name: str | None) -> LoadModel:
    records = open_index(folder).records
    if name is None or name not in records:
        cure = suggest(name or "", list(records)[:1000] if name else list(records)[:5])
        raise InputError(
            f"{folder} is a fleet, so name one of its series with --series. {cure[:300]}"
        )
    if (model := read_model(folder.address, records[name])) is None:
        raise InputError(f"{name!r} has no model: {records[name]['cause']}")
    return model


def _reading(index: Index, flags: Mapping[str, Any]) -> tuple[Index, ReadOptions]:
    """The options of the fit, which `flags` override; and the index with any new rows of its table."""
    stored = dict(index.reading)
    if flags.get("each_column") or flags.get("each"):
        stored = {key: value for key, value in stored.items() if key not in ("each", "each_column")}
        stored = {
            k: v
            for k, v in stored.items()
            if not (flags.get("each_column") and k in ("target", "add"))
        }
    options = ReadOptions(**{**stored, **flags})
    rows = {**index.recipe.roster.rows, **Roster.read(options.series_table, options.each).rows}
    return replace(index, recipe=replace(index.recipe, roster=Roster(rows))), options


@contextmanager
def _scratch(folder: RunFolder, place: Place) -> Iterator[str]:
    """A folder that the workers see."""
    if place.scheduler is None and place.profile is None:
        with tempfile.TemporaryDirectory(prefix="evofuzzy-") as name:
            yield name
        return
    address = f"{folder.address}/{PARTS}/pieces-{uuid.uuid4().hex[:8]}"
    try:
        yield address
    finally:
        files.remove(address)


def _split(index: Index, options: ReadOptions, scratch: str) -> Plan[Pieces]:
    return split(
        "split", options, index.recipe.settings, index.recipe.roster, scratch, strict=False
    )


def member_data(
    folder: RunFolder, name: str, model: LoadModel, flags: Mapping[str, Any]
) -> Dataset:
    index, options = _reading(open_index(folder), flags)
    with _scratch(folder, Place()) as scratch:
        return drive(_split(index, options, scratch)).dataset(name, model.design.settings)


def predict(folder: RunFolder, flags: Mapping[str, Any], request: Request, place: Place) -> Issue:
    index, options = _reading(open_index(folder), flags)

    def plan(scratch: str) -> Plan[Issue]:
        source = yield from _split(index, options, scratch)
        return (yield from issue_fleet(source, index, InFolder(folder.address), request))

    with _scratch(folder, place) as scratch:
        issue: Issue = _Unsaved(Stopper()).run(
            plan(scratch), place, len(index.records) < _WORTH_WORKERS
        )
    if issue.end is not None and request.issue_at is None:
        _log(folder, issue.forecasts, f"{issue.end:%Y-%m-%d}.parquet")
    return issue


def _log(folder: RunFolder, forecasts: pd.DataFrame, name: str) -> None:
    """Keep each day's last forecasts for `update` to score. A run that is read-only does without."""
    with suppress(OSError):
        folder.write(f"{ISSUES}/{name}", forecasts.to_parquet(row_group_size=5000))
        for old in folder.names(ISSUES)[: -SCORED_DAYS - 7]:
            folder.remove(f"{ISSUES}/{old}")


def update(folder: RunFolder, flags: Mapping[str, Any], every: bool, place: Place) -> pd.DataFrame:
    """A line for each series in the data. New models count only once the index names them."""
    open_index(folder)
    with RunLock(folder) as lock, _scratch(folder, place) as scratch:
        index, options = _reading(open_index(folder), flags)
        _remove_unused(folder, index)
        issues = [f"{folder.address}/{ISSUES}/{name}" for name in folder.names(ISSUES)]

        def plan() -> Plan[dict[str, dict[str, Any]]]:
            source = yield from _split(index, options, scratch)
            label, shelf = f"update-{index.updates + 1}", InFolder(folder.address)
            return (yield from update_fleet(label, source, index, shelf, issues, every))

        records = _Unsaved(Stopper(cancelled=lambda: is_cancelled(folder, lock))).run(
            plan(), place, True
        )
        lines = [
            {**record.pop("update"), "series": name, "status": record["status"]}
            for name, record in records.items()
        ]
        table = pd.DataFrame(lines).reindex(columns=_UPDATE_COLUMNS).astype({"scored": "Int64"})
        merged = dict(sorted({**index.records, **records}.items()))
        index = replace(index, records=merged, updates=index.updates + 1)
        written = {
            UPDATE: to_csv(table),
            "report.html": reports.render(index, ()),
            **reports.files(index),
        }
        lock.check()
        for name in INDEX, *(name for name in written if name not in (INDEX, "metrics.json")):
            folder.write(name, written[name])
    return table


def _remove_unused(folder: RunFolder, index: Index) -> None:
    """What earlier updates replaced or left unfinished. No forecast can be reading it by now."""
    used = {record.get("part", "").removesuffix(".zip") for record in index.records.values()}
    for name in folder.names(PARTS):
        if name.startswith("update-") and name.rpartition(".")[0] not in used:
            folder.remove(f"{PARTS}/{name}")
