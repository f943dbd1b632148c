"""The table in a JSON or JSON Lines document, in the shapes that operators' services return."""

import json
import re
from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pyarrow as pa

from evofuzzy.errors import InputError
from evofuzzy.series.reading import limits, names
from evofuzzy.series.reading.dates import looks_dated
from evofuzzy.series.reading.layout import NoTable
from evofuzzy.series.reading.table import Origin, Table
from evofuzzy.series.reading.workbooks import spelt

Row = dict[str, Any]
Path = tuple[str, ...]
_SPACE = re.compile(r"[\s\x1e]*")


def is_json(start: str) -> bool:
    return re.match(r'\x1e?\{\s*["}]|\[\s*[\[{\]]', start) is not None


def read_json(text: str, name: str) -> Table:
    """Its dated records, each with the labels of the groups that it lies in."""
    if len(text) > limits.JSON_CHARACTERS:
        raise InputError(
            f"{name} has over {limits.JSON_CHARACTERS // 2**20} MiB of JSON. Split it."
        )
    found: dict[Path, list[Row]] = defaultdict(list)
    try:
        documents = list(_documents(text))
        _collect(documents if len(documents) > 1 else documents[0], (), {}, found)
    except json.JSONDecodeError as error:
        raise InputError(
            f"{name}, line {error.lineno}: this is not valid JSON ({error.msg}). Fetch it again."
        ) from None
    except (RecursionError, ValueError):
        raise InputError(
            f"{name} is nested too deeply, or has too long a number. Check it."
        ) from None
    rows = _main_rows(found)
    if not rows:
        raise NoTable(f"{name} is JSON without times and values; it starts {text.strip()[:120]!r}.")
    titles = dict.fromkeys(key for row in rows for key in row)
    if len(titles) > limits.COLUMNS or len(titles) * len(rows) > limits.WORKBOOK_CELLS:
        raise InputError(f"{name} has {len(titles):,} different keys. Keep those that you need.")
    columns = {
        _text(title): pa.chunked_array([[_text(row.get(title)) for row in rows]], pa.string())
        for title in titles
    }
    return Table(columns, Origin.of(name, np.arange(1, len(rows) + 1), "record"))


def _main_rows(found: Mapping[Path, list[Row]]) -> list[Row]:
    """The dated records. If several series of them lie side by side, each is labelled by its keys."""

    def times(rows: list[Row]) -> set[str]:
        return {key for key, value in rows[len(rows) // 2].items() if _is_time(value)}

    dated = {path: rows for path, rows in found.items() if times(rows)}
    most = max(map(len, dated.values()), default=0)
    series = {
        ".".join(filter(None, path)): rows
        for path, rows in dated.items()
        if 10 * len(rows) > most and (len(rows) > 1 or most == 1)
        if not any(other[: len(path)] == path and len(dated[other]) > len(rows) for other in dated)
    }
    if len(series) < 2:
        return next(iter(series.values()), [])
    main = max(
        series, key=lambda key: (any(map(names.is_load, [key, *series[key][0]])), len(series[key]))
    )
    alike = [
        key for key in series if key != main and series[key][0].keys() == series[main][0].keys()
    ]
    return [row | {"series id": key} for key in (main, *alike) for row in series[key]]


def _text(value: Any) -> str:
    text = spelt(value)
    return text if text.isascii() else text.encode(errors="replace").decode()


def _documents(text: str) -> Iterator[Any]:
    decoder, at = json.JSONDecoder(), 0
    while (at := _SPACE.match(text, at).end()) < len(text):  # type: ignore[union-attr]
        document, at = decoder.raw_decode(text, at)
        yield document


def _is_time(value: Any) -> bool:
    text = str(value)
    return len(text) < 60 and (looks_dated(text) or bool(re.fullmatch(r"\d{9,19}(\.\d+)?", text)))


def _is_plain(value: Any) -> bool:
    return not isinstance(value, dict | list)


def _is_column(value: Any) -> bool:
    return isinstance(value, list) and bool(value) and _is_plain(value[0])


def _by_time(value: Any) -> bool:
    return isinstance(value, dict) and len(value) > 1 and _is_time(next(iter(value)))


def _fields(node: Mapping[str, Any]) -> Row:
    """The plain values of a record and of the records within it. A repeated key takes its parent's."""
    row = {key: value for key, value in node.items() if _is_plain(value)}
    for parent, inner in node.items():
        if isinstance(inner, dict) and not _by_time(inner):
            for key, value in _fields(inner).items():
                bare = key in row or key in ("value", "unit", "$date")
                row[f"{parent} {key}" if bare else key] = value
    return row


def _collect(node: Any, path: Path, labels: Row, found: dict[Path, list[Row]]) -> None:
    """Adds the rows within `node` to those `found` under the same keys."""
    if isinstance(node, list):
        for item in node:
            if isinstance(item, dict):
                row = labels | _fields(item)
                found[path].append(row)
                if not all(map(_is_plain, item.values())):
                    _collect(item, path, row, found)
            elif _is_column(item):
                titles = "time", "value", *(f"value {n}" for n in range(2, len(item)))
                found[path].append(labels | dict(zip(titles, filter(_is_plain, item))))
            else:
                _collect(item, path, labels, found)
    elif isinstance(node, dict):
        labels = labels | {k: v for k, v in node.items() if _is_plain(v) and names.is_unit(k)}
        if rows := _table(node):
            found[(*path, "")] += [labels | row for row in rows]
            return
        for key, inner in node.items():
            _collect(inner, (*path, key), labels, found)


def _table(node: Mapping[str, Any]) -> list[Row]:
    """The rows of a mapping that is a table in itself: by time, by column, or under a header."""
    if _by_time(node):
        inner = {t: _fields(v) if isinstance(v, dict) else {"value": v} for t, v in node.items()}
        return [{"time": time, **row} for time, row in inner.items() if _fields(row) == row]
    keyed = {
        k: v for k, v in node.items() if isinstance(v, dict) and len(v) > 1 and _fields(v) == v
    }
    if any(_by_time(each) or next(iter(each)) == "0" for each in keyed.values()):
        index = dict.fromkeys(key for each in keyed.values() for key in each)
        dated = _by_time(index)
        rows = ({name: each.get(key) for name, each in keyed.items()} for key in index)
        return [{"time": key, **row} if dated else row for key, row in zip(index, rows)]
    columns = {key: value for key, value in node.items() if _is_column(value)}
    header = next((columns.pop(k) for k in ("columns", "fields", "headers") if k in columns), None)
    times: list[Any] = next((each for each in columns.values() if _is_time(each[0])), [])
    for key, value in node.items():
        if isinstance(value, list) and value and _is_column(value[0]) and header:
            stamps = ({"time": time} for time in times) if times else ({} for _ in value)
            cells = (row if isinstance(row, list) else [] for row in value)
            return [stamp | dict(zip(map(str, header), row)) for stamp, row in zip(stamps, cells)]
        for item in value if isinstance(value, list) and times else ():
            # Named series beside one list of times.
            if isinstance(item, dict) and (own := next(filter(_is_column, item.values()), None)):
                columns[str(item.get("name", item.get("label", f"{key} {len(columns)}")))] = own
    columns = {key: each for key, each in columns.items() if len(each) == len(times)}
    return [dict(zip(columns, row)) for row in zip(*columns.values())] if len(columns) > 1 else []
