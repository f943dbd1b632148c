"""Reads a forecaster's data once, however many trials use it."""

import os
import sys
from functools import lru_cache
from typing import Any

import pandas as pd

from evofuzzy.errors import InputError
from evofuzzy.forecasting.design import extra_columns
from evofuzzy.forecasting.grid import regular
from evofuzzy.forecasting.settings import ForecastSettings
from evofuzzy.series.options import ReadOptions
from evofuzzy.series.reading.files import expand
from evofuzzy.series.reading.reader import read_table


def read_frame(options: ReadOptions, settings: ForecastSettings) -> tuple[pd.DataFrame, str]:
    """The regular frame that `settings` need, and the name that its load has in the files."""
    if not options.files:
        raise InputError('data.files is missing. Name the load files: files = ["load.csv"].')
    columns = tuple(extra_columns(settings))
    changed = tuple(
        (stat.st_mtime_ns, stat.st_size) for stat in map(os.stat, expand(options.files))
    )
    try:
        return _read(options, columns, changed)
    except InputError as error:
        if settings.holidays in columns and repr(settings.holidays) in str(error):
            cure = "For public holidays, give a region such as GB-ENG or AU-NSW."
            raise InputError(f"{error} {cure}") from None
        raise


@lru_cache(maxsize=16)
def _read(
    options: ReadOptions, columns: tuple[str, ...], _changed: Any
) -> tuple[pd.DataFrame, str]:
    reading = read_table(options, columns)
    for note in reading.notes:
        print(note, file=sys.stderr)
    return regular(reading.frame), reading.target
