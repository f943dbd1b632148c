"""Where a worker finds the data of its series: in pieces of the user's files, or in frames.

Files are taken apart once, on workers, into *pieces* from which any one series can be read alone.
The driver learns only which series lie where.
"""

import json
import os
from collections.abc import Collection, Iterable, Mapping
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any, Protocol

import numpy as np
import pandas as pd
import pyarrow as pa

from evofuzzy.errors import InputError, UnusableDataError
from evofuzzy.fleet import folder
from evofuzzy.fleet.roster import Roster
from evofuzzy.forecasting.dataset import Dataset, extra_columns
from evofuzzy.forecasting.from_files import dataset_of
from evofuzzy.forecasting.settings import ForecastSettings
from evofuzzy.search.protocol import Plan, Task, gather
from evofuzzy.series.calendar import ambiguous_among, columns_among
from evofuzzy.series.options import ReadOptions
from evofuzzy.series.reading import fleets, limits, selection
from evofuzzy.series.reading.files import expand
from evofuzzy.series.reading.names import find
from evofuzzy.series.reading.reader import Reading, read_table
from evofuzzy.series.reading.table import Origin, Table
from evofuzzy.series.reading.time_columns import TimeColumns

_LINES = "\0line"
_MOST_SPLITS = 64
_BYTES_A_SPLIT = 2**22


class Source(Protocol):
    @property
    def names(self) -> list[str]: ...

    def only(self, names: Collection[str]) -> "Source":
        """The part of it that those series need, to send to their worker."""

    def dataset(self, name: str, settings: ForecastSettings) -> Dataset: ...

    def group(self, name: str) -> str:
        """Empty if it has none."""


@dataclass(frozen=True)
class Pieces:
    """A `Source`. `places` has each series' pieces and its place in each; `faults` why it has none."""

    options: ReadOptions
    roster: Roster
    places: Mapping[str, list[Any]]
    faults: Mapping[str, str]
    notes: list[str] = field(default_factory=list)
    _shared: dict[str, Table] = field(default_factory=dict, compare=False)

    @property
    def names(self) -> list[str]:
        return sorted({*self.places, *self.faults} - {fleets.SHARED})

    def only(self, names: Collection[str]) -> "Pieces":
        places = {
            name: self.places[name] for name in (fleets.SHARED, *names) if name in self.places
        }
        faults = {name: self.faults[name] for name in names if name in self.faults}
        return Pieces(self.options, self.roster.only(names), places, faults)

    def reading(self, name: str, settings: ForecastSettings) -> Reading:
        if name in self.faults or name not in self.places:
            raise InputError(self.faults.get(name, "The files have no rows of this series."))
        tables = [_read_piece(*place) for place in self.places[name]]
        if group := self.options.group:
            tables = [_without(table, table.find(group)) for table in tables]
        columns = extra_columns(settings)
        for address, place in self.places.get(fleets.SHARED, ()):
            if address not in self._shared:
                self._shared[address] = _read_piece(address, place)
            table, labels = self._shared[address], self.roster.labels(name)
            if any(map(table.find, columns)):
                # Its station, say, picks its rows of the weather.
                own = [f"{key}={value}" for key, value in labels.items() if table.find(key)]
                tables += selection.keep_rows([table], own)
        options = replace(
            self.options,
            each_column=False,
            each="",
            where=(),
            target=fleets.own_target(self.options),
        )
        return read_table(
            options, columns, settings.vintage, ambiguous_among(settings.holidays), tables
        )

    def dataset(self, name: str, settings: ForecastSettings) -> Dataset:
        return dataset_of(self.reading(name, settings), settings)

    def group(self, name: str) -> str:
        if not (column := self.options.group):
            return ""
        if listed := self.roster.labels(name).get(column):
            return listed
        tables = (_read_piece(*place) for place in reversed(self.places.get(name, ())))
        cells = (table.text(found) for table in tables if (found := table.find(column)))
        return str(next((each[-1].as_py() for each in cells), ""))


def _without(table: Table, column: str | None) -> Table:
    return replace(
        table, columns={name: cells for name, cells in table.columns.items() if name != column}
    )


def split(
    name: str,
    options: ReadOptions,
    settings: ForecastSettings,
    roster: Roster,
    scratch: str,
    strict: bool = True,
) -> Plan[Pieces]:
    """Take the files apart into the folder `scratch`, as the stage `name`.

    If `strict`, some file must have each column that the settings name.
    """
    files = [str(path.absolute()) for path in expand(options.files)]
    listed = [
        *extra_columns(settings),
        *columns_among(roster.columns_asked()),
        settings.vintage,
        options.group,
    ]
    asked = [each for each in dict.fromkeys(listed) if each]
    count = min(len(files), _MOST_SPLITS, 1 + sum(map(os.path.getsize, files)) // _BYTES_A_SPLIT)
    shares = np.array_split(np.arange(len(files)), count)
    tasks = [Task(_split, ([(int(n), files[n]) for n in share],)) for share in shares]
    places: dict[str, list[Any]] = {}
    faults, notes = {}, []
    found: set[str] = set()
    for pieces, failed, noted, present in (
        yield from gather(name, (replace(options, files=()), asked, scratch), tasks)
    ):
        for piece, names in pieces:
            for place, series in enumerate(names):
                places.setdefault(series, []).append((f"{scratch}/{piece}", place))
        faults.update(failed)
        notes += noted
        found.update(present)
    if not places.keys() - {fleets.SHARED}:
        raise UnusableDataError(next(iter(faults.values()), None) or str(fleets.no_series(options)))
    found.update(key for row in roster.rows.values() for key in row)
    if strict and (
        absent := [
            name for name in (*extra_columns(settings), options.group) if name and name not in found
        ]
    ):
        raise UnusableDataError(f"No file has a column {absent[0]!r}. Check its name.")
    if len(places) > limits.SERIES:
        raise InputError(
            f"The files hold {len(places):,} series, over the limit of {limits.SERIES:,}."
        )
    return Pieces(options, roster, places, faults, list(dict.fromkeys(notes)))


def _split(context: tuple[ReadOptions, list[str], str], files: list[tuple[int, str]]) -> Any:
    options, asked, scratch = context
    pieces, faults, notes, present = [], [], list[str](), set[str]()
    for rank, file in files:
        try:
            for number, series in enumerate(fleets.split_file(Path(file), options, asked, notes)):
                piece = f"{rank}-{number}.arrow"
                names, titles = _write_piece(f"{scratch}/{piece}", series, rank)
                pieces.append((piece, names))
                present.update(name for name in asked if find(name, titles))
        except InputError as error:
            # A file of one series spoils only that one.
            if not (name := fleets.named_by_path(Path(file), options)):
                raise
            faults.append((name, str(error)))
    return pieces, faults, notes[:20], sorted(present)


def _write_piece(
    address: str, series: Iterable[tuple[str, Table]], rank: int
) -> tuple[list[str], list[str]]:
    """An Arrow file with a batch for each series. Returns their names, and those of its columns."""
    names, cells, writer = [], {}, None
    with folder.writing(address) as file:
        for name, table in series:
            cells = {title: column.combine_chunks() for title, column in table.columns.items()}
            batch = pa.record_batch(cells | {_LINES: table.origin.lines})
            if writer is None:
                about = [
                    table.name,
                    rank,
                    table.origin.noun,
                    table.separator,
                    table.zone,
                    table.time and asdict(table.time),
                ]
                schema = batch.schema.with_metadata({"about": json.dumps(about)})
                writer = pa.ipc.new_file(
                    file,
                    schema,
                    options=pa.ipc.IpcWriteOptions(compression="lz4", use_threads=False),
                )
            writer.write_batch(batch)
            names.append(name)
        if writer is not None:
            writer.close()
    return names, list(cells)


def _read_piece(address: str, place: int) -> Table:
    with folder.reading(address) as file:
        reader = pa.ipc.open_file(file, options=pa.ipc.IpcReadOptions(use_threads=False))
        batch = reader.get_batch(place)
    name, rank, noun, separator, zone, time = json.loads(reader.schema.metadata[b"about"])
    columns = {
        title: pa.chunked_array([cells]) for title, cells in zip(batch.schema.names, batch.columns)
    }
    origin = replace(Origin.of(name, columns.pop(_LINES).to_numpy(), noun), ranks=[rank])
    time = time and TimeColumns(**time | {"date": tuple(time["date"])})
    return Table(columns, origin, separator, zone, time)


@dataclass(frozen=True)
class Frames:
    """A `Source`: each series' own frames by time, and those that all share."""

    own: Mapping[str, list[pd.DataFrame]]
    shared: list[pd.DataFrame]
    roster: Roster
    grouped_by: str | None

    @property
    def names(self) -> list[str]:
        return sorted(self.own)

    def only(self, names: Collection[str]) -> "Frames":
        own = {name: self.own[name] for name in names if name in self.own}
        return replace(self, own=own, roster=self.roster.only(names))

    def dataset(self, name: str, settings: ForecastSettings) -> Dataset:
        if name not in self.own:
            raise InputError("The data has no rows of this series.")
        (load, *others), labels = self.own[name], self.roster.labels(name)
        for table in self.shared:
            for key in labels.keys() & set(table.columns):
                table = table[table[key].astype(str) == labels[key]]
            others.append(table)
        return Dataset.of(load, others, settings)

    def group(self, name: str) -> str:
        column, frames = self.grouped_by or "", self.own.get(name, [])
        given = (str(frame[column].iloc[-1]) for frame in frames if column in frame)
        return self.roster.labels(name).get(column) or next(given, "")
