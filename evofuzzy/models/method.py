"""What a learning method is given, and what it provides."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Protocol

import numpy as np

from evofuzzy.arrays import Flags, Floats
from evofuzzy.search.protocol import Plan
from evofuzzy.settings import Settings


class Predictor(Protocol):
    """A fitted model. It works in the units of the table that it learnt from.

    One that has rules may give their count as its `len`, and with `describe(names)` a dict for each,
    whose `when` and `then` are text. A TSKSystem needs neither.
    """

    def predict(self, X: Floats) -> Floats:
        """One value for each row of `X`, with the same bits for any memory layout of `X`."""

    def to_dict(self) -> dict[str, Any]:
        """JSON values, from which the method's `restore` builds an equal predictor."""


@dataclass(frozen=True)
class Table:
    """Training examples in time order: `X` is (rows, inputs) and `y` is (rows,), both finite.

    The other fields are hints that a method may ignore. `ages` gives each row's distance from the
    last in days. `premises` lists the groups of columns that rule premises may use, the most
    promising first, and `consequents` the columns for their consequents; by default, all. `start`
    is a predictor of the same method, fitted on the same inputs, to go on from.

    `held_out` marks the rows to judge on. `deviations` are the units in which the inputs count
    alike. If `y` is what a line through the inputs has already left over, `trial` has `X` and `y`
    again from a line that has not seen the held-out rows, since only those can be judged on.
    """

    X: Floats
    y: Floats
    names: Sequence[str]
    ages: Floats | None = None
    premises: Sequence[Sequence[int]] | None = None
    consequents: Sequence[int] | None = None
    start: Predictor | None = None
    held_out: Flags | None = None
    deviations: Floats | None = None
    trial: tuple[Floats, Floats] | None = None


def held_out_rows(ages: Floats, every: int, span: float | None = None) -> Flags:
    """One block in `every`, the newest among them. A block is a week, or less in a short series.

    Neighbouring rows are nearly copies of each other, so holding out single rows would test nothing.
    `span` is the length in days of the part of the series that matters, if that is not the whole.
    """
    days = min(7.0, float(span or ages.max()) / (3 * every))
    block = days // 1 or days or 1.0
    return np.asarray(ages // block % every == 0)


@dataclass(frozen=True)
class Learnt:
    """A predictor, and what the method can tell about how it was found.

    `history` is the best score after each generation. `front` holds the best score and predictor
    at each rule count. `held_out` is a like predictor, and the rows that it was not fitted on.
    """

    predictor: Predictor
    history: Floats = field(default_factory=lambda: np.empty(0))
    front: Sequence[tuple[float, Predictor]] = ()
    held_out: tuple[Predictor, Flags] | None = None


@dataclass(frozen=True)
class Method:
    """A way to learn. `learn(table, settings, seed)` returns a plan, so it runs on any cluster.

    When it forecasts load, `inputs` names its recipe in `evofuzzy.forecasting.inputs`, and
    `selector` the selector that is used unless the user names another. `holds_out` promises
    `Learnt.held_out`; without it, a forecaster keeps some rows back to calibrate its intervals.
    `warm_starts` says that it uses `Table.start`, and so needs few `generations` to refit.
    """

    settings: type[Settings]
    learn: Callable[[Table, Any, int], Plan[Learnt]]
    restore: Callable[[Mapping[str, Any]], Predictor]
    inputs: str = "lags"
    selector: str = "interaction"
    holds_out: bool = False
    warm_starts: bool = False
