"""Reads a CSV file that lists a network's tap changers."""

import csv
import re
from pathlib import Path

from evofuzzy.errors import InputError
from evofuzzy.series.reading.files import decode_text
from evofuzzy.voltage.settings import TapSettings

_COLUMNS = ("branch", "min_ratio", "max_ratio", "positions")


def read_taps(path: Path) -> list[TapSettings]:
    try:
        lines = decode_text(path.read_bytes(), str(path)).split("\n")
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}.") from None
    start, separator, names = _header(lines, path)
    taps = []
    for number, line in enumerate(lines[start:], start + 1):
        if line.strip(" ,;\t"):
            try:
                taps.append(_tap(dict(zip(names, _cells(line, separator)))))
            except (InputError, csv.Error) as error:
                raise InputError(f"{path}, line {number}: {error}") from None
    if not taps:
        raise InputError(f"{path} lists no tap changer.")
    return list(dict.fromkeys(taps))


def _cells(line: str, separator: str) -> list[str]:
    return [cell.strip() for cell in next(csv.reader([line], delimiter=separator), [])]


def _header(lines: list[str], path: Path) -> tuple[int, str, list[str]]:
    """The header's line number, the separator and the column names. Titles may come first."""
    for number, line in enumerate(lines, 1):
        separator = next((mark for mark in ";\t" if mark in line), ",")
        names = [re.sub(r"\s+", "_", name.lower()) for name in _cells(line[:10_000], separator)]
        if set(_COLUMNS) <= set(names):
            return number, separator, names
    raise InputError(f"No line of {path} names the columns {', '.join(_COLUMNS)}.")


def _tap(cells: dict[str, str]) -> TapSettings:
    def ratio(name: str) -> float:
        text = cells.get(name, "")
        if not re.fullmatch(r"[0-9]*[.,]?[0-9]+([eE][-+]?[0-9]+)?", text):
            raise InputError(f"{name} must be a number, not {text!r}.")
        return float(text.replace(",", "."))

    def whole(name: str) -> int:
        text = cells.get(name, "")
        if not (found := re.fullmatch(r"([0-9]{1,9})([.,]0{1,2})?", text)):
            raise InputError(f"{name} must be a whole number without separators, not {text!r}.")
        return int(found[1])

    lowest, highest, positions = ratio("min_ratio"), ratio("max_ratio"), whole("positions")
    if positions < 2:
        raise InputError(f"positions must be at least 2, not {positions}.")
    bus = whole("controlled_bus") if cells.get("controlled_bus") else None
    step = (highest - lowest) / (positions - 1)
    return TapSettings((whole("branch"),), step, lowest, highest, bus)
