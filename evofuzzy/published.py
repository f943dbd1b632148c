"""Any model and any selector, by name, as a scikit-learn estimator."""

import os
from collections.abc import Mapping
from typing import Any, Self

import numpy as np
from sklearn.utils.validation import check_is_fitted

from evofuzzy.errors import InputError
from evofuzzy.estimators import MethodRegressor, MethodSelector, unnamed
from evofuzzy.models.files import opened, read_model, regression_text, write_model
from evofuzzy.models.registry import MODELS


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
        method: str,
        settings: Mapping[str, Any] | None = None,
        *,
        random_state: Any = None,
        executor: Any = None,
    ) -> None:
        self.method = method
        self.settings = settings
        self.random_state = random_state
        self.executor = executor

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the predictor as JSON, like the `model.json` of a regression experiment."""
        check_is_fitted(self, "model_")
        write_model(path, regression_text(self.method, self._input_names(), self.model_))

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> Self:
        """Open such a file, or that of a run's folder, to predict with. This runs no code from it."""
        with opened(*read_model(path), "regression") as stored:
            regressor, names = cls(stored["method"]), list(stored["inputs"])
            regressor.model_ = MODELS[regressor.method].restore(stored["predictor"])
        regressor.n_features_in_ = len(names)
        if names != unnamed(len(names)):
            regressor.feature_names_in_ = np.array(names, object)
        return regressor


class PublishedSelector(_Named, MethodSelector):
    """The selector that `--selector` calls `method`, with the `settings` of its `[selector]` section.

    After `fit`, `selected_` holds the chosen columns, the most useful first.
    """

    def __init__(
        self,
        method: str,
        settings: Mapping[str, Any] | None = None,
        *,
        executor: Any = None,
    ) -> None:
        self.method = method
        self.settings = settings
        self.executor = executor
