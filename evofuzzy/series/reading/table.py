"""Cells under named columns, with the file and line that each row came from."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from evofuzzy.series.reading.names import find

PADDING = " \t\n\"'\u00a0\u202f\u200b\u3000="
_SAMPLE = 200


@dataclass(frozen=True)
class Origin:
    """Row i is on line `lines[i]` of the file or sheet `names[sources[i]]`.

    `ranks` has the place of each name's file in the order given. A file that has no lines to speak
    of counts its rows by another `noun`.
    """

    names: list[str]
    sources: np.ndarray
    lines: np.ndarray
    ranks: list[int]
    noun: str = "line"

    @classmethod
    def of(cls, name: str, lines: np.ndarray, noun: str = "line") -> Self:
        return cls([name], np.zeros(len(lines), np.int32), lines.astype(np.int32), [0], noun)

    @classmethod
    def joined(cls, parts: Sequence[Self]) -> Self:
        """One part after another. Sources are numbered in the order of their files and names."""
        ranks = {name: rank for part in parts for name, rank in zip(part.names, part.ranks)}
        names = sorted(ranks, key=lambda name: (ranks[name], name))
        number = {name: index for index, name in enumerate(names)}
        sources = [np.array([number[n] for n in p.names], np.int32)[p.sources] for p in parts]
        lines = np.concatenate([part.lines for part in parts])
        return cls(names, np.concatenate(sources), lines, [ranks[n] for n in names], parts[0].noun)

    def take(self, rows: np.ndarray) -> Self:
        return replace(self, sources=self.sources[rows], lines=self.lines[rows])

    def place(self, row: int | np.integer) -> str:
        return f"{self.names[self.sources[row]]}, {self.noun} {self.lines[row]}"


@dataclass(frozen=True)
class Table:
    """Columns hold text, or floats where the file stores them as such.

    `separator` is empty unless the file is delimited text. `zone` is one that the file declares.
    `time` has its `TimeColumns` if those are known already.
    """

    columns: dict[str, pa.ChunkedArray]
    origin: Origin
    separator: str = ""
    zone: str | None = None
    time: Any = None

    def __len__(self) -> int:
        return len(self.origin.lines)

    @property
    def name(self) -> str:
        return self.origin.names[self.origin.sources[0] if len(self) else 0]

    @classmethod
    def joined(cls, parts: Sequence[Self]) -> Self:
        """Tables with the same columns in the same order, one after another."""
        if len(parts) == 1:
            return parts[0]
        stacks = zip(*(part.columns.values() for part in parts))
        columns = {
            name: pa.chunked_array([c for piece in stack for c in piece.chunks], stack[0].type)
            for name, stack in zip(parts[0].columns, stacks)
        }
        return replace(parts[0], columns=columns, origin=Origin.joined([p.origin for p in parts]))

    def find(self, wanted: str) -> str | None:
        """The first of two columns of one name can be asked for by its number too."""
        numbered = (n for i, n in enumerate(self.columns, 1) if wanted == f"{n} (column {i})")
        return next(numbered, None) or find(wanted, self.columns)

    def twins(self, name: str) -> list[str]:
        """How to ask for each column of this name, if several have it and they differ."""
        later = [other for other in self.columns if other.startswith(f"{name} (column ")]
        if all(self.columns[other].equals(self.columns[name]) for other in later):
            return []
        return [f"{name} (column {list(self.columns).index(name) + 1})", *later]

    def text(self, name: str) -> pa.ChunkedArray:
        return _trimmed(self.columns[name])

    def labelled(self, labels: Mapping[str, str]) -> Self:
        """With a constant column for each of the labels that is no column yet."""
        added = {k: pa.chunked_array([pa.repeat(v, len(self))]) for k, v in labels.items()}
        return replace(self, columns=self.columns | added | self.columns)

    def take(self, rows: np.ndarray) -> Self:
        columns = {name: column.take(rows) for name, column in self.columns.items()}
        return replace(self, columns=columns, origin=self.origin.take(rows))

    @cached_property
    def sample(self) -> dict[str, list[str]]:
        """Each column's text in the first rows and in rows spread over the rest."""
        spread = np.linspace(0, len(self) - 1, min(len(self), _SAMPLE)).astype(np.int64)
        rows = np.union1d(np.arange(min(len(self), _SAMPLE)), spread)
        return {
            name: _trimmed(cells.take(rows)).to_pylist() for name, cells in self.columns.items()
        }


def _trimmed(cells: pa.ChunkedArray) -> pa.ChunkedArray:
    return pc.utf8_trim(cells.cast(pa.string()).fill_null(""), PADDING)


def distinct(cells: pa.ChunkedArray) -> tuple[list[str], np.ndarray]:
    """The different texts in order of appearance, and each row's position among them.

    Dates, clock times and labels repeat, so Python need look at few of them.
    """
    texts = pc.unique(cells)
    return texts.to_pylist(), pc.index_in(cells, value_set=texts).to_numpy()


def matching(cells: pa.ChunkedArray, pattern: str) -> np.ndarray:
    """Which cells match the whole of a regular expression."""
    return np.asarray(pc.match_substring_regex(cells, f"^(?:{pattern})$").to_numpy(), bool)
