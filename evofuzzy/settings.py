"""Frozen, self-checking settings.

Python arguments, flags, experiment files and the reference page all draw on the same dataclasses.
Modules that hold the command line's settings import nothing heavy, so that `--help` is quick.
"""

import dataclasses
import datetime
import math
import numbers
import os
import types
from collections.abc import Callable, Mapping, Sequence
from functools import cache
from typing import Any, Self, get_args, get_origin, get_type_hints

from evofuzzy.errors import InputError, suggest

_SPOKEN = {bool: "true or false", int: "a whole number", float: "a number", str: "text in quotes"}


def setting(
    default: Any,
    about: str,
    *,
    low: float | None = None,
    high: float | None = None,
    choices: Sequence[str] | None = None,
    path: bool = False,
) -> Any:
    """Declare a field. Limits are inclusive, and hold for each item of a tuple.

    `path` marks file names, which an experiment file gives relative to its own folder.
    """
    rules = {"about": about, "low": low, "high": high, "choices": choices, "path": path}
    return dataclasses.field(default=default, metadata=rules)


@dataclasses.dataclass(frozen=True)
class Settings:
    """Checks and normalises every field on construction.

    A field is a bool, int, float, str or Settings, a tuple of one of these, or any of them or None.
    Any stands for a number or text.
    """

    def __post_init__(self) -> None:
        for field in dataclasses.fields(self):
            kind = field_types(type(self))[field.name]
            value = _coerce(getattr(self, field.name), kind, field.name, field.metadata)
            object.__setattr__(self, field.name, value)

    @classmethod
    def from_mapping(cls, values: Mapping[str, Any], section: str = "") -> Self:
        """Build from a table of plain values. Errors name the key as `section.key`."""
        prefix = f"{section}." if section else ""
        known = [field.name for field in dataclasses.fields(cls)]
        for key in values:
            if key not in known:
                cure = suggest(key, known) if known else "There are none here."
                raise InputError(f"{prefix}{key} is not a setting. {cure}")
        try:
            return cls(**values)
        except InputError as error:
            names_key = str(error).startswith(tuple(known))
            raise InputError(f"{prefix if names_key else ''}{error}") from None

    def to_mapping(self) -> dict[str, Any]:
        """Plain values that `from_mapping` takes back. Fields that are None are left out."""
        values = {field.name: getattr(self, field.name) for field in dataclasses.fields(self)}
        return {key: _plain(value) for key, value in values.items() if value is not None}


# Each field's annotation, by settings class.
field_types: Callable[[type], dict[str, Any]] = cache(get_type_hints)


def _plain(value: Any) -> Any:
    if isinstance(value, tuple):
        return [_plain(item) for item in value]
    return value.to_mapping() if isinstance(value, Settings) else value


def _coerce(value: Any, kind: Any, key: str, rules: Mapping[str, Any]) -> Any:
    if kind is Any:
        if not isinstance(value, bool | int | float | str):
            raise InputError(f"{key} must hold numbers or text, not {value!r}.")
        return value
    if isinstance(kind, types.UnionType):
        return None if value is None else _coerce(value, get_args(kind)[0], key, rules)
    if get_origin(kind) is tuple:
        many = hasattr(value, "__iter__") and not isinstance(value, str | Mapping)
        items = value if many else [value]
        return tuple(_coerce(item, get_args(kind)[0], key, rules) for item in items)
    if issubclass(kind, Settings):
        if not isinstance(value, Mapping | kind):
            raise InputError(f"{key} must be a table of settings, not {value!r}.")
        return kind.from_mapping(value, key) if isinstance(value, Mapping) else value
    value = _scalar(value, kind, key)
    low, high, choices = rules.get("low"), rules.get("high"), rules.get("choices")
    if low is not None and value < low:
        raise InputError(f"{key} must be at least {low:,}, not {value}.")
    if high is not None and value > high:
        raise InputError(f"{key} must be at most {high:,}, not {value}.")
    if choices is not None and value not in choices:
        raise InputError(f"{key} cannot be {value!r}. {suggest(str(value), choices)}")
    return value


def _scalar(value: Any, kind: type, key: str) -> Any:
    if type(value).__module__ == "numpy" and type(value).__name__.startswith("bool"):
        value = bool(value)
    if isinstance(value, bool):
        if kind is bool:
            return value
    elif kind is int and isinstance(value, numbers.Integral):
        return int(value)
    elif kind is float and isinstance(value, numbers.Real) and math.isfinite(value):
        return float(value)
    elif kind is str and isinstance(value, str | os.PathLike):
        return str(os.fspath(value))
    elif kind is str and isinstance(value, datetime.date | datetime.time):
        return value.isoformat()
    raise InputError(f"{key} must be {_SPOKEN[kind]}, not {value!r}.")
