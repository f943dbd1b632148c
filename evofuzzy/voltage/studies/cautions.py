"""What went wrong in trials besides their violating steps, which a user could easily miss."""

from collections.abc import Mapping

import numpy as np

from evofuzzy.series.reading.names import counted
from evofuzzy.voltage.grid import ROUNDING
from evofuzzy.voltage.studies.results import Result


def cautions_of(results: Mapping[str, Result]) -> list[str]:
    """One of each kind, told of the last controller that has it."""
    cautions = []
    for check in _diverging, _own_limits, _reactive_limits, _ratings:
        if found := {name: text for name, result in results.items() if (text := check(result))}:
            *others, name = found
            alike = f" The same happens under {', '.join(others)}." * bool(others)
            cautions.append(f"Under {name}, {found[name]}{alike}")
    return cautions


def _likewise(others: int) -> str:
    return f", and {others} more {'passes its own' if others == 1 else 'pass theirs'}" * bool(
        others
    )


def _diverging(result: Result) -> str | None:
    if not result.state["causes"]:
        return None
    times = result.trial.study.times
    causes = {cause: times[step].isoformat() for step, cause in reversed(result.state["causes"])}
    told = " ".join(
        f"At {time}, {cause.rstrip('.')}."
        for cause, time in sorted(causes.items(), key=lambda each: each[1])
    )
    return f"the power flow diverges at {counted(result.figures['diverged_steps'], 'step')}. {told}"


def _own_limits(result: Result) -> str | None:
    grid, outwards = result.trial.study.grid, np.array([[-1], [1]])
    own = np.where(grid.network.limits > 0, grid.network.limits, np.nan)
    ignored = grid.judged & (outwards * (grid.limits - own) > ROUNDING)
    beyond = np.nan_to_num(np.where(ignored, outwards * (result.extremes - own) - ROUNDING, 0))
    if beyond.max() <= 0:
        return None
    side, row = divmod(int(beyond.argmax()), grid.network.size)
    others = int((beyond > 0).any(axis=0).sum()) - 1
    return (
        f"{grid.network.label(row)} reaches {result.extremes[side, row]:.5f} p.u., beyond its own "
        f"limit of {own[side, row]:g}{_likewise(others)}. The run "
        "ignores the file's voltage limits; --limits file applies them."
    )


def _reactive_limits(result: Result) -> str | None:
    beyond, network = result.state["reactive"], result.trial.study.grid.network
    if not beyond.any():
        return None
    others = int((beyond > 0).sum()) - 1
    rest = f", and those at {counted(others, 'other place')} pass theirs" * bool(others)
    return (
        f"the generators at {network.label(int(beyond.argmax()))} pass their reactive limit by up to "
        f"{beyond.max() * network.base_mva:.3g} Mvar{rest}. The run ignores those limits; "
        "--q-limits applies them."
    )


def _ratings(result: Result) -> str | None:
    loading, branches = result.state["loading"], result.trial.study.grid.network.branches
    if not (beyond := (loading - branches.most_loading).clip(0)).any():
        return None
    worst, others = int(beyond.argmax()), int((beyond > 0).sum()) - 1
    allowed = f", where {100 * branches.most_loading[worst]:g} % is allowed"
    steps = counted(result.figures["overloaded_steps"], "step")
    return (
        f"{branches.label(worst)} carries up to {100 * loading[worst]:.0f} % of its rating"
        f"{allowed * bool(branches.most_loading[worst] != 1)}{_likewise(others)}. Something is "
        f"overloaded at {steps}. Controllers ignore ratings, and no step violates for that alone."
    )
