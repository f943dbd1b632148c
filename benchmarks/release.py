"""Runs code of an earlier release, taken from this repository's history."""

import io
import subprocess
import tarfile
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

RELEASES = {"0.1.0": "b0991e2"}


@contextmanager
def checked_out(version: str) -> Iterator[str]:
    """A folder with that release's source, to put on PYTHONPATH."""
    command = ["git", "-C", str(Path(__file__).parents[1]), "archive", RELEASES[version]]
    archive = subprocess.run(command, check=True, capture_output=True).stdout
    with (
        tempfile.TemporaryDirectory() as folder,
        tarfile.open(fileobj=io.BytesIO(archive)) as files,
    ):
        files.extractall(folder)
        yield folder
