"""Interval type-2 fuzzy systems for load forecasting and voltage control.

The names in ``__all__`` are the public interface. Each is imported on first use, which keeps the
command line and the workers quick to start.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from evofuzzy.errors import EvofuzzyError as EvofuzzyError
    from evofuzzy.errors import EvofuzzyWarning as EvofuzzyWarning
    from evofuzzy.errors import InputError as InputError
    from evofuzzy.estimators import InteractionSelector as InteractionSelector
    from evofuzzy.estimators import MemeticRegressor as MemeticRegressor
    from evofuzzy.forecaster import LoadForecaster as LoadForecaster
    from evofuzzy.fuzzy.tsk import TSKSystem as TSKSystem
    from evofuzzy.optimisation import load_population as load_population
    from evofuzzy.optimisation import minimise as minimise
    from evofuzzy.published import PublishedRegressor as PublishedRegressor
    from evofuzzy.published import PublishedSelector as PublishedSelector
    from evofuzzy.selection.information import (
        conditional_mutual_information as conditional_mutual_information,
    )
    from evofuzzy.selection.information import mutual_information as mutual_information
    from evofuzzy.series.reading.reader import read_load as read_load
    from evofuzzy.voltage_control import compare_controllers as compare_controllers
    from evofuzzy.voltage_control import hosting_capacity as hosting_capacity

__version__ = "0.2.0"

_HOMES = {
    "EvofuzzyError": "errors",
    "EvofuzzyWarning": "errors",
    "InputError": "errors",
    "InteractionSelector": "estimators",
    "LoadForecaster": "forecaster",
    "MemeticRegressor": "estimators",
    "PublishedRegressor": "published",
    "PublishedSelector": "published",
    "TSKSystem": "fuzzy.tsk",
    "compare_controllers": "voltage_control",
    "conditional_mutual_information": "selection.information",
    "hosting_capacity": "voltage_control",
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
