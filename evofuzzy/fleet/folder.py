"""The files that a fleet's workers read and write, on a disk that they share or behind a URL."""

import os
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO, Any

import fsspec


def reading(address: str) -> Any:
    """The open file, which can seek. A name is never taken for a pattern."""
    if "://" not in address:
        return open(address, "rb")
    system, path = fsspec.url_to_fs(address)
    return system.open(path, "rb")


@contextmanager
def writing(address: str, durable: bool = True) -> Iterator[IO[bytes]]:
    """The file appears whole, or not at all."""
    if "://" in address:
        system, path = fsspec.url_to_fs(address)
        file = system.open(path, "wb")
        try:
            yield file
        except BaseException:
            file.discard()
            file.closed = True
            raise
        file.close()
        return
    os.makedirs(os.path.dirname(address), exist_ok=True)
    draft = f"{address}.{uuid.uuid4().hex[:8]}.partial"
    try:
        with open(draft, "wb") as file:
            yield file
            if durable:
                file.flush()
                os.fsync(file.fileno())
        os.replace(draft, address)
    finally:
        with suppress(OSError):
            os.unlink(draft)


def remove_drafts(address: str) -> None:
    """Those that a killed process left in a folder."""
    if "://" not in address:
        for draft in Path(address).glob("*.partial"):
            draft.unlink(missing_ok=True)


def remove(address: str) -> None:
    """A file or a folder, if it is there."""
    system, path = (
        fsspec.url_to_fs(address) if "://" in address else (fsspec.filesystem("file"), address)
    )
    with suppress(FileNotFoundError):
        if "://" not in address:
            system.rm(path, recursive=True)
            return
        for file in system.find(path):
            system.rm_file(file)
