"""From what the reader found in files to a forecaster's dataset."""

from dataclasses import replace

from evofuzzy.forecasting.dataset import Dataset
from evofuzzy.forecasting.settings import ForecastSettings
from evofuzzy.series.reading.reader import Reading


def dataset_of(reading: Reading, settings: ForecastSettings) -> Dataset:
    if reading.invalid is None:
        return Dataset.of(reading.frame, reading.vintages, settings)
    # They are screened out with the other suspects, so that a forecast starts after the last row.
    frame = reading.frame.assign(load=reading.frame["load"].fillna(reading.invalid))
    data = Dataset.of(frame, reading.vintages, settings)
    return replace(data, invalid=data.times.isin(reading.invalid.index))
