"""From a table to its rows of times and values."""

import re
from dataclasses import dataclass, replace

import numpy as np

from evofuzzy.errors import InputError
from evofuzzy.series.options import ReadOptions
from evofuzzy.series.reading import names
from evofuzzy.series.reading.dates import DAY, Calendar
from evofuzzy.series.reading.daylight import place_in_zone
from evofuzzy.series.reading.numbers import looks_numeric, read_numbers
from evofuzzy.series.reading.points import Points
from evofuzzy.series.reading.stamps import Stamps, read_stamps
from evofuzzy.series.reading.table import Table, matching
from evofuzzy.series.reading.time_columns import TimeColumns
from evofuzzy.series.reading.validity import marked_rows
from evofuzzy.series.reading.zones import (
    Zone,
    day_lengths,
    matching_zone,
    read_zone,
    spoken,
    zone_in_name,
)

LOAD = "load"
#: Begins the key of a column that is added to the load.
ADDED = "load+"


def is_load(key: str) -> bool:
    return key == LOAD or key.startswith(ADDED)


@dataclass(frozen=True)
class Records:
    """`times` are instants if `zone` is known, else wall times. `values` has an array a column.

    `invalid` marks the rows whose load the file disowns. `in_utc` says that it wrote its times so.
    `labels` say which of a table's several
    series these rows are.
    """

    table: Table
    times: np.ndarray
    values: dict[str, np.ndarray]
    zone: Zone | None
    ends: bool | None
    invalid: np.ndarray | None = None
    in_utc: bool = False
    labels: tuple[str, ...] = ()

    def disowned(self, key: str) -> np.ndarray:
        """Marks the invalid ones among `points`."""
        measured = ~(np.isnan(self.values[key]) | np.isnan(self.times))
        return np.zeros(measured.sum(), bool) if self.invalid is None else self.invalid[measured]

    def points(self, key: str) -> Points:
        points = Points(self.times, self.values[key], self.table.origin)
        missing = np.isnan(points.values) | np.isnan(points.times)
        points = points.take(~missing) if missing.any() else points
        return replace(points, times=points.times.astype(np.int64))


def read_records(
    table: Table,
    time: TimeColumns,
    columns: dict[str, str],
    options: ReadOptions,
    calendar: Calendar,
    notes: list[str],
) -> Records:
    """`columns` maps the key wanted for each array of values to its name in the table."""
    asked = read_zone(options.timezone) if options.timezone else None
    ends = None if options.stamps is None else options.stamps == "end"
    stamps = read_stamps(table, time, calendar, asked, ends)
    untimed = np.isnan(stamps.wall)
    if untimed.any():
        _check_untimed(table, time, list(columns.values()), untimed, notes)
        table, stamps = table.take(np.flatnonzero(~untimed)), stamps.take(~untimed)
    values = {
        key: read_numbers(table, name, options.decimal, notes, flags=not is_load(key))
        for key, name in columns.items()
    }
    leading = next(iter(values.values()))
    stamps = _repeats_numbered_last(stamps, leading)
    times, zone, ends = _place(table, time, stamps, leading, asked, notes)
    spare = _spare_periods(table, stamps, leading, zone)
    if asked is None and zone is not None:
        zone = _local_zone(table, time, times, calendar, notes) or zone
    invalid = None
    if options.suspect != "keep":
        invalid = _invalid_rows(table, [*time.used, *columns.values()], leading, notes)
    if invalid is not None and not any(map(is_load, values)):
        values = {key: np.where(invalid, np.nan, each) for key, each in values.items()}
    return Records(
        table,
        np.where(spare, np.nan, times),
        values,
        asked or zone,
        ends,
        invalid,
        bool((stamps.offsets == 0).all()),
    )


def _invalid_rows(
    table: Table, used: list[str], values: np.ndarray, notes: list[str]
) -> np.ndarray | None:
    invalid, estimated, columns = marked_rows(table, used)
    invalid, estimated = (marks & ~np.isnan(values) for marks in (invalid, estimated))
    if estimated.any():
        count = names.counted(estimated.sum(), "value")
        notes.append(f"Kept {count} that {names.listed(columns)} marks as estimated.")
    if not invalid.any():
        return None
    count = names.counted(invalid.sum(), "value")
    notes.append(f"Left out {count} that {names.listed(columns)} marks as invalid.")
    return np.asarray(invalid)


def _check_untimed(
    table: Table, time: TimeColumns, columns: list[str], untimed: np.ndarray, notes: list[str]
) -> None:
    """Rows without a time may be blank, remarks, headers or totals, but never measurements."""
    rows = np.flatnonzero(untimed)
    sources = table.origin.sources
    last_timed = np.full(len(table.origin.names), -1)
    last_timed[sources[~untimed]] = np.flatnonzero(~untimed)
    odd = table.take(rows)
    written = np.zeros(len(rows), bool)
    for name in odd.columns:
        written |= ~matching(odd.text(name), "")
    rows, odd = rows[written], odd.take(np.flatnonzero(written))
    first = odd.text(next(iter(odd.columns))).to_pylist()
    cells = zip(*(odd.text(name).to_pylist() for name in [*time.used, *columns]))
    for row, label, texts in zip(rows, first, cells):
        stamp = " ".join(texts[: len(time.used)]).strip()
        unsplit = re.match(r"\d+[-/.]\w+[-/.]\d.*[,;|\t] ?\d", label)
        if not (unsplit or untimed.all() or any(map(looks_numeric, texts[len(time.used) :]))):
            continue
        trailing = row > last_timed[sources[row]] >= 0
        footer = trailing and not re.search(r"\d\D\d|\d{5}", stamp) and (stamp or len(rows) < 10)
        header = texts[0] == time.used[0]
        if untimed.all() or not (footer or header or names.is_total(f"{label} {stamp}")):
            problem = f"{stamp[:60]!r} is not a valid time" if stamp else "a value has no time"
            raise InputError(
                f"{table.origin.place(row)}: {problem} in {names.listed(time.used)}. Correct the "
                "row, or check --time and --date-order. Times like 2024-01-31 13:30 always work."
            )
    if len(rows):
        notes.append(
            f"Left out {names.counted(len(rows), 'line')} without a time, such as "
            f"{first[0][:40]!r} ({table.origin.place(rows[0])})."
        )


def _repeats_numbered_last(stamps: Stamps, values: np.ndarray) -> Stamps:
    """An hour 25 that is listed between 2 and 3 is a second hour 2."""
    if stamps.length != 3600 or len(values) < 3:
        return stamps
    seconds, days = stamps.seconds, stamps.midnights
    inside = (days[:-2] == days[2:]) & (seconds[2:] - seconds[:-2] == 3600)
    rows = np.flatnonzero(inside & (seconds[1:-1] > DAY) & (seconds[:-2] <= 4 * 3600)) + 1
    seconds, again = seconds.copy(), stamps.again.copy()
    seconds[rows], again[rows] = seconds[rows - 1], True
    return replace(stamps, seconds=seconds, again=again)


def _spare_periods(
    table: Table, stamps: Stamps, values: np.ndarray, zone: Zone | None
) -> np.ndarray:
    """Rows for a 25th hour on days that have none. They may be blank or zero."""
    beyond = stamps.seconds > DAY - (0 if stamps.ends else stamps.length)
    if zone is not None and beyond.any():
        beyond[beyond] = day_lengths(stamps.midnights[beyond], zone) <= DAY
    used = beyond & (np.nan_to_num(values) != 0)
    if used.any():
        row = int(np.argmax(used))
        raise InputError(
            f"{table.origin.place(row)}: {spoken(stamps.midnights[row])[:10]} runs past 24 hours. "
            "If daylight saving ends on that day, give the zone of the file's clock, such as "
            "--timezone Europe/London; otherwise correct the row."
        )
    return beyond


def _place(
    table: Table,
    time: TimeColumns,
    stamps: Stamps,
    values: np.ndarray,
    asked: Zone | None,
    notes: list[str],
) -> tuple[np.ndarray, Zone | None, bool | None]:
    """Times, the zone that they were written in, and whether they end their intervals."""
    wall, written = stamps.wall, ~np.isnan(stamps.offsets)
    if (wrong := np.abs(stamps.offsets) > 14 * 3600).any():
        place = table.origin.place(np.argmax(wrong))
        raise InputError(f"{place}: the offset from UTC is over 14 hours. Correct the time.")
    if written.all():
        instants = wall - stamps.offsets
        zone = asked or (read_zone(table.zone) if table.zone else None)
        if zone is None:
            zone = matching_zone(instants, stamps.offsets)
            if zone is None or zone.utcoffset(None) is None:
                shown = f"those of {zone}" if zone else "of no usual zone, so times are in UTC"
                notes.append(f"The offsets are {shown}; --timezone names another zone.")
        return instants, zone or read_zone("UTC"), stamps.ends
    named = next(filter(None, map(zone_in_name, time.used)), None)
    if named is not None:
        try:
            instants, ends = place_in_zone(stamps, values, table.origin, named, notes)
        except InputError:
            pass  # "CET" is also written for clocks that keep standard time all year.
        else:
            return instants, named, ends
    if asked is not None:
        instants, ends = place_in_zone(stamps, values, table.origin, asked, notes)
        return instants, asked, ends
    if written.any():
        raise InputError(
            f"{table.origin.place(np.argmax(written))} gives its zone, but "
            f"{table.origin.place(np.argmin(written))} does not. Name that one with --timezone."
        )
    return wall, None, stamps.ends


def _local_zone(
    table: Table, time: TimeColumns, instants: np.ndarray, calendar: Calendar, notes: list[str]
) -> Zone | None:
    """The zone shown by a column that repeats the stamps on a local clock."""
    if time.local is None:
        return None
    try:
        local = read_stamps(table, TimeColumns((time.local,)), calendar, None, None)
    except InputError:
        return None
    offsets = local.wall - instants
    if not ((np.abs(offsets) <= 14 * 3600) & (offsets % 900 == 0)).all():
        return None
    zone = matching_zone(instants, offsets)
    if zone is not None:
        notes.append(f"{time.local!r} keeps the clock of {zone}; --timezone names another zone.")
    return zone
