import numpy as np
import pandas as pd
import pytest

from evofuzzy.series.reading.reader import read_load


@pytest.fixture
def write(tmp_path):
    """Writes lines, text or bytes to a file and returns its path."""

    def write(content, name="load.csv"):
        if not isinstance(content, str | bytes):
            content = "\n".join(content) + "\n"
        path = tmp_path / name
        path.parent.mkdir(exist_ok=True)
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write


@pytest.fixture
def read(write):
    return lambda content, **options: read_load(write(content), **options)


@pytest.fixture
def series():
    """A synthetic load in which every value differs and has two decimals."""

    def series(start="2021-01-11", periods=96, freq="h", tz=None):
        index = pd.date_range(start, periods=periods, freq=freq, tz=tz, name="time")
        values = 1000.25 + 3 * np.random.default_rng(0).permutation(periods)
        return pd.Series(values, index, name="load")

    return series


@pytest.fixture
def same():
    """Asserts equal values under equal labels, offsets included, on a regular index."""

    def same(found, expected):
        assert [t.isoformat() for t in found.index] == [t.isoformat() for t in expected.index]
        np.testing.assert_allclose(found.to_numpy(), expected.to_numpy(), rtol=1e-13)
        assert found.index.freq is not None
        assert (found.index.name, found.name, found.dtype) == ("time", "load", np.float64)

    return same
