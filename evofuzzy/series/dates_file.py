"""A user's own list of holidays."""

import datetime
from collections.abc import Sequence

from evofuzzy.errors import InputError
from evofuzzy.series.calendar import is_date, is_file


def listed_out(sources: Sequence[str]) -> tuple[str, ...]:
    """With each file's dates in place of its name, so that a model needs no file."""
    named = [name for name in sources if not (is_date(name) or is_file(name))]
    dates = set(filter(is_date, sources))
    for date in dates:
        try:
            datetime.date.fromisoformat(date)
        except ValueError:
            raise InputError(f"holidays has {date!r}, which is no date.") from None
    for file in filter(is_file, sources):
        from evofuzzy.series.reading.date_lists import read_dates

        dates.update(read_dates(file))
    return (*dict.fromkeys(named), *sorted(dates))
