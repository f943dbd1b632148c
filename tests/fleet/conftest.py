import pytest

from tests.driving import evofuzzy
from tests.fleet.feeders import FLAGS, TEST_FROM, write_feeders


@pytest.fixture(scope="session")
def source(tmp_path_factory):
    return write_feeders(tmp_path_factory.mktemp("fleet") / "feeders.csv")


@pytest.fixture(scope="session")
def run(source):
    folder = source.parent / "run"
    flags = [*FLAGS, "--test-from", TEST_FROM, "--workers", 0]
    assert evofuzzy("fit", source, *flags, "--out", folder) == 0
    return folder
