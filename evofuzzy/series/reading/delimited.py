"""Tables in delimited text."""

import csv
import io
import re
from collections import Counter
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv as arrow_csv

from evofuzzy.errors import InputError
from evofuzzy.series.reading import limits
from evofuzzy.series.reading.dates import looks_dated
from evofuzzy.series.reading.layout import TOP_ROWS, NoTable, find_layout, squared
from evofuzzy.series.reading.numbers import looks_numeric
from evofuzzy.series.reading.table import Origin, Table

# A comma comes last because it also occurs inside the numbers of files that use the others.
_SEPARATORS = "\t;|,"
_NO_SEPARATOR = "\x1f"
_TOP_CHARACTERS = 2**21


def read_delimited(text: str, name: str) -> Table:
    """The table in `text`, whose lines end in "\\n"."""
    if not text or text.isspace():
        raise NoTable(f"{name} is empty. Export or download it again.")
    separator = _find_separator(_top(text), name)
    if separator is None:
        text, separator = _without_separator(text, name)
    if separator != " " and f'{separator} "' in text[:_TOP_CHARACTERS]:
        # A quoted cell is matched whole, so that the spaces inside it stay.
        text = re.sub(f'({re.escape(separator)}) +(?=")|("[^"\\n]*")', r"\1\2", text)
    top = _top(text)
    rows, ends = _split(top, separator, name)
    layout = find_layout(rows, name)
    skipped = ends[layout.start - 1] if layout.start else 0
    widths = Counter(len(row) for row in rows[layout.start :] if row)
    width = max(widths, key=widths.__getitem__, default=len(layout.names))
    offset = sum(len(line.encode()) + 1 for line in top[:skipped])
    body = pa.py_buffer(text.encode())[offset:]
    count = int(np.count_nonzero(np.frombuffer(body, np.uint8) == 10)) + (text[-1] != "\n")
    if count > limits.ROWS:
        raise InputError(f"{name} has over {limits.ROWS:,} lines. Keep the part that you need.")
    quoted = text.find('"', sum(len(line) + 1 for line in top[:skipped])) >= 0
    dialect = {"delimiter": separator, "quote_char": quoted and '"', "newlines_in_values": quoted}
    columns = _read_body(body, dialect, width, len(layout.names), skipped, name)
    lines = _line_numbers(columns, count, skipped, separator, name)
    return Table(dict(zip(layout.names, columns)), Origin.of(name, lines), separator)


def _top(text: str) -> list[str]:
    lines = text[:_TOP_CHARACTERS].split("\n", TOP_ROWS)
    whole = len(lines) <= TOP_ROWS and len(text) <= _TOP_CHARACTERS
    return lines if whole else lines[:-1]


def _split(lines: list[str], separator: str, name: str) -> tuple[list[list[str]], list[int]]:
    """Rows of cells, and the number of the line on which each ends."""
    reader = csv.reader((line + "\n" for line in lines), delimiter=separator)
    try:
        pairs = [(row, reader.line_num) for row in reader]
    except csv.Error:
        raise InputError(
            f"{name}, line {reader.line_num} is in a cell that does not end. "
            "Look for an unclosed quote."
        ) from None
    return [row for row, _ in pairs], [end for _, end in pairs]


def _find_separator(lines: list[str], name: str) -> str | None:
    """The separator that splits most lines, preferring one that leaves a whole date in a cell."""
    lines = [line for line in lines if line.strip()]
    lines = lines[:: len(lines) // 24 + 1]
    lines = [line for line in lines if re.search(r"\d", line)] or lines
    lines = lines[len(lines) // 3 :]
    fitting = []
    for separator in _SEPARATORS:
        rows = [_split([line], separator, name)[0][0] for line in lines if separator in line]
        rows = [row for row in rows if len(row) > 1]
        if 2 * len(rows) > len(lines) or len(rows) >= 3:
            dated = sum(any(looks_dated(cell.strip(" \"'=")) for cell in r[:12]) for r in rows)
            if 2 * dated >= len(rows):
                return separator
            if 2 * len(rows) > len(lines):
                fitting.append(separator)
    if fitting == [","]:
        # One column with decimal commas, or columns between spaces, also splits at commas.
        lone = sum(bool(re.fullmatch(r"-?\d+(\.\d{3})*,\d+", line.strip())) for line in lines)
        spaced = sum(looks_dated(line.split()[0]) and "," not in line.split()[0] for line in lines)
        if 2 * max(lone, spaced) > len(lines):
            return None
    return fitting[0] if fitting else None


def _without_separator(text: str, name: str) -> tuple[str, str]:
    """Text and separator for lines that are quoted whole, aligned by spaces, or one cell each."""
    lines = [line.strip() for line in _top(text) if line.strip()]
    if not lines:
        raise NoTable(f"{name} has no lines of a table. Check that it is the right file.")
    middle = lines[len(lines) // 2]
    if re.fullmatch(r'"(?:[^"]|"")*"', middle) and not looks_numeric(middle[1:-1]):
        inner = re.sub(r'(?m)^"(.*)"$', r"\1", text).replace('""', '"')
        if separator := _find_separator(_top(inner), name):
            return inner, separator
    if " " not in middle or looks_numeric(middle):
        return text, _NO_SEPARATOR
    text = re.sub(r"(?m)^ +| +$", "", text)
    header = next((line for line in reversed(lines[:-1]) if not re.search(r"\d\d", line)), "")
    if '"' in middle:
        return re.sub(" +", " ", text), " "
    wide = [len(re.split(" {2,}", line)) for line in lines[-20:]]
    if min(wide) == max(wide) == len(re.split(" {2,}", header or middle)) > 1:
        return re.sub(" {2,}", "\t", text), "\t"
    text = re.sub(" +", "\t", text)
    if len(header.split()) < len(middle.split()):
        text = re.sub(r"(?<=\d)\t(?=\d\d?:\d\d)|(?<=:\d\d)\t(?=[AP]M\b)", " ", text)
    return text, "\t"


def _read_body(
    body: pa.Buffer, dialect: dict[str, Any], width: int, named: int, skipped: int, name: str
) -> list[pa.ChunkedArray]:
    """`named` columns of text. Arrow splits the rows that have `width` cells, Python the rest."""
    odd: dict[int, str] = {}

    def set_aside(row: arrow_csv.InvalidRow) -> str:
        odd[row.number - 1] = row.text
        return "skip"

    keys, separator = [str(column) for column in range(width)], dialect["delimiter"]
    try:
        table = arrow_csv.read_csv(
            pa.BufferReader(body),
            arrow_csv.ReadOptions(column_names=keys, use_threads=False, block_size=2**21),
            arrow_csv.ParseOptions(
                ignore_empty_lines=False, invalid_row_handler=set_aside, **dialect
            ),
            arrow_csv.ConvertOptions(
                column_types=dict.fromkeys(keys, pa.string()), check_utf8=False
            ),
        )
        rows = [next(csv.reader(io.StringIO(line), delimiter=separator)) for line in odd.values()]
    except (pa.ArrowInvalid, csv.Error):
        raise InputError(
            f"{name} cannot be split into rows. Look for an unclosed quote, or export it again."
        ) from None
    if not odd and width == named:
        return list(table.columns)
    regular = np.delete(np.arange(len(table) + len(odd)), list(odd))
    for surplus in table.columns[named:]:
        used = np.flatnonzero(pc.match_substring_regex(surplus, r"\d").to_numpy())[:50]
        cells = [list(row.values()) for row in table.take(used).to_pylist()]
        squared(cells, (regular[used] + skipped + 1).tolist(), named, name)
    blank = pa.chunked_array([pa.repeat("", len(table))])
    columns = (table.columns + [blank] * named)[:named]
    if not odd:
        return columns
    last = len(table) + len(odd) - 1
    unfinished = list(odd) == [last] and len(rows[0]) < named and body[-1] != ord("\n")
    if unfinished and any(map(looks_dated, rows[0])) and looks_numeric(rows[0][-1]):
        raise InputError(
            f"{name}, line {last + skipped + 1} breaks off, perhaps inside a number. "
            "Download the file again, or remove that line."
        )
    others = squared(rows, [row + skipped + 1 for row in odd], named, name)
    order = np.argsort(np.concatenate([regular, list(odd)]), kind="stable")
    return [pa.chunked_array([*a.chunks, b]).take(order) for a, b in zip(columns, others)]


def _line_numbers(
    columns: list[pa.ChunkedArray], count: int, skipped: int, separator: str, name: str
) -> np.ndarray:
    """The line on which each row starts. Refuses a stray quote that has swallowed other rows."""
    lines = np.arange(len(columns[0])) + skipped + 1
    if len(lines) >= count:
        return lines
    breaks = sum(pc.count_substring(column, "\n").to_numpy() for column in columns)
    lines += np.cumsum(breaks) - breaks
    a_row = r"\n[^\n]*\d[^\n]*" + rf"\x{ord(separator):02x}" + r"[^\n]*\d"
    for column in columns:
        swallowed = np.flatnonzero(pc.match_substring_regex(column, a_row).to_numpy())
        if len(swallowed):
            raise InputError(
                f"{name}, line {lines[swallowed[0]]} opens a quote that runs over the next rows. "
                "Close or remove it."
            )
    if len(lines) + np.sum(breaks) < count:
        raise InputError(f"{name} has a quote that runs over several rows. Close or remove it.")
    return lines
