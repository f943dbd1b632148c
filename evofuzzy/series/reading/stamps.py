"""From the time columns of a table to wall-clock times and offsets."""

import re
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from evofuzzy.series.reading import names
from evofuzzy.series.reading.clocks import CLOCK, RANGE_MARK, looks_like_clock, read_clocks
from evofuzzy.series.reading.counters import add_part, read_counter
from evofuzzy.series.reading.dates import DAY, Calendar
from evofuzzy.series.reading.limits import FIRST_YEAR, LAST_YEAR
from evofuzzy.series.reading.table import Table, distinct, matching
from evofuzzy.series.reading.time_columns import NUMBER_STAMP, TimeColumns, whole_number
from evofuzzy.series.reading.zones import Zone, offsets_of

_EARLIEST, _LATEST = (
    np.datetime64(str(year), "s").astype(np.int64) for year in (FIRST_YEAR, LAST_YEAR + 1)
)
_EXCEL_1970 = 25_569
_DATE = r"\d{1,4}[-/.]\d\d?[-/.]\d{1,4}"
_COMPACT = r"(?:19|20|21)\d\d[01]\d[0-3]\d"
# Spellings of the time of day without a colon, and how to give them one.
_RESPELLINGS = (
    (rf"^({_COMPACT})[T _-]?(\d\d)(\d\d)(\d\d)(Z|[-+]\d+)?$", r"\1 \2:\3:\4\5"),
    (rf"^({_COMPACT}|{_DATE}[T _])[T _-]?(\d\d)(\d\d)(Z|[-+]\d+)?$", r"\1 \2:\3\4"),
    (rf"^({_COMPACT}|{_DATE}[T _])[T _-]?(\d\d?)(Z|[-+][\d:]+| ?[AaPp][Mm])?$", r"\1 \2:00\3"),
    (rf"^({_DATE},?(?: klo?\.?)?[T _])(\d\d?)[-.](\d\d)[-.](\d\d)\b", r"\1\2:\3:\4"),
    (rf"^({_DATE},?(?: klo?\.?)?[T _])(\d\d?)[.h](\d\d)\b", r"\1\2:\3"),
    (rf"^({_DATE}) (?:HE|H) ?(\d\d?)$", r"\1 \2:00"),
    (r"^(\d\d?[A-Za-z]{3}\d\d(?:\d\d)?):", r"\1 "),
    (r"[\x{a0}\x{202f}]| {2,}", " "),
    (r"\[\w+/\w+\]$| \([\w ]+ Time\)$", ""),
    (r"(\d\d,? \d\d?)( ?[AaPp]\.?[Mm]\b)", r"\1:00\2"),
)
_STAMP = rf"^(?P<head>.*?)(?:(?P<clock>{CLOCK})(?:{RANGE_MARK}\d.*|(?P<tail>.*)))?$"


@dataclass(frozen=True)
class Stamps:
    """Times as a file writes them. Arrays have a row each.

    `midnights` and `seconds` add up to the wall time, and are NaN where a row has none. `offsets`
    are NaN where none is written. `again` marks rows said to be in the second of two like hours.
    `length` is that of a numbered period, or 0. `ends` tells whether stamps end their interval.
    """

    midnights: np.ndarray
    seconds: np.ndarray
    offsets: np.ndarray
    again: np.ndarray
    length: int = 0
    ends: bool | None = None

    @classmethod
    def of(cls, wall: np.ndarray, offset: np.ndarray | float = np.nan) -> Self:
        wall = np.where((wall >= _EARLIEST) & (wall < _LATEST), np.round(wall), np.nan)
        midnights = np.floor(wall / DAY) * DAY
        return cls(
            midnights,
            wall - midnights,
            np.full(len(wall), offset, float),
            np.zeros(len(wall), bool),
        )

    @property
    def wall(self) -> np.ndarray:
        return self.midnights + self.seconds

    def take(self, rows: np.ndarray) -> Self:
        arrays = ("midnights", "seconds", "offsets", "again")
        return replace(self, **{name: getattr(self, name)[rows] for name in arrays})


def read_stamps(
    table: Table, columns: TimeColumns, calendar: Calendar, zone: Zone | None, ends: bool | None
) -> Stamps:
    """`zone` settles what abbreviations mean, and `ends` overrules what the file suggests."""
    label = columns.clock or columns.date[0]
    if ends is None and names.is_end(label) != names.is_start(label):
        ends = names.is_end(label)
    if len(columns.date) == 3:
        texts, rows = distinct(pc.binary_join_element_wise(*map(table.text, columns.date), "|"))
        texts = [" ".join(map(_plain_number, text.split("|"))) for text in texts]
        stamps = Stamps.of(calendar.days(texts, table.name, True)[rows] * DAY)
    else:
        stamps = _read_column(table, columns, calendar, zone)
    if columns.clock:
        stamps = _with_clock(table, columns, stamps, zone, ends)
    if columns.zone:
        texts, rows = distinct(table.text(columns.zone))
        stamps = replace(stamps, offsets=offsets_of(texts, zone)[rows])
    if ends is None:
        ends = True if stamps.ends is None and (stamps.seconds == DAY).any() else stamps.ends
    return replace(stamps, ends=ends)


def _plain_number(text: str) -> str:
    return text if whole_number(text) < 0 else str(whole_number(text))


def _read_column(
    table: Table, columns: TimeColumns, calendar: Calendar, zone: Zone | None
) -> Stamps:
    sample = table.sample[columns.date[0]]
    if plain := _read_plain_iso(table.columns[columns.date[0]], sample[0]):
        return plain
    cells = table.text(columns.date[0])
    if columns.clock:
        cells = _filled_down(cells, table.text(columns.clock))
    numbers = [text for text in sample if re.fullmatch(NUMBER_STAMP, text)]
    compact = all(re.fullmatch(rf"{_COMPACT}(\d\d){{0,3}}|\d{{8}}", text) for text in numbers)
    if 2 * len(numbers) > sum(map(bool, sample)) and not compact:
        return _read_counts(cells)
    shown = pa.chunked_array([sample])
    for pattern, replacement in _RESPELLINGS:
        if pc.any(pc.match_substring_regex(shown, pattern)).as_py():
            cells = pc.replace_substring_regex(cells, pattern, replacement)
    pieces = pc.extract_regex(pc.replace_substring(cells, "\n", " "), _STAMP)
    head, clock, tail = (pc.struct_field(pieces, index) for index in range(3))
    clock_texts, clock_rows = distinct(clock)
    # Spreadsheets leave off the time at midnight.
    clocks = read_clocks([text or "0:00" for text in clock_texts])
    texts, rows = distinct(pc.binary_join_element_wise(head, tail, " "))
    days = calendar.days(texts, table.name, len(clock_texts) > 1 or columns.clock is not None)
    return Stamps(
        days[rows] * DAY,
        clocks.seconds[clock_rows],
        offsets_of(clocks.zones, zone)[clock_rows],
        clocks.again[clock_rows],
        ends=False if clocks.ranges or re.search(rf":\d\d{RANGE_MARK}{_DATE}", sample[0]) else None,
    )


def _read_plain_iso(cells: pa.ChunkedArray, first: str) -> Stamps | None:
    """The quick way, for a column that is all ISO 8601, with offsets of one form or none."""
    match = re.fullmatch(r"\d{4}-\d\d-\d\d(?:[T ][\d:.]+(Z|[-+]\d\d:\d\d)?)?", first)
    if match is None:
        return None
    offsets: np.ndarray | float = np.nan
    try:
        if match[1]:
            raw, cut = cells.cast(pa.binary()), -len(match[1])
            labels, rows = distinct(pc.binary_slice(raw, cut, 99).cast(pa.string()))
            known = offsets_of(labels, None)
            # Many different offsets are the ends of ranges, as in 01:00-02:00.
            if np.isnan(known).any() or len(labels) > 2:
                return None
            offsets, cells = known[rows], pc.binary_slice(raw, 0, cut).cast(pa.string())
        times = cells.cast(pa.timestamp("us"))
    except pa.ArrowInvalid:
        return None
    return Stamps.of(times.cast(pa.int64()).to_numpy() / 1e6, offsets)


def _read_counts(cells: pa.ChunkedArray) -> Stamps:
    """Excel's days since 1900, or Unix time in seconds or any thousandth part of them."""
    cells = pc.if_else(matching(cells, NUMBER_STAMP), pc.replace_substring(cells, ",", "."), None)
    counts = cells.cast(pa.float64()).to_numpy()
    middle = np.nanmedian(counts)
    if middle < 1e5:
        seconds = (counts - _EXCEL_1970) * DAY
        minutes = np.round(seconds / 60) * 60
        # Four decimals of a day, as spreadsheets often show, are right to within five seconds.
        return Stamps.of(minutes if np.nanmax(abs(seconds - minutes)) < 5 else seconds)
    return Stamps.of(counts / 1000 ** max(0, int(np.log10(middle / 1e8) // 3)), 0)


def _filled_down(dates: pa.ChunkedArray, clocks: pa.ChunkedArray) -> pa.ChunkedArray:
    """A date that is written only on the first row of its day holds for the rows below."""
    blank = pc.and_(pc.equal(dates, ""), pc.not_equal(clocks, ""))
    if 2 * pc.sum(blank).as_py() < len(dates):
        return dates
    return pc.fill_null_forward(pc.if_else(blank, None, dates)).fill_null("")


def _with_clock(
    table: Table, columns: TimeColumns, dates: Stamps, zone: Zone | None, ends: bool | None
) -> Stamps:
    assert columns.clock is not None
    # "00:00Z" after a date is mere padding, but "23:00Z" is the instant at which the day begins.
    begins = np.where(np.isnan(dates.offsets), 0, dates.seconds)
    offsets = dates.offsets if np.nan_to_num(begins).any() else np.full(len(begins), np.nan)
    dates = replace(dates, midnights=dates.midnights + begins, offsets=offsets)
    sample = table.sample[columns.clock]
    dotted = {text[-2:] for text in sample if re.fullmatch(r"\d\d?\.\d\d", text)}
    as_clock = "30" in dotted and max(dotted) < "60"
    if not as_clock and 2 * sum(map(looks_like_clock, sample)) <= sum(map(bool, sample)):
        counted = read_counter(table, columns.clock, columns.part, dates.midnights, ends)
    else:
        texts, rows = distinct(table.text(columns.clock))
        clocks = read_clocks(texts)
        seconds, again = clocks.seconds[rows], clocks.again[rows]
        if any(clocks.zones):
            dates = replace(dates, offsets=offsets_of(clocks.zones, zone)[rows])
        if not columns.part:
            overlong = 3600 if (seconds > DAY).any() and not (seconds % 3600 > 0).any() else 0
            ends = False if clocks.ranges else None
            return replace(dates, seconds=seconds, again=again, length=overlong, ends=ends)
        starts = seconds - 3600 * (np.nanmax(seconds) >= DAY)
        counted = add_part(table, columns.part, starts, again, ends)
    return replace(
        dates,
        seconds=counted.seconds,
        again=counted.again,
        length=counted.length,
        ends=counted.ends,
    )
