"""Numbers as they are written: decimal commas, grouped digits, units and marks for no value."""

import re
from contextlib import suppress

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from evofuzzy.errors import InputError
from evofuzzy.series.reading.names import counted, is_hour, is_time
from evofuzzy.series.reading.table import Table, matching

_MISSING = (
    r"(?i:|[-–—?.*_/x]+|#.*|<?n[./ ]?[ade]\.?>?|[-+]?nan|nat|null|\(null\)|none|nil|\\n|missing|"
    r"\(?blank\)?|empty|no data|not available|unavailable|unknown|undefined|"
    r"k\. ?a\.?|n\. ?v\.?|s/d|err:\d+)"
)
_TRUE, _FALSE = "(?i:true|yes|y|t|wahr|ja|vrai|oui)", "(?i:false|no|n|f|falsch|nein|faux|non)"
_UNIT = r"(?i:[kmg]?wh?|[km]va|°[cf]?|%|p\.?u\.?)"
_SPACES = "[ \u00a0\u202f\u2009'’]"
_NUMERIC = re.compile(
    rf"[-+−(]?(?:\d+(?:(?:[.,]|{_SPACES}(?=\d{{3}}))\d+)*\.?|[.,]\d+)(?:[eE][-+]?\d+)?[-)]?"
    rf"[\s*]?{_UNIT}?"
)
_WRITTEN_WITH = {
    mark: rf"[-+]?(?:(?:\d+|[1-9]\d{{0,2}}(?:{group}\d{{2,3}})*{group}\d{{3}})(?:{point}\d*)?"
    rf"|{point}\d+)(?:[eE][-+]?\d+)?"
    for mark, point, group in (("point", r"\.", "[, ]"), ("comma", ",", "[. ]"))
}
_SENTINELS = (-999.0, -999.9, -999.99, -9999.0, -9999.9, -9999.99, -99999.0, -999999.0)


def looks_numeric(text: str) -> bool:
    return _NUMERIC.fullmatch(text) is not None


def is_empty(table: Table, name: str) -> bool:
    return bool(matching(table.text(name), _MISSING).all())


def holds_marks(table: Table, name: str) -> bool:
    """Whether there is such a column, with only 0 and 1, or no and yes."""
    if name not in table.columns or is_empty(table, name):
        return False
    return bool(matching(table.text(name), rf"[01](?:[.,]0*)?|{_TRUE}|{_FALSE}|{_MISSING}").all())


def holds_numbers(table: Table, name: str) -> bool:
    """Whether most of what is written in the column is numbers."""
    sample = table.sample[name]
    written = [
        text for text in sample[:: len(sample) // 50 + 1] if not re.fullmatch(_MISSING, text)
    ]
    if not written:
        cells = table.text(name)
        written = cells.filter(~matching(cells, _MISSING))[:100].to_pylist()
    return 2 * sum(map(looks_numeric, written)) > len(written)


def read_numbers(
    table: Table, name: str, decimal: str | None, notes: list[str], *, flags: bool = False
) -> np.ndarray:
    """A column as float64, NaN where it has no value. With `flags`, yes and no are 1 and 0."""
    if pa.types.is_floating(table.columns[name].type):
        values = table.columns[name].to_numpy()
    else:
        values = _parse(table, name, decimal, notes, flags)
    if np.isinf(values).any():
        raise _not_a_number(table, name, np.isinf(values))
    coded = values <= max(_SENTINELS)
    coded[coded] = np.isin(values[coded], _SENTINELS)
    # Where other values are far below zero too, as with exports, -999 may be a measurement.
    if coded.any() and not (values[~coded] < -300).any():
        rows = counted(coded.sum(), "row")
        notes.append(f"Took {values[coded][0]:g} in {name!r} to mean no value ({rows}).")
        values = np.where(coded, np.nan, values)
    return np.asarray(values, np.float64)


def _parse(
    table: Table, name: str, decimal: str | None, notes: list[str], flags: bool
) -> np.ndarray:
    cells = table.columns[name]
    shown = {decimal} if decimal else _marks_shown(table.sample[name][::8])
    if shown == {"point"} or not pc.any(pc.match_substring(cells, ".")).as_py():
        if pc.min(pc.binary_length(cells)).as_py() == 0:
            cells = pc.if_else(pc.equal(cells, ""), None, cells)
        with suppress(pa.ArrowInvalid):
            return cells.cast(pa.float64()).to_numpy()
    cells = table.text(name)
    cells = pc.if_else(matching(cells, _MISSING), "", cells)
    if flags:
        cells = pc.if_else(matching(cells, _TRUE), "1", cells)
        cells = pc.if_else(matching(cells, _FALSE), "0", cells)
    scale = 1.0
    if not matching(cells, r"-?[\d.,]*").all():
        cells, scale = _undecorated(cells, name)
    empty = pc.equal(cells, "").to_numpy()
    fits = {mark: empty | matching(cells, pattern) for mark, pattern in _WRITTEN_WITH.items()}
    if not (fits["point"] | fits["comma"]).all():
        raise _not_a_number(table, name, ~(fits["point"] | fits["comma"]))
    mark = decimal or _decimal_mark(table, name, cells, fits, notes)
    if not fits[mark].all():
        row = int(np.argmin(fits[mark]))
        raise InputError(
            f"{table.origin.place(row)}: {cells[row].as_py()!r} in {name!r} is not written with "
            f"the decimal {mark} {'that --decimal names' if decimal else 'of the other rows'}. "
            "Use one decimal mark throughout."
        )
    for group in " ," if mark == "point" else " .":
        cells = pc.replace_substring(cells, group, "")
    cells = pc.if_else(empty, None, pc.replace_substring(cells, ",", "."))
    return cells.cast(pa.float64()).to_numpy() / scale


def _undecorated(cells: pa.ChunkedArray, name: str) -> tuple[pa.ChunkedArray, float]:
    """Cells without units and with plain signs and spaces, and what to divide them by."""
    cells = pc.replace_substring_regex(cells, _SPACES, " ")
    if pc.any(pc.match_substring_regex(cells, "[０-９]")).as_py():
        for wide, narrow in zip("０１２３４５６７８９．，－", "0123456789.,-"):
            cells = pc.replace_substring(cells, wide, narrow)
    suffixes = pc.struct_field(pc.extract_regex(cells, rf"\d[ *]?(?P<unit>{_UNIT}?)$"), 0)
    found = {unit.lower() for unit in pc.unique(suffixes).to_pylist() if unit is not None}
    units = found if "%" in found else found - {""}
    if len(units) > 1:
        raise InputError(f"{name!r} mixes units: {sorted(units)}. Convert its values to one.")
    for pattern, replacement in (
        (rf"(\d)[ *]?{_UNIT}$", r"\1"),
        (r"^[−–] ?", "-"),
        (r"^\((\d.*)\)$", r"-\1"),
        (r"^(\d.*)-$", r"-\1"),
    ):
        cells = pc.replace_substring_regex(cells, pattern, replacement)
    return cells, 100.0 if units == {"%"} else 1.0


def _marks_shown(texts: list[str]) -> set[str]:
    """The decimal marks that some text here can only be read with."""
    point, comma = (re.compile(pattern).fullmatch for pattern in _WRITTEN_WITH.values())
    readings = {(bool(point(text)), bool(comma(text))) for text in set(texts)}
    marks = {(True, False): "point", (False, True): "comma"}
    return {marks[reading] for reading in readings if reading in marks}


def _decimal_mark(
    table: Table, name: str, cells: pa.ChunkedArray, fits: dict[str, np.ndarray], notes: list[str]
) -> str:
    """Decided by the column, else by the other columns, else by the separator, or not at all."""
    if not (fits["point"].all() and fits["comma"].all()):
        return max(fits, key=lambda mark: fits[mark].sum())
    marked = np.flatnonzero(pc.match_substring_regex(cells, "[.,]").to_numpy())
    if not len(marked):
        return "point"
    # A time of day such as 12.30 says nothing about numbers.
    timeless = [key for key in table.sample if not (is_time(key) or is_hour(key))]
    shown = set().union(*(_marks_shown(table.sample[key]) for key in timeless))
    if len(shown) == 1:
        return shown.pop()
    example = cells[marked[0]].as_py()
    # 987 beside 1.023 speaks for a point that marks thousands.
    grouped = "." in example and matching(cells, r"[1-9]\d\d").any()
    if not grouped and (table.separator == "," or ("." in example and table.separator != ";")):
        if "," in example or table.separator != ",":
            notes.append(
                f"Read {example!r} in {name!r} as {example.replace(',', '')}. "
                "If that is wrong, give --decimal comma."
            )
        return "point"
    raise InputError(
        f"{table.origin.place(marked[0])}: the mark in {example!r} may set off decimals or "
        "thousands. Say which mark is the decimal one: --decimal point or --decimal comma."
    )


def _not_a_number(table: Table, name: str, bad: np.ndarray) -> InputError:
    row = int(np.argmax(bad))
    others = f" (nor are {bad.sum() - 1:,} more)" if bad.sum() > 1 else ""
    return InputError(
        f"{table.origin.place(row)}: {table.text(name)[row].as_py()[:60]!r} in {name!r} is not a "
        f"number{others}. Correct it, or leave the cell empty."
    )
