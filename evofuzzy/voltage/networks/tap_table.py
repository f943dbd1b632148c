"""Reads a table that lists a network's tap changers."""

import re

from evofuzzy.errors import InputError
from evofuzzy.series.options import ReadOptions
from evofuzzy.series.reading.containers import read_tables
from evofuzzy.series.reading.layout import NoTable
from evofuzzy.voltage.settings import TapSettings

_COLUMNS = ("branch", "min_ratio", "max_ratio", "positions")


def read_taps(path: str) -> list[TapSettings]:
    try:
        tables = read_tables(ReadOptions(files=(path,)), [])
    except NoTable:
        raise InputError(f"{path} lists no tap changer.") from None
    tables = [table for table in tables if all(map(table.find, _COLUMNS))]
    if not tables:
        raise InputError(f"No line of {path} names the columns {', '.join(_COLUMNS)}.")
    taps = []
    for table in tables:
        names = {key: name for key in (*_COLUMNS, "controlled_bus") if (name := table.find(key))}
        for row, cells in enumerate(zip(*(table.text(n).to_pylist() for n in names.values()))):
            try:
                taps += [_tap(dict(zip(names, cells)))] if any(cells) else []
            except InputError as error:
                raise InputError(f"{table.origin.place(row)}: {error}") from None
    return list(dict.fromkeys(taps))


def _tap(cells: dict[str, str]) -> TapSettings:
    def ratio(name: str) -> float:
        if not re.fullmatch(r"[0-9]*[.,]?[0-9]+([eE][-+]?[0-9]+)?", cells[name]):
            raise InputError(f"{name} must be a number, not {cells[name]!r}.")
        return float(cells[name].replace(",", "."))

    def whole(name: str) -> int:
        if not (found := re.fullmatch(r"([0-9]{1,9})([.,]0{1,2})?", cells[name])):
            raise InputError(
                f"{name} must be a whole number without separators, not {cells[name]!r}."
            )
        return int(found[1])

    lowest, highest, positions = ratio("min_ratio"), ratio("max_ratio"), whole("positions")
    if positions < 2:
        raise InputError(f"positions must be at least 2, not {positions}.")
    bus = whole("controlled_bus") if cells.get("controlled_bus") else None
    step = (highest - lowest) / (positions - 1)
    return TapSettings((whole("branch"),), step, lowest, highest, bus, aligned=True)
