"""How a predictor is turned into forecasts: what each of the two strategies provides."""

from collections.abc import Sequence
from typing import Any, Protocol

from evofuzzy.arrays import Floats
from evofuzzy.forecasting.design import Design
from evofuzzy.forecasting.inputs.examples import Examples, Sensitivity
from evofuzzy.forecasting.inputs.history import History
from evofuzzy.forecasting.schedule import Pairs
from evofuzzy.models.method import Predictor


class Strategy(Protocol):
    @property
    def design(self) -> Design: ...

    @property
    def names(self) -> list[str]:
        """The predictor's inputs."""

    @property
    def weather(self) -> Sequence[str]:
        """The columns of `exog` and `observed` that it uses."""

    @property
    def needed(self) -> int:
        """The fewest steps of history before an origin."""

    @property
    def reach(self) -> tuple[int, int]:
        """The steps before the first row to forecast, and after the last, that can matter."""

    @property
    def gives_intervals(self) -> bool: ...

    def examples(self, history: History, pairs: Pairs) -> Examples:
        """The predictor's inputs for those forecasts."""

    def forecasts(
        self, history: History, pairs: Pairs, predictor: Predictor, levels: Sequence[float]
    ) -> Floats:
        """The point forecast and then each level's two bounds, (1 + 2 levels, pairs), in load."""

    def sensitivity(self, history: History, pairs: Pairs) -> Sensitivity:
        """What moves those forecasts, for describing rules."""

    def to_dict(self) -> dict[str, Any]:
        """Its part of a model file."""
