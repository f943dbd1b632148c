"""Reaches the layers above by their entry points, whatever the user's own modules are called.

`experiments`, `storage` and `workers` are common names. While one of our functions runs, they mean
our packages; before and after, they mean whatever they meant to the user's program.
"""

import sys
from collections.abc import Sequence
from importlib.machinery import ModuleSpec, PathFinder
from pathlib import Path
from pkgutil import resolve_name
from types import ModuleType
from typing import Any

_LAYERS = ("experiments", "storage", "workers")
_HOME = Path(__file__).parents[1]
_set_aside: dict[str, ModuleType] = {}


class _OwnLayers:
    @staticmethod
    def find_spec(name: str, path: Sequence[str] | None, target: Any = None) -> ModuleSpec | None:
        return PathFinder.find_spec(name, [str(_HOME)]) if name in _LAYERS else None


def _is_ours(layer: str) -> bool:
    file = getattr(sys.modules.get(layer), "__file__", None)
    return file is not None and Path(file).parent == _HOME / layer


def _take(layers: Sequence[str]) -> dict[str, ModuleType]:
    names = [name for name in sys.modules if name.partition(".")[0] in layers]
    return {name: sys.modules.pop(name) for name in names}


def call(entry_point: str, *arguments: Any, **options: Any) -> Any:
    """Call the function that this distribution registers under `evofuzzy.platform`."""
    from importlib.metadata import distribution

    points = distribution("evofuzzy").entry_points.select(group="evofuzzy.platform")
    borrowed = [layer for layer in _LAYERS if not _is_ours(layer)]
    theirs = _take(borrowed)
    sys.modules.update({k: v for k, v in _set_aside.items() if k.partition(".")[0] in borrowed})
    sys.meta_path.insert(0, _OwnLayers)
    try:
        return resolve_name(points[entry_point].value)(*arguments, **options)
    finally:
        sys.meta_path.remove(_OwnLayers)
        _set_aside.update(_take(borrowed))
        sys.modules.update(theirs)
