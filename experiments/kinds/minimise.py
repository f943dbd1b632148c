"""Minimise a user's own function."""

import math
from dataclasses import dataclass
from typing import Any

from evofuzzy.errors import InputError
from evofuzzy.search.measuring import Constraint
from evofuzzy.search.minimum import minimising
from evofuzzy.search.objective import NamedObjective
from evofuzzy.search.problem import Problem
from evofuzzy.search.protocol import Plan
from evofuzzy.search.registry import SEARCHES
from evofuzzy.search.settings import EvaluationSettings
from evofuzzy.search.stating import stated
from evofuzzy.settings import Settings, setting
from experiments.kinds.kind import Choices, Kind, Trial
from experiments.reports.minimum import outcome_of
from experiments.reports.outcome import Outcome


@dataclass(frozen=True)
class ConstraintSettings(Settings):
    function: str = setting(
        "", "module:function; it takes the vector and returns one or more numbers"
    )
    lower: float | None = setting(None, "the least that each may be")
    upper: float | None = setting(None, "the most that each may be")

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.bounds[0] > self.bounds[1] or self.lower is self.upper is None:
            raise InputError(
                "A constraint needs a lower or an upper bound, and the lower one first."
            )

    @property
    def bounds(self) -> tuple[float, float]:
        return (
            -math.inf if self.lower is None else self.lower,
            math.inf if self.upper is None else self.upper,
        )


@dataclass(frozen=True)
class ChoiceSettings(Settings):
    variable: int = setting(0, "its place in the vector, from 0; its bounds are ignored", low=0)
    values: tuple[Any, ...] = setting((), "the values that it may take")


@dataclass(frozen=True)
class ProblemSettings(EvaluationSettings):
    objective: str = setting("", "module:function; it takes a vector and returns a number")
    lower: tuple[float, ...] = setting((), "each variable's lower bound")
    upper: tuple[float, ...] = setting((), "each variable's upper bound")
    x0: tuple[Any, ...] = setting((), "a point to start from")
    args: tuple[Any, ...] = setting((), "further arguments of the objective")
    integrality: tuple[bool, ...] = setting((), "whether each variable is a whole number")
    log: tuple[bool, ...] = setting((), "whether each variable is searched on a logarithmic scale")
    choices: tuple[ChoiceSettings, ...] = setting(
        (), "categorical variables, each with its `variable` and `values`"
    )
    constraints: tuple[ConstraintSettings, ...] = setting(
        (), "each has a `function`, and a `lower` or an `upper` bound"
    )
    folder: str = setting(".", "where the module is, unless it is installed", path=True)


def problem_of(given: ProblemSettings) -> Problem:
    objective, *functions = (
        NamedObjective(name, given.folder)
        for name in (given.objective, *(c.function for c in given.constraints))
    )
    for function in objective, *functions:
        function.prepare()
    try:
        return stated(
            objective,
            given.lower,
            given.upper,
            given,
            x0=given.x0 or None,
            args=given.args,
            constraints=tuple(
                Constraint(f, *each.bounds) for f, each in zip(functions, given.constraints)
            ),
            integrality=given.integrality or None,
            log=given.log or None,
            choices={each.variable: each.values for each in given.choices},
        )
    except InputError as error:
        where = "problem.lower and problem.upper: " if "bounds" in str(error) else "problem."
        raise InputError(f"{where}{error}") from None


def prepare(trial: Trial) -> Plan[Outcome]:
    given, chosen = trial["problem"], trial["search"]
    search = SEARCHES[chosen.name](problem_of(given), chosen.settings, trial.seed)

    def plan() -> Plan[Outcome]:
        return outcome_of((yield from minimising(search)), given.objective)

    return plan()


def _usual_search(sections: Any) -> str:
    given = sections["problem"]
    special = given.constraints or given.choices or any(given.integrality + given.log)
    return "auto" if special or given.noisy or given.objectives > 1 else "genetic"


KIND = Kind(
    {
        "problem": ProblemSettings,
        "search": Choices(lambda name: SEARCHES[name].SETTINGS, _usual_search, "genetic"),
    },
    prepare,
)
