import pytest

from tests.driving import evofuzzy, result, write_experiment


@pytest.fixture
def experiment(tmp_path):
    return write_experiment(tmp_path)


@pytest.fixture(scope="session")
def undisturbed(tmp_path_factory):
    """The result of `experiment` when nothing goes wrong."""
    folder = tmp_path_factory.mktemp("undisturbed")
    assert evofuzzy("run", write_experiment(folder), "--out", folder / "run", "--workers", 0) == 0
    return result(folder / "run")
