"""The settings that all searches share, under the same names and limits."""

from dataclasses import dataclass
from typing import Any

from evofuzzy.settings import Settings, setting


@dataclass(frozen=True)
class EvaluationSettings(Settings):
    timeout: float | None = setting(
        None, "seconds after which an evaluation is given up as failed", low=0.001, high=10**6
    )
    objectives: int = setting(1, "how many numbers the objective returns", low=1, high=100)
    noisy: bool = setting(False, "whether the same point gives different scores")


@dataclass(frozen=True)
class Limits(Settings):
    """They only end a search, so a stopped one may go on under others."""

    max_evaluations: int | None = setting(None, "the most calls of the objective", low=1)
    max_time: float | None = setting(
        None, "seconds after which no further batch is awaited", low=0.001
    )
    target: float | None = setting(None, "a score that is good enough")
    patience: int | None = setting(
        None, "evaluations without a better score after which to stop", low=1
    )


def population_setting(default: int) -> Any:
    return setting(default, "individuals in the population", low=2, high=10_000)


def generations_setting(default: int) -> Any:
    """Only a limit: no step may depend on it, so that an extended run equals a longer one."""
    return setting(default, "generations after the initial one", low=0, high=1_000_000)
