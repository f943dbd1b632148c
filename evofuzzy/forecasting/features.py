"""The recipes that turn a history into a model's inputs."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

from evofuzzy.arrays import Integers
from evofuzzy.forecasting.engineered import engineered
from evofuzzy.forecasting.history import History
from evofuzzy.forecasting.inputs import Input, Layout, spell

_MOST_LAGS = 336


@dataclass(frozen=True)
class Recipe:
    """`inputs` needs `days` of history before the origin.

    A `relative` model learns the soft-log change since the origin; the others learn the load.
    """

    inputs: Callable[[History, Integers, Layout], Iterator[Input]]
    days: int
    relative: bool = False


def _lag(history: History, rows: Integers, steps: int) -> Input:
    return Input(f"load {spell(steps * history.step)} earlier", history.load[rows - steps], "load")


def _exog(history: History, rows: Integers) -> Iterator[Input]:
    return (Input(name, values[rows], "exog") for name, values in history.exog.items())


def _week_of_lags(history: History, rows: Integers, layout: Layout) -> Iterator[Input]:
    """The week up to the origin, thinned to half-hours where the step is shorter."""
    week = 7 * history.per_day
    for back in range(0, week, -(-week // _MOST_LAGS)):
        yield _lag(history, rows, layout.lag + back)
    yield from _exog(history, rows)


def _weather(history: History, rows: Integers, layout: Layout) -> Iterator[Input]:
    """The exogenous columns, and the load at the origin."""
    yield from _exog(history, rows)
    yield _lag(history, rows, layout.lag)


def _latest(history: History, rows: Integers, layout: Layout) -> Iterator[Input]:
    """The load at the origin, and one lag before that: the same, if the history starts later."""
    yield _lag(history, rows, layout.lag)
    origins = rows - layout.lag
    earlier = origins - layout.lag * (origins >= layout.lag)
    yield Input("load one horizon before the origin", history.load[earlier], "load")


RECIPES = {
    "engineered": Recipe(engineered, days=7, relative=True),
    "lags": Recipe(_week_of_lags, days=7),
    "weather": Recipe(_weather, days=0),
    "latest": Recipe(_latest, days=1),
}
