"""What a learning method is given, and what it provides."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Protocol

import numpy as np

from evofuzzy.arrays import Floats, Integers
from evofuzzy.search.protocol import Plan
from evofuzzy.settings import Settings


class Predictor(Protocol):
    """A fitted model. It works in the units of the table that it learnt from."""

    def predict(self, X: Floats) -> Floats:
        """One value for each row of `X`."""

    def to_dict(self) -> dict[str, Any]:
        """JSON values, from which the method's `restore` builds an equal predictor."""


@dataclass(frozen=True)
class Table:
    """Training examples in time order: `X` is (rows, inputs) and `y` is (rows,), both finite.

    The other fields are hints that a method may ignore. `blocks` numbers runs of rows, such as
    days, that are too alike to be split between training and validation. `weights` say how much
    each row matters. `premises` lists the groups of columns that rule premises may use, and
    `consequents` the columns for their consequents; by default, all. `start` is a predictor of the
    same method, fitted on the same inputs, to go on from.
    """

    X: Floats
    y: Floats
    names: Sequence[str]
    blocks: Integers | None = None
    weights: Floats | None = None
    premises: Sequence[Sequence[int]] | None = None
    consequents: Sequence[int] | None = None
    start: Predictor | None = None


@dataclass(frozen=True)
class Learnt:
    """A predictor, and what the method can tell about how it was found.

    `history` is the best score after each generation. `front` holds the best score and predictor
    at each rule count. `held_out` has, for each training row, a prediction by a model that was not
    fitted on it.
    """

    predictor: Predictor
    history: Floats = field(default_factory=lambda: np.empty(0))
    front: Sequence[tuple[float, Predictor]] = ()
    held_out: Floats | None = None


@dataclass(frozen=True)
class Method:
    """A way to learn. `learn(table, settings, seed)` returns a plan, so it runs on any cluster.

    When it forecasts load, `inputs` names its recipe in `evofuzzy.forecasting.features`, and
    `selector` the selector that is used unless the user names another. `holds_out` promises
    `Learnt.held_out`; without it, a forecaster keeps some rows back to calibrate its intervals.
    """

    settings: type[Settings]
    learn: Callable[[Table, Any, int], Plan[Learnt]]
    restore: Callable[[Mapping[str, Any]], Predictor]
    inputs: str = "lags"
    selector: str | None = "interaction"
    holds_out: bool = False
