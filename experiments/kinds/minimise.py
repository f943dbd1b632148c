"""Minimise a user's own function."""

from dataclasses import dataclass

import numpy as np

from evofuzzy.errors import InputError
from evofuzzy.optimisation import Minimum, minimising
from evofuzzy.search.evaluation import Guarded
from evofuzzy.search.objective import NamedObjective
from evofuzzy.search.protocol import Plan
from evofuzzy.search.registry import SEARCHES
from evofuzzy.search.settings import EvaluationSettings
from evofuzzy.search.vector import Problem
from evofuzzy.settings import setting
from evofuzzy.tables import to_json
from experiments.kinds.kind import Choices, Kind, Trial
from experiments.reports.outcome import Outcome


@dataclass(frozen=True)
class ProblemSettings(EvaluationSettings):
    objective: str = setting("", "module:function; it takes a vector and returns a number")
    lower: tuple[float, ...] = setting((), "each variable's lower bound")
    upper: tuple[float, ...] = setting((), "each variable's upper bound")
    folder: str = setting(".", "where the module is, unless it is installed", path=True)


def problem_of(given: ProblemSettings) -> Problem:
    objective = NamedObjective(given.objective, given.folder)
    objective.function()
    try:
        return Problem(
            Guarded(objective, given.timeout), np.array(given.lower), np.array(given.upper)
        )
    except InputError as error:
        raise InputError(f"problem.lower and problem.upper: {error}") from None


def prepare(trial: Trial) -> Plan[Outcome]:
    given, search = trial["problem"], trial["search"]
    problem = problem_of(given)

    def plan() -> Plan[Outcome]:
        found = yield from minimising(SEARCHES[search.name](problem, search.settings, trial.seed))
        return outcome_of(found, given.objective)

    return plan()


def outcome_of(found: Minimum, objective: str) -> Outcome:
    def report() -> str:
        from experiments.reports.charts import convergence
        from experiments.reports.page import Page

        page = Page(f"Minimum of {objective}")
        page.headline({"best score": f"{found.score:.6g}", "failed points": str(found.failures)})
        chart = convergence(found.history).axis(
            "y", type="log" if found.score > 0 else "linear", exponentformat="e"
        )
        page.charts("The best score so far.", chart)
        page.table([{"variable": n, "value": f"{x:.10g}"} for n, x in enumerate(found.x, 1)])
        for cause in found.causes:
            page.text(f"Failed: {cause}")
        if found.failed:
            points = [
                f"{', '.join(f'{x:.6g}' for x in f['x'])}: {f['cause']}" for f in found.failed
            ]
            page.folded(f"The first {len(points):,} points that failed", points)
        return page.render()

    summary = f"best score {found.score:.10g}\nat {', '.join(f'{x:.10g}' for x in found.x)}"
    row = {"score": found.score, "failures": found.failures}
    return Outcome([row], summary, {"metrics.json": to_json(vars(found))}, report)


KIND = Kind(
    {
        "problem": ProblemSettings,
        "search": Choices(lambda name: SEARCHES[name].SETTINGS, "genetic"),
    },
    prepare,
)
