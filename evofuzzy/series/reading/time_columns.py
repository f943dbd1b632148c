"""Which columns tell the time, judged by their content and, for bare numbers, by their names."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from evofuzzy.errors import InputError, suggest
from evofuzzy.series.reading import names
from evofuzzy.series.reading.clocks import looks_like_clock
from evofuzzy.series.reading.dates import looks_dated
from evofuzzy.series.reading.table import Table
from evofuzzy.series.reading.zones import ABBREVIATIONS, read_offset, zone_in_name

COUNT = re.compile(
    r"(?i)(?:he|hr|hour|h|sp|p|q)?[ _]?(\d{1,4}(?:[.,]\d+)?(?:e[-+]0\d)?) ?(\*|x|a|b|dst)?"
)
# Excel's day numbers from 1954 to 2119; 20240131 with or without a time; Unix time in any unit.
NUMBER_STAMP = r"[2-7]\d{4}(?:[.,]\d+)?|\d{8,19}(?:\.0+)?"


@dataclass(frozen=True)
class TimeColumns:
    """`date` is one column, which may hold the time of day too, or year, month and day.

    `clock` holds times of day or numbered hours or periods, and `part` minutes or numbered parts of
    the hour. `zone` holds offsets or abbreviations. `local` repeats stamps in UTC on a local clock.
    """

    date: tuple[str, ...]
    clock: str | None = None
    part: str | None = None
    zone: str | None = None
    local: str | None = None

    @property
    def used(self) -> list[str]:
        return [name for name in (*self.date, self.clock, self.part, self.zone) if name]


def _mostly(table: Table, name: str, test: Callable[[str], object]) -> bool:
    written = [text for text in table.sample[name] if text]
    written = written[:: len(written) // 24 + 1]
    return 2 * sum(bool(test(text)) for text in written) > len(written)


def whole_number(text: str) -> int:
    """The number in "12", "12.0" or "1.2E+01"; otherwise -1."""
    match = re.fullmatch(r"\d{1,4}([.,]\d+)?([eE]\+0\d)?", text)
    number = float(text.replace(",", ".")) if match else -1.0
    return int(number) if number.is_integer() else -1


def _whole(low: int, high: int) -> Callable[[str], bool]:
    return lambda text: low <= whole_number(text) <= high


def _is_zone(text: str) -> bool:
    return text in ABBREVIATIONS or (len(text) >= 5 and read_offset(text) is not None)


def find_time_columns(table: Table, wanted: str | None) -> TimeColumns | None:
    """The columns that tell most rows apart, among those that include the `wanted` ones."""
    asked = _asked(table, wanted)
    dates = _date_columns(table, asked)
    taken = {name for date in dates for name in date}
    others = [name for name in table.columns if name not in taken]
    clocks = [name for name in others if _mostly(table, name, looks_like_clock)]
    clocks.sort(key=names.is_end)
    counts = [
        name
        for test in (names.is_hour, names.is_period, names.is_minute, asked.__contains__)
        for name in others
        if test(name) and not names.is_load(name) and not names.is_energy(name)
        if _mostly(table, name, COUNT.fullmatch)
    ]
    parts = [name for name in counts if _mostly(table, name, _whole(0, 60))]
    choices = []
    for date in dates:
        choices.append(TimeColumns(date))
        if not has_times_of_day(table, date[0]):
            choices += [TimeColumns(date, clock) for clock in clocks + counts]
            hours = [name for name in counts + clocks if names.is_hour(name) or name in asked]
            choices += [TimeColumns(date, h, part) for h in hours for part in parts if part != h]
    choices = [choice for choice in choices if set(asked) <= set(choice.used)]
    if not choices:
        if asked:
            example = " ".join(table.sample[name][0] for name in asked)
            raise InputError(
                f"{table.name}: {names.listed(asked)} holds {example[:60]!r}, which is not a date "
                "and time. Name the right columns with --time, or write times as 2024-01-31 13:30."
            )
        return None
    apart = [len(set(zip(*(table.sample[name] for name in each.used)))) for each in choices]
    if len(table) == 1:
        apart = [len(choice.used) for choice in choices]
    # A local clock repeats an hour each year, which must not count against it.
    best = next(choice for choice, count in zip(choices, apart) if count >= 0.9 * max(apart))
    zones = [name for name in others if re.search(r"(?i)zone|tz|offset", name)]
    zone = next((name for name in zones if _mostly(table, name, _is_zone)), None)
    if _is_absolute(table, best.date[0]):
        return replace(best, local=_local_twin(table, best, dates))
    return replace(best, zone=zone)


def _asked(table: Table, wanted: str | None) -> list[str]:
    if wanted is None:
        return []
    if whole := table.find(wanted):
        return [whole]
    found = {part: table.find(part) for part in re.split("[,+]", wanted)}
    for part, name in found.items():
        if name is None:
            raise InputError(f"{table.name} has no column {part!r}. {suggest(part, table.columns)}")
    return [name for name in found.values() if name]


def _date_columns(table: Table, asked: list[str]) -> list[tuple[str, ...]]:
    """Ways to get a date, best first: absolute before local, starts before ends."""
    dated = [name for name in table.columns if _mostly(table, name, looks_dated)]
    for position, name in enumerate(table.columns):
        unnamed = position == 0 and not dated and re.match(r"column 1$|__index", name)
        timely = names.is_time(name) and not names.is_load(name) and not names.is_power(name)
        plausible = name in asked or timely or (unnamed and len(table.columns) > 1)
        numbered = plausible and _mostly(table, name, re.compile(NUMBER_STAMP).fullmatch)
        if numbered and (name in asked or _moves_in_steps(table.sample[name])):
            dated.append(name)
    relevant = [name for name in dated if name in asked or not names.is_bookkeeping(name)]
    dated = sorted(relevant or dated, key=lambda n: (not _is_absolute(table, n), names.is_end(n)))
    dates: list[tuple[str, ...]] = [(name,) for name in dated]
    split = [
        next((n for n in table.columns if named(n) and _mostly(table, n, fits)), "")
        for named, fits in (
            (names.is_year, _whole(1900, 2199)),
            (names.is_month, lambda text: _whole(1, 12)(text) or looks_dated(f"1 {text} 2000")),
            (lambda n: names.is_day(n) and not re.search("(?i)week|year", n), _whole(1, 31)),
        )
    ]
    return [*dates, tuple(split)] if all(split) else dates


def _moves_in_steps(texts: list[str]) -> bool:
    """Tells times from loads of the same size: sorted, they lie a few different distances apart."""
    stamps = [text.replace(",", ".") for text in texts if re.fullmatch(NUMBER_STAMP, text)]
    numbers = np.array(stamps[:100], float)
    distances = np.round(np.diff(np.unique(numbers)), 3)
    in_order = (np.diff(numbers) >= 0).all() or (np.diff(numbers) <= 0).all()
    return bool(in_order or len(np.unique(distances)) <= 5 or numbers.min() > 1e7)


def has_times_of_day(table: Table, name: str) -> bool:
    seen = set()
    for text in dict.fromkeys(table.sample[name]):
        seen.update(re.findall(r"\d\d?:\d\d", text)[:1])
        if len(seen) > 2:
            return True
    return False


def _is_absolute(table: Table, name: str) -> bool:
    zone = zone_in_name(name)
    if zone is not None and zone.utcoffset(None) is not None:
        return True
    return _mostly(table, name, re.compile(r":\d\d(\.\d+)? ?(Z|UTC|[-+]\d\d(:?\d\d)?)$").search)


def _local_twin(table: Table, chosen: TimeColumns, dates: list[tuple[str, ...]]) -> str | None:
    name = chosen.date[0]
    for other, *_ in dates:
        alike = names.is_end(other) == names.is_end(name) and other != name and not chosen.clock
        in_utc = re.search("(?i)utc|gmt", other) or table.sample[other][0].endswith("Z")
        if alike and not in_utc and has_times_of_day(table, other):
            return other
    return None
