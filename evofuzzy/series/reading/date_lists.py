"""Files that list dates, such as a company's own holidays."""

import numpy as np

from evofuzzy.errors import InputError
from evofuzzy.series.options import ReadOptions
from evofuzzy.series.reading import names
from evofuzzy.series.reading.containers import read_tables
from evofuzzy.series.reading.dates import DAY, Calendar, looks_dated
from evofuzzy.series.reading.stamps import read_stamps
from evofuzzy.series.reading.table import Table, matching
from evofuzzy.series.reading.time_columns import TimeColumns, find_time_columns

_MOST_DATES = 20_000
_NO = "(?i)0([.,]0*)?|no|false"


def read_dates(path: str) -> list[str]:
    """The dates in a file, in ISO form.

    A table with a start and an end column lists whole spans, and a column of 0 and 1 says which of
    its rows count.
    """
    spans = np.hstack([_spans(table) for table in read_tables(ReadOptions(files=(path,)), [])])
    if (spans[1] - spans[0] + 1).sum() > _MOST_DATES:
        raise InputError(
            f"{path} lists over {_MOST_DATES:,} days. For a mark on each row of the load, give "
            "--holidays the name of that column."
        )
    days = {day for first, last in spans.T for day in range(first, last + 1)}
    if not days:
        raise InputError(f"{path} marks no date as a holiday. Check the file.")
    return [str(np.datetime64(day, "D")) for day in sorted(days)]


def _spans(table: Table) -> np.ndarray:
    """First and last days since 1970, (2, rows)."""
    time = find_time_columns(table, None)
    if time is None:
        raise InputError(f"{table.name} has no dates. List the holidays as 2024-12-24, one a line.")
    dated = [n for n in table.columns if n not in time.used and looks_dated(table.sample[n][0])]
    ends = [TimeColumns((name,)) for name in dated if names.is_end(name)]
    written = np.any([~matching(table.text(name), "") for name in time.used], axis=0)
    for name in table.columns:
        no, yes = (matching(table.text(name), text) for text in (_NO, "(?i)1([.,]0*)?|yes|true|"))
        if name not in time.used and (no | yes).all():
            written &= ~no
    table, calendar, spans = table.take(np.flatnonzero(written)), Calendar(None, []), []
    if not len(table):
        return np.empty((2, 0), int)
    for columns in time, (ends or [time])[0]:
        try:
            spans.append(read_stamps(table, columns, calendar, None, None).midnights // DAY)
        except InputError as error:
            cause = str(error).partition("--date-order")[0].rpartition(". ")[0] or str(error)
            raise InputError(f"{cause.rstrip('.')}. Write the holidays as 2024-12-24.") from None
    blank = matching(table.text(ends[0].date[0]), "") if ends else False
    first, last = spans[0], np.where(blank, *spans)
    if (wrong := ~(first <= last)).any():
        raise InputError(
            f"{table.origin.place(wrong.argmax())}: this is no date, or it ends before it starts."
        )
    return np.array([first, last], int)
