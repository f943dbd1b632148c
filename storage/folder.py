"""A run folder, on a local disk or behind an fsspec URL."""

import json
import os
import posixpath
import sys
import time
import uuid
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import fsspec
from fsspec.implementations.local import LocalFileSystem

from evofuzzy.errors import InputError

_UNFINISHED = ".partial"


@contextmanager
def _as_system_errors() -> Iterator[None]:
    """A store's client has exceptions of its own, and callers know only OSError."""
    try:
        yield
    except OSError:
        raise
    except Exception as error:
        kind = PermissionError if "credentials" in str(error).lower() else ConnectionError
        raise kind(f"The run's storage cannot be used: {str(error).rstrip('.')}") from error


def _replace(draft: str, path: str) -> None:
    """Windows refuses while someone reads the file, which is never for long."""
    for pause in (0.01, 0.05, 0.2, 1.0) if sys.platform == "win32" else ():
        with suppress(PermissionError):
            return os.replace(draft, path)
        time.sleep(pause)
    return os.replace(draft, path)


class RunFolder:
    """Reads and writes whole files by relative name, with forward slashes."""

    def __init__(self, location: str | os.PathLike[str]) -> None:
        self.location = os.fspath(location)
        if "://" in self.location:
            try:
                self._system, self._root = fsspec.url_to_fs(self.location, use_listings_cache=False)
            except (ImportError, ValueError) as error:
                raise InputError(f"Cannot open {self.location}: {error}") from None
        else:
            self._system = LocalFileSystem()
            self._root = Path(self.location).expanduser().absolute().as_posix()
        #: The folder's absolute path, or None if it is not on a local disk.
        self.local = Path(self._root) if isinstance(self._system, LocalFileSystem) else None

    def __str__(self) -> str:
        return self.location

    @property
    def address(self) -> str:
        """A name for the folder that holds from any working directory."""
        return str(self.local or self.location)

    def _path(self, name: str) -> str:
        return posixpath.join(self._root, name).rstrip("/")

    @_as_system_errors()
    def exists(self, name: str) -> bool:
        return bool(self._system.exists(self._path(name)))

    @_as_system_errors()
    def names(self, folder: str = "") -> list[str]:
        """What a folder holds, sorted; nothing if it does not exist."""
        try:
            paths = self._system.ls(self._path(folder), detail=False)
            # An object store's console marks an empty folder with an object of the folder's own name.
            paths = [path for path in paths if path.rstrip("/") != self._path(folder)]
        except FileNotFoundError:
            return []
        names = {posixpath.basename(path.rstrip("/")) for path in paths}
        return sorted(name for name in names if not name.endswith(_UNFINISHED))

    @_as_system_errors()
    def read(self, name: str) -> bytes:
        return bytes(self._system.cat_file(self._path(name)))

    def read_json(self, name: str) -> Any:
        """The file's value, or None if it is missing or is not JSON."""
        try:
            return json.loads(self.read(name))
        except (FileNotFoundError, NotADirectoryError, ValueError):
            return None

    @_as_system_errors()
    def write(self, name: str, content: str | bytes, durable: bool = True) -> None:
        """Replace a file in one step: a reader finds the old content or the new, never a part.

        A durable file also survives a power cut.
        """
        data = content.encode() if isinstance(content, str) else content
        if self.local is None:
            self._system.pipe_file(self._path(name), data)
            return
        draft = f"{name}.{uuid.uuid4().hex[:8]}{_UNFINISHED}"
        try:
            self.write_new({draft: data}, durable)
            _replace(self._path(draft), self._path(name))
            if durable:
                self._force_folders([name])
        except BaseException:
            with suppress(OSError):
                os.unlink(self._path(draft))
            raise

    @_as_system_errors()
    def write_new(self, files: Mapping[str, bytes], durable: bool) -> None:
        """Write files that nobody reads yet, which is quicker than replacing them."""
        if self.local is None:
            if files:
                self._system.pipe({self._path(name): data for name, data in files.items()})
            return
        for name, data in files.items():
            path = self._path(name)
            os.makedirs(posixpath.dirname(path), exist_ok=True)
            with open(path, "wb") as file:
                file.write(data)
                if durable:
                    file.flush()
                    os.fsync(file.fileno())
        if durable:
            self._force_folders(name for name in files if not name.endswith(_UNFINISHED))

    def _force_folders(self, names: Iterable[str]) -> None:
        """A file survives a power cut only if its name does, and those of the folders above it."""
        for folder in {parent for name in names for parent in Path(name).parents}:
            # Windows and some shared file systems cannot do this.
            with suppress(OSError):
                handle = os.open(Path(self._root, folder), os.O_RDONLY)
                try:
                    os.fsync(handle)
                finally:
                    os.close(handle)

    @_as_system_errors()
    def remove(self, name: str) -> None:
        """Delete a file or a whole folder, if it exists."""
        path = self._path(name)
        with suppress(FileNotFoundError):
            if self.local is None:
                # Listing first keeps characters such as `[` in the path from acting as a pattern.
                for file in self._system.find(path):
                    self._system.rm_file(file)
            else:
                self._system.rm(path, recursive=True)
