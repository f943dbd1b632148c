"""Where a fleet's models are kept between tasks: in a run's folder, or in memory."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Protocol

import pandas as pd

from evofuzzy.fleet import parts
from evofuzzy.fleet.members import Member
from evofuzzy.forecasting.model import LoadModel

Record = Mapping[str, Any]


class Shelf(Protocol):
    def pack(self, part: str, members: Sequence[Member]) -> Any:
        """On the worker: store the members, or turn them into what `unpack` takes."""

    def unpack(self, packed: Any) -> None:
        """In the driver."""

    def only(self, names: Sequence[str]) -> "Shelf":
        """What a worker needs to read those series."""

    def model(self, record: Record) -> LoadModel | None: ...

    def scored(self, records: Sequence[Record]) -> Iterator[tuple[Record, pd.DataFrame]]: ...


@dataclass(frozen=True)
class InFolder:
    """With `test_columns`, a member's test is also kept as lines of text."""

    home: str
    test_columns: Sequence[str] | None = None

    def pack(self, part: str, members: Sequence[Member]) -> None:
        parts.write_part(self.home, part, members, self.test_columns)

    def unpack(self, packed: None) -> None:
        """The driver holds nothing."""

    def only(self, names: Sequence[str]) -> "InFolder":
        return self

    def model(self, record: Record) -> LoadModel | None:
        return parts.read_model(self.home, record)

    def scored(self, records: Sequence[Record]) -> Iterator[tuple[Record, pd.DataFrame]]:
        return parts.read_scored(self.home, records)


@dataclass(frozen=True)
class InMemory:
    members: dict[str, Member] = field(default_factory=dict)

    def pack(self, part: str, members: Sequence[Member]) -> Sequence[Member]:
        return members

    def unpack(self, packed: Sequence[Member]) -> None:
        self.members.update({member.record["series"]: member for member in packed})

    def only(self, names: Sequence[str]) -> "InMemory":
        return InMemory({name: self.members[name] for name in names if name in self.members})

    def model(self, record: Record) -> LoadModel | None:
        return self.members[record["series"]].model if record["series"] in self.members else None

    def scored(self, records: Sequence[Record]) -> Iterator[tuple[Record, pd.DataFrame]]:
        tables = ((record, self.members[record["series"]].scored) for record in records)
        return ((record, table) for record, table in tables if not table.empty)
