"""The recipes for inputs at a fixed lag."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

from evofuzzy.arrays import Integers
from evofuzzy.forecasting.design import Design
from evofuzzy.forecasting.grid import spell
from evofuzzy.forecasting.inputs.engineered import engineered
from evofuzzy.forecasting.inputs.examples import Input
from evofuzzy.forecasting.inputs.filled import FilledHistory

_MOST_LAGS = 336


@dataclass(frozen=True)
class Recipe:
    """`inputs` needs `days` of history before the origin.

    A `relative` model learns the soft-log change since the origin; the others learn the load.
    """

    inputs: Callable[[FilledHistory, Integers, Design], Iterator[Input]]
    days: int
    relative: bool = False


def _lag(history: FilledHistory, rows: Integers, steps: int) -> Input:
    return Input(f"load {spell(steps * history.step)} earlier", history.load[rows - steps], "load")


def _exog(history: FilledHistory, rows: Integers) -> Iterator[Input]:
    return (Input(name, values[rows], "exog") for name, values in history.exog.items())


def _week_of_lags(history: FilledHistory, rows: Integers, design: Design) -> Iterator[Input]:
    """The week up to the origin, thinned to half-hours where the step is shorter."""
    week = 7 * history.per_day
    for back in range(0, week, -(-week // _MOST_LAGS)):
        yield _lag(history, rows, design.lag + back)
    yield from _exog(history, rows)


def _weather(history: FilledHistory, rows: Integers, design: Design) -> Iterator[Input]:
    """The exogenous columns, and the load at the origin."""
    yield from _exog(history, rows)
    yield _lag(history, rows, design.lag)


def _latest(history: FilledHistory, rows: Integers, design: Design) -> Iterator[Input]:
    """The load at the origin, and one lag before that: the same, if the history starts later."""
    yield _lag(history, rows, design.lag)
    origins = rows - design.lag
    earlier = origins - design.lag * (origins >= design.lag)
    yield Input("load one horizon before the origin", history.load[earlier], "load")


RECIPES = {
    "engineered": Recipe(engineered, days=7, relative=True),
    "lags": Recipe(_week_of_lags, days=7),
    "weather": Recipe(_weather, days=0),
    "latest": Recipe(_latest, days=1),
}
