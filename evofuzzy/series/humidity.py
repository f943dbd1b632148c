"""Relative humidity, for weather records that give the dew point."""

import numpy as np

from evofuzzy.arrays import Floats


def relative_humidity(temperature: Floats, dew_point: Floats) -> Floats:
    """In percent, from degrees Celsius, by the Magnus formula. It is 100 at most."""
    held, most = (17.625 * degrees / (243.04 + degrees) for degrees in (dew_point, temperature))
    return 100 * np.exp(np.minimum(held - most, 0.0))
