"""Reads a forecaster's data once, however many trials use it."""

import os
import sys
from functools import lru_cache
from typing import Any

from evofuzzy.errors import InputError
from evofuzzy.forecasting.dataset import Dataset, extra_columns
from evofuzzy.forecasting.from_files import dataset_of
from evofuzzy.forecasting.settings import ForecastSettings
from evofuzzy.series.calendar import ambiguous_among
from evofuzzy.series.options import ReadOptions
from evofuzzy.series.reading.files import expand
from evofuzzy.series.reading.reader import Reading, read_table


def read_dataset(options: ReadOptions, settings: ForecastSettings) -> tuple[Dataset, str]:
    """The data that `settings` need, and the name that its load has in the files."""
    if not options.files:
        raise InputError('data.files is missing. Name the load files: files = ["load.csv"].')
    columns = tuple(extra_columns(settings))
    marks = tuple(ambiguous_among(settings.holidays))
    changed = tuple(
        (stat.st_mtime_ns, stat.st_size) for stat in map(os.stat, expand(options.files))
    )
    try:
        reading = _read(options, columns, settings.vintage, marks, changed)
    except InputError as error:
        if any(name in columns and repr(name) in str(error) for name in settings.holidays):
            cure = "For public holidays, give a region such as GB-ENG or AU-NSW."
            raise InputError(f"{error} {cure}") from None
        repeated = any(f"different values of {name!r}" in str(error) for name in settings.exog)
        if repeated and not settings.vintage:
            cure = "For successive forecasts, name the column that dates them with --vintage."
            raise InputError(f"{error} {cure}") from None
        raise
    return dataset_of(reading, settings), reading.target


@lru_cache(maxsize=16)
def _read(
    options: ReadOptions,
    columns: tuple[str, ...],
    vintage: str | None,
    marks: tuple[str, ...],
    _changed: Any,
) -> Reading:
    reading = read_table(options, columns, vintage, marks)
    for note in reading.notes:
        print(note, file=sys.stderr)
    return reading
