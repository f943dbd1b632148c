"""From files to tables. A file's kind is judged by its content, never by its name."""

import bz2
import gzip
import io
import lzma
import re
import tarfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from evofuzzy.errors import InputError
from evofuzzy.series.options import ReadOptions
from evofuzzy.series.reading import limits
from evofuzzy.series.reading.delimited import read_delimited
from evofuzzy.series.reading.files import (
    data_among,
    decode_text,
    expand,
    find_encoding,
    partition_of,
)
from evofuzzy.series.reading.green_button import is_green_button, read_green_button
from evofuzzy.series.reading.json_tables import is_json, read_json
from evofuzzy.series.reading.layout import NoTable, table_of_rows
from evofuzzy.series.reading.names import folded
from evofuzzy.series.reading.nem12 import is_nem12, read_nem12
from evofuzzy.series.reading.table import Origin, Table
from evofuzzy.series.reading.workbooks import Sheet, read_markup, read_other_workbook, read_workbook

_STREAMS: dict[bytes, Callable[..., Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh": bz2.open,
    b"\xfd7zXZ": lzma.open,
}
_UNREAD = {
    b"%PDF": "a PDF document",
    b"7z\xbc\xaf": "a 7-Zip archive",
    b"Rar!": "a RAR archive",
    b"\x28\xb5\x2f\xfd": "packed with Zstandard",
    b"version https://git-lfs": "a Git LFS pointer, not the data",
}
_DAMAGE = (OSError, EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, tarfile.TarError)


def read_tables(options: ReadOptions, notes: list[str]) -> list[Table]:
    """Every table in the files. Those with the same columns are joined into one."""
    alike: dict[tuple[Any, ...], list[Table]] = {}
    for rank, path in enumerate(expand(options.files)):
        for table in filter(len, _Opener(options, notes).open(path)):
            table = replace(table, origin=replace(table.origin, ranks=[rank]))
            columns = [(folded(name), cells.type) for name, cells in table.columns.items()]
            alike.setdefault((table.separator, table.zone, *columns), []).append(table)
    if not alike:
        raise NoTable(f"{options.files[0]} holds no rows of times and values. Check the file.")
    return [Table.joined(tables) for tables in alike.values()]


class _Opener:
    """Opens one file, and keeps count of how much has been unpacked from it."""

    def __init__(self, options: ReadOptions, notes: list[str]) -> None:
        self.options, self.notes = options, notes
        self.allowed = self.unpacked = 0

    def open(self, path: Path) -> list[Table]:
        try:
            size = path.stat().st_size
            if size > limits.FILE_BYTES:
                raise InputError(
                    f"{path} is larger than the limit of {limits.FILE_BYTES / 2**30:g} GiB. "
                    "Split it, or keep only the columns that you need."
                )
            by_ratio = max(limits.FREELY_PACKED_BYTES, size * limits.PACKING_RATIO)
            self.allowed = min(limits.UNPACKED_BYTES, by_ratio)
            data = path.read_bytes()
            tables = list(self._tables(data, str(path), 0))
            return (
                [each.labelled(partition_of(path)) for each in tables]
                if data[:4] == b"PAR1"
                else tables
            )
        except _DAMAGE as error:
            cause = getattr(error, "strerror", None) or f"it is damaged or cut short ({error})"
            raise InputError(f"{path} cannot be read: {cause}. Check or fetch it again.") from None

    def _count(self, size: int, name: str) -> None:
        self.unpacked += size
        if self.unpacked > self.allowed:
            raise InputError(
                f"{name} unpacks to over {self.allowed // 2**20:,} MiB, the limit for a file of "
                "its size. Unpack it yourself, and give the part that you need."
            )

    def _unpack(self, stream: Any, name: str) -> bytes:
        pieces = []
        with stream:
            while piece := stream.read(2**22):
                self._count(len(piece), name)
                pieces.append(piece)
        return b"".join(pieces)

    def _tables(self, data: bytes, name: str, depth: int) -> Iterator[Table]:
        if depth > limits.ARCHIVE_DEPTH:
            raise InputError(f"{name} is packed over {limits.ARCHIVE_DEPTH} deep. Unpack it first.")
        for mark, kind in _UNREAD.items():
            if data.startswith(mark):
                raise InputError(f"{name} is {kind}. Save the table as CSV or as plain xlsx.")
        opener = next((each for mark, each in _STREAMS.items() if data.startswith(mark)), None)
        if opener:
            yield from self._tables(self._unpack(opener(io.BytesIO(data)), name), name, depth + 1)
        elif data.startswith((b"PK\x03\x04", b"PK\x05\x06")):
            yield from self._zip(data, name, depth)
        elif data[257:262] == b"ustar":
            with tarfile.open(fileobj=io.BytesIO(data)) as archive:
                files = {member.name: member for member in archive if member.isfile()}
                for member in _members(list(files), name):
                    inner = self._unpack(archive.extractfile(files[member]), name)
                    yield from self._tables(inner, f"{name}/{member}", depth + 1)
        elif data.startswith(b"\xd0\xcf\x11\xe0"):
            yield from self._sheets(read_other_workbook(data, name, self.options.sheet), name)
        elif data.startswith(b"PAR1"):
            yield _read_parquet(data, name)
        else:
            yield from self._text(data, name)

    def _zip(self, data: bytes, name: str, depth: int) -> Iterator[Table]:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            files = [member.filename for member in archive.infolist() if not member.is_dir()]
            self._count(sum(member.file_size for member in archive.infolist()), name)
            if "xl/workbook.bin" in files or {"mimetype", "content.xml"} <= set(files):
                yield from self._sheets(read_other_workbook(data, name, self.options.sheet), name)
                return
            if "[Content_Types].xml" in files:
                yield from self._sheets(read_workbook(data, name, self.options.sheet), name)
                return
            for member in _members(files, name):
                try:
                    with archive.open(member) as stream:
                        inner = stream.read(archive.getinfo(member).file_size)
                except ValueError as error:
                    raise zipfile.BadZipFile(error) from None
                except RuntimeError:
                    raise InputError(
                        f"{name} has a password or an unusual packing method. Unpack it first."
                    ) from None
                yield from self._tables(inner, f"{name}/{member}", depth + 1)

    def _text(self, data: bytes, name: str) -> Iterator[Table]:
        text = decode_text(data, name, self.options.encoding)
        start = text[:1000].lstrip()
        if start.startswith("<") and is_green_button(text):
            yield read_green_button(text, name)
            return
        if re.match(r"<(\?xml|!doctype|!--|html|table|meta|head|body|div|style)", start, re.I):
            yield from self._sheets(read_markup(text, name, self.options.sheet), name)
            return
        if is_json(start) or is_nem12(start):
            yield (read_json if is_json(start) else read_nem12)(text, name)
            return
        table = read_delimited(text, name)
        foreign = [column for column in table.columns if not column.isascii()]
        if foreign and not self.options.encoding and find_encoding(data) is None:
            self.notes.append(
                f"Read the text as Windows-1252. If {foreign[0]!r} looks wrong, give --encoding."
            )
        yield table

    def _sheets(self, sheets: dict[str, Sheet], name: str) -> Iterator[Table]:
        found = False
        for title, rows in sheets.items():
            label = f"{name}, sheet {title}" if len(sheets) > 1 else name
            try:
                if max((sum(map(bool, row)) for row in rows), default=0) == 1:
                    # Delimited text that was opened with the wrong separator lies in one column.
                    yield read_delimited("\n".join("".join(row) for row in rows), label)
                else:
                    yield table_of_rows(rows, label)
                found = True
            except NoTable:
                if any(map(any, rows)):
                    self.notes.append(f"Left out {label}, which holds no table.")
        if not found:
            raise NoTable(f"{name} holds no rows of times and values. Check the file and --sheet.")


def _members(files: list[str], name: str) -> list[str]:
    if len(files) > limits.ARCHIVE_MEMBERS:
        raise InputError(f"{name} holds over {limits.ARCHIVE_MEMBERS:,} files. Unpack it first.")
    members = files if len(files) == 1 else data_among(files)
    if not members:
        raise InputError(f"{name} holds no CSV, Excel or Parquet files. Check the archive.")
    return members


def _read_parquet(data: bytes, name: str) -> Table:
    from pyarrow import parquet

    try:
        file = parquet.ParquetFile(pa.BufferReader(data))
        rows, width = file.metadata.num_rows, file.metadata.num_columns
        groups = map(file.metadata.row_group, range(file.num_row_groups))
        size = max(8 * rows * width, sum(group.total_byte_size for group in groups))
        if rows > limits.ROWS or size > limits.UNPACKED_BYTES:
            raise InputError(
                f"{name} unpacks to over {limits.ROWS:,} rows or "
                f"{limits.UNPACKED_BYTES / 2**30:g} GiB. Keep the part that you need."
            )
        stored = file.read(use_threads=False)
        columns, zone = {}, None
        for key, cells in zip(stored.column_names, stored.columns):
            if pa.types.is_timestamp(cells.type) and cells.type.tz:
                zone = zone or cells.type.tz
                in_utc = cells.cast(pa.timestamp(cells.type.unit)).cast(pa.string())
                cells = pc.binary_join_element_wise(in_utc, "Z", "")
            if pa.types.is_floating(cells.type) or pa.types.is_decimal(cells.type):
                columns[key] = cells.cast(pa.float64())
            elif not pa.types.is_nested(cells.type):
                columns[key] = cells.cast(pa.string())
    except pa.ArrowException as error:
        raise InputError(f"{name} cannot be read as Parquet ({error}). Write it again.") from None
    if not rows or not columns:
        raise NoTable(f"{name} holds no rows of times and values. Write it again.")
    return Table(columns, Origin.of(name, np.arange(1, rows + 1)), zone=zone)
