"""Names for interchangeable parts, which are imported only when asked for."""

from collections.abc import Iterator, Mapping
from pkgutil import resolve_name
from typing import Generic, TypeVar

from evofuzzy.errors import InputError, suggest

Part = TypeVar("Part")


class Registry(Generic[Part]):
    """Maps each name to a `module:attribute`. `what` says what the parts are, for messages."""

    def __init__(self, what: str, homes: Mapping[str, str]) -> None:
        self._what = what
        self._homes = homes

    def __iter__(self) -> Iterator[str]:
        return iter(self._homes)

    def __getitem__(self, name: str) -> Part:
        if not isinstance(name, str) or name not in self._homes:
            raise InputError(f"There is no {self._what} {name!r}. {suggest(str(name), self)}")
        part: Part = resolve_name(self._homes[name])
        return part
