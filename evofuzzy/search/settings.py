"""The two settings that every population search has, under the same names and limits."""

from typing import Any

from evofuzzy.settings import setting


def population_setting(default: int) -> Any:
    return setting(default, "individuals in the population", low=2, high=10_000)


def generations_setting(default: int) -> Any:
    """Only a limit: no step may depend on it, so that an extended run equals a longer one."""
    return setting(default, "generations after the initial one", low=0, high=1_000_000)
