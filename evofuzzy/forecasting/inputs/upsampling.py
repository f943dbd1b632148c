"""Weather of a longer step than the load's, spread over the steps between its values."""

import numpy as np

from evofuzzy.arrays import Floats, Integers
from evofuzzy.forecasting.dataset import ALWAYS, Dataset, Vintages
from evofuzzy.forecasting.grid import DAY, commonest_gap, microseconds, stamps_of

# Forecasts often turn from hourly to 6-hourly on their way, so gaps up to this are never missing.
_BRIDGED_HOURS = 6
_DAILY_HOURS = 23


class Archive:
    """Finds the newest value of a row that had been published at a given time."""

    def __init__(self, entries: Vintages) -> None:
        self._moments, ranks = np.unique(entries.published, return_inverse=True)
        keys = entries.rows * len(self._moments) + ranks
        order = np.argsort(keys, kind="stable")
        self._keys = np.append(-1, keys[order])
        self._rows = np.append(-1, entries.rows[order])
        self._values = np.append(np.nan, entries.values[order])

    def at(self, rows: Integers, stamps: Integers) -> Floats:
        """NaN where nothing had been published. The two arguments broadcast."""
        ranks = np.searchsorted(self._moments, stamps, "right") - 1
        found = np.searchsorted(self._keys, rows * len(self._moments) + ranks, "right") - 1
        return np.where((self._rows[found] == rows) & (found > 0), self._values[found], np.nan)


def upsampled(data: Dataset, name: str, ahead: bool) -> Floats:
    """The column `name`, which has no vintages, with NaN only where it has real gaps.

    A column that is not known `ahead` draws on earlier values alone.
    """
    values = data.columns[name]
    rows = np.flatnonzero(~np.isnan(values))
    if len(rows) < 2 or (rows[-1] - rows[0] == len(rows) - 1):
        return values
    entries = spread(data, Vintages(rows, np.full(len(rows), ALWAYS), values[rows]), ahead)
    result = np.full(len(values), np.nan)
    result[entries.rows] = entries.values
    return result


def spread(data: Dataset, entries: Vintages, ahead: bool = True) -> Vintages:
    """`entries` and those for the steps between them. Of two for one row and time, the later holds.

    A daily value stands for its calendar day; if it is observed, it is known only on the next.
    Others are joined by straight lines, or held if they are flags or observed.
    """
    distinct = np.unique(entries.rows)
    if len(distinct) < 2 or data.per_day == 1:
        return entries
    step = commonest_gap(distinct)
    if step * 24 >= _DAILY_HOURS * data.per_day:
        return _over_days(data, entries, 0 if ahead else 1)
    entries = entries.take(np.lexsort((entries.rows, entries.published)))
    rows, published, values = entries
    if not ahead:
        return _runs(entries, rows, np.full(len(rows), step), 0.0, len(data))
    gaps = np.diff(rows, prepend=rows[0])
    joined = (gaps > 0) & (gaps <= max(step, _BRIDGED_HOURS * data.per_day // 24))
    joined &= published == np.roll(published, 1)
    gaps = np.where(joined, gaps, step)
    # The first value of a vintage is joined to the newest that was known for the step before.
    before = np.where(joined, np.roll(values, 1), Archive(entries).at(rows - step, published))
    slopes = (values - before) / gaps * (not np.isin(values, (0, 1)).all())
    between = entries._replace(values=before + slopes)
    last = ~np.append(joined[1:], False)
    parts = (
        _runs(entries, rows, last * gaps, 0.0, len(data)),
        _runs(between, rows - gaps + 1, (gaps - 1) * ~np.isnan(before), slopes, len(data)),
        entries,
    )
    return Vintages.joined(parts)


def _over_days(data: Dataset, entries: Vintages, later: int) -> Vintages:
    days = stamps_of(data.times.tz_localize(None)) // microseconds(DAY)
    starts, ends = (np.searchsorted(days, days[entries.rows] + later + end) for end in (0, 1))
    return _runs(entries, starts, ends - starts, 0.0, len(data))


def _runs(
    entries: Vintages, starts: Integers, lengths: Integers, slopes: Floats | float, stop: int
) -> Vintages:
    """For each entry, `lengths` rows from `starts` on, whose values rise from its own by `slopes`."""
    source = np.repeat(np.arange(len(starts)), lengths)
    along = np.arange(len(source)) - (np.cumsum(lengths) - lengths)[source]
    values = entries.values[source] + along * np.broadcast_to(slopes, len(starts))[source]
    runs = Vintages(starts[source] + along, entries.published[source], values)
    return runs.take(runs.rows < stop)
