"""The settings that all searches share, under the same names and limits."""

from dataclasses import dataclass
from typing import Any

from evofuzzy.settings import Settings, setting


@dataclass(frozen=True)
class EvaluationSettings(Settings):
    timeout: float | None = setting(
        None, "seconds after which an evaluation is given up as failed", low=0.001, high=10**6
    )


def population_setting(default: int) -> Any:
    return setting(default, "individuals in the population", low=2, high=10_000)


def generations_setting(default: int) -> Any:
    """Only a limit: no step may depend on it, so that an extended run equals a longer one."""
    return setting(default, "generations after the initial one", low=0, high=1_000_000)
