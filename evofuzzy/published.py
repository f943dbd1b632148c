"""Any model and any selector, by name, as a scikit-learn estimator."""

from collections.abc import Mapping
from typing import Any

from evofuzzy.errors import InputError
from evofuzzy.estimators import MethodRegressor, MethodSelector


class _Named:
    method: str
    settings: Mapping[str, Any] | None

    def _name(self) -> str:
        return self.method

    def _settings(self) -> dict[str, Any]:
        if not isinstance(self.settings, Mapping | None):
            raise InputError(
                f"settings must be a dict of the method's settings: {self.settings!r}."
            )
        return dict(self.settings or {})


class PublishedRegressor(_Named, MethodRegressor):
    """The model that `--model` calls `method`, with the `settings` of its `[model]` section.

    `executor` is as in MemeticRegressor. After `fit`, `model_` is the predictor in the units of
    the data, and `history_` holds the search's best score by generation, if there was a search.
    """

    def __init__(
        self,
        method: str = "intuitionistic",
        settings: Mapping[str, Any] | None = None,
        *,
        random_state: Any = None,
        executor: Any = None,
    ) -> None:
        self.method = method
        self.settings = settings
        self.random_state = random_state
        self.executor = executor


class PublishedSelector(_Named, MethodSelector):
    """The selector that `--selector` calls `method`, with the `settings` of its `[selector]` section.

    After `fit`, `selected_` holds the chosen columns, the most useful first.
    """

    def __init__(
        self,
        method: str = "mrmr",
        settings: Mapping[str, Any] | None = None,
        *,
        executor: Any = None,
    ) -> None:
        self.method = method
        self.settings = settings
        self.executor = executor
