"""A user's objective that is known by name, and imported wherever it is called."""

import hashlib
import importlib.util
import sys
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from importlib import import_module
from operator import attrgetter
from pathlib import Path
from types import ModuleType
from typing import Any

from evofuzzy.arrays import Floats
from evofuzzy.errors import InputError
from evofuzzy.search.isolation.caller import UnloadableError


@dataclass(frozen=True)
class NamedObjective:
    """`name` is `module:function`. The module is looked for in `folder`, then among the installed."""

    name: str
    folder: str

    def __call__(self, point: Floats, *args: Any) -> Any:
        return self.function()(point, *args)

    def prepare(self) -> None:
        self.function()

    def function(self) -> Callable[..., Any]:
        module, _, attribute = self.name.partition(":")
        if "<" in attribute:
            raise InputError(
                f"The objective {self.name} exists only in the Python program that began this run. "
                "Repeat its call of `minimise` to go on."
            )
        if not all(part.isidentifier() for part in [*module.split("."), *attribute.split(".")]):
            raise InputError(
                f"problem.objective must look like module:function, not {self.name!r}."
            )
        try:
            function: Callable[..., Any] = attrgetter(attribute)(_load(module, self.folder))
        except (Exception, SystemExit) as error:
            raise UnloadableError(
                f"problem.objective {self.name!r} cannot be loaded: {type(error).__name__}: {error}. "
                f"Its module must be in {self.folder} or installed, for every worker."
            ) from None
        if not callable(function):
            raise InputError(f"problem.objective {self.name!r} is not a function.")
        return function


@cache
def _load(module: str, folder: str) -> ModuleType:
    # Last on the path, the user's files can import each other but shadow nothing.
    if folder not in sys.path:
        sys.path.append(folder)
    file = Path(folder, *module.split(".")).with_suffix(".py")
    top = module.partition(".")[0]
    found = None if top == "__main__" else importlib.util.find_spec(top)
    places = [found.origin or "", *(found.submodule_search_locations or ())] if found else []
    is_theirs = any(Path(place).parent == Path(folder) for place in places)
    if is_theirs or not file.is_file():
        return import_module(module)
    # Another module has this name, so the user's is loaded under one of its own.
    alias = f"objective_{hashlib.sha256(bytes(file)).hexdigest()[:12]}"
    specification = importlib.util.spec_from_file_location(alias, file)
    assert specification is not None and specification.loader is not None
    loaded = sys.modules[alias] = importlib.util.module_from_spec(specification)
    specification.loader.exec_module(loaded)
    return loaded
