"""Interval type-2 fuzzy systems for load forecasting and voltage control.

The names in ``__all__`` are the public interface. Each is imported on first use, which keeps the
command line and the workers quick to start.
"""

from importlib import import_module
from typing import Any

__version__ = "0.1.0"

_HOMES = {
    "InputError": "errors",
    "InteractionSelector": "estimators",
    "LoadForecaster": "forecasting.forecaster",
    "MemeticRegressor": "estimators",
    "PublishedRegressor": "published",
    "PublishedSelector": "published",
    "TSKSystem": "fuzzy.tsk",
    "conditional_mutual_information": "selection.information",
    "load_population": "optimisation",
    "minimise": "optimisation",
    "mutual_information": "selection.information",
    "read_load": "series.reading.reader",
}

__all__ = sorted(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'evofuzzy' has no attribute {name!r}")
    return getattr(import_module(f"evofuzzy.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
