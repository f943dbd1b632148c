"""An experiment's input files: where they are, and whether they are still the same."""

import dataclasses
import hashlib
import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

from evofuzzy.errors import InputError
from evofuzzy.series.calendar import is_file
from evofuzzy.series.reading.files import expand
from evofuzzy.settings import Settings
from experiments.definition.experiment import Experiment

# From a setting's key and its value.
Rename = Callable[[str, Any], Any]


def _renamed(settings: Any, rename: Rename) -> Any:
    """With `rename` applied to the value of every path setting, however deep."""
    if isinstance(settings, tuple):
        return tuple(_renamed(item, rename) for item in settings)
    if not isinstance(settings, Settings):
        return settings
    changes = {}
    for field in dataclasses.fields(settings):
        value = getattr(settings, field.name)
        is_path = field.metadata.get("path") and value
        changes[field.name] = rename(field.name, value) if is_path else _renamed(value, rename)
    return dataclasses.replace(settings, **changes)


def _each_name(experiment: Experiment, rename: Callable[[str], str]) -> Experiment:
    def one_or_many(_: str, value: Any) -> Any:
        return rename(value) if isinstance(value, str) else tuple(map(rename, value))

    return experiment.changed(lambda _, settings: _renamed(settings, one_or_many))


def located(experiment: Experiment, folder: Path) -> Experiment:
    """With real, absolute file names in place of patterns and names relative to `folder`.

    A single name that is no file is left as it is, since it may stand for something built in.
    """

    def within(name: str) -> str:
        if "://" in name or not name:
            return name
        return str(folder / os.path.expanduser(name))

    def locate(key: str, value: Any) -> Any:
        if isinstance(value, str):
            exists = os.path.isdir if key == "folder" else os.path.isfile
            return os.path.abspath(within(value)) if exists(within(value)) else value
        if key == "holidays":
            return tuple(os.path.abspath(within(name)) if is_file(name) else name for name in value)
        return tuple(os.path.abspath(path) for path in expand(map(within, value)))

    return experiment.changed(lambda _, settings: _renamed(settings, locate))


def named_files(experiment: Experiment) -> list[str]:
    """The experiment's absolute file names, each once, in order."""
    found: dict[str, None] = {}
    _each_name(experiment, lambda name: found.setdefault(name) or name)
    return [name for name in found if os.path.isabs(name)]


def nameless(experiment: Experiment) -> Experiment:
    """With each file known by its position alone, for comparing experiments whose data has moved."""
    names = named_files(experiment)
    return _each_name(experiment, lambda name: f"/{names.index(name)}" if name in names else name)


def followed(experiment: Experiment, old_run: str, new_run: str) -> Experiment:
    """With the files that moved along with the run folder at their new places."""

    def follow(name: str) -> str:
        if not os.path.isabs(name) or os.path.exists(name):
            return name
        moved = os.path.normpath(os.path.join(new_run, os.path.relpath(name, old_run)))
        return moved if os.path.exists(moved) else name

    return _each_name(experiment, follow)


def fingerprints(experiment: Experiment) -> list[str | None]:
    """A checksum of each named file; None for a folder."""
    checksums: list[str | None] = []
    for name in named_files(experiment):
        if os.path.isdir(name):
            checksums.append(None)
            continue
        try:
            with open(name, "rb") as file:
                checksums.append(hashlib.file_digest(file, "sha256").hexdigest())
        except OSError as error:
            raise InputError(
                f"The input {name} cannot be read: {error.strerror}. If it has moved, correct its "
                "path in the run's experiment.toml."
            ) from None
    return checksums
