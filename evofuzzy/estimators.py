"""scikit-learn estimators around the learning methods and the selectors."""

from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, RegressorMixin, clone
from sklearn.feature_selection import SelectorMixin
from sklearn.utils.validation import check_is_fitted, validate_data

from evofuzzy.arrays import Flags, Floats
from evofuzzy.models.method import Table
from evofuzzy.models.published.thesis import ThesisSettings
from evofuzzy.models.registry import MODELS
from evofuzzy.search.loop import drive
from evofuzzy.search.pool import Pool
from evofuzzy.search.protocol import seed_from
from evofuzzy.selection.interaction import InteractionSettings
from evofuzzy.selection.registry import SELECTORS
from evofuzzy.threads import one_thread


def unnamed(count: int) -> list[str]:
    return [f"x{column}" for column in range(count)]


class _Distributed(BaseEstimator):
    """An estimator whose `executor` is a live connection: shared by clones, and never pickled."""

    executor: Any

    def __sklearn_clone__(self) -> Self:
        parameters = self.get_params(deep=False)
        executor = parameters.pop("executor")
        copies = {name: clone(value, safe=False) for name, value in parameters.items()}
        twin = type(self)(**copies, executor=executor)
        if hasattr(self, "_sklearn_output_config"):
            twin._sklearn_output_config = dict(self._sklearn_output_config)
        return twin

    def __getstate__(self) -> dict[str, Any]:
        return {**super().__getstate__(), "executor": None}

    def _settings(self) -> dict[str, Any]:
        """The method's own settings: by default, every parameter but the two common ones."""
        parameters = self.get_params(deep=False)
        return {k: v for k, v in parameters.items() if k not in ("executor", "random_state")}

    def _checked(self, X: ArrayLike, y: ArrayLike) -> tuple[Floats, Floats]:
        rows, target = validate_data(self, X, y, dtype=np.float64, order="C", y_numeric=True)
        return rows, np.array(target, float)


class MethodRegressor(RegressorMixin, _Distributed):
    """Fits the registered method `_method`, and keeps it as `model_`, its scores as `history_`."""

    _method: ClassVar[str]
    random_state: Any

    def _name(self) -> str:
        return self._method

    def _input_names(self) -> list[str]:
        return list(getattr(self, "feature_names_in_", unnamed(self.n_features_in_)))

    def fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        method = MODELS[self._name()]
        settings = method.settings.from_mapping(self._settings())
        rows, target = self._checked(X, y)
        table = Table(rows, target, self._input_names())
        learnt = drive(
            method.learn(table, settings, seed_from(self.random_state)), Pool(self.executor)
        )
        self.model_ = learnt.predictor
        self.history_ = learnt.history
        return self

    def predict(self, X: ArrayLike) -> Floats:
        check_is_fitted(self, "model_")
        rows = validate_data(self, X, dtype=np.float64, order="C", reset=False)
        with one_thread():
            return self.model_.predict(rows)


class MethodSelector(SelectorMixin, _Distributed):
    """Runs the registered selector `_method`, and keeps its columns, best first, as `selected_`."""

    _method: ClassVar[str]

    def _name(self) -> str:
        return self._method

    def fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        selector = SELECTORS[self._name()]
        settings = selector.settings.from_mapping(self._settings())
        plan = selector.select(*self._checked(X, y), settings)
        self.selected_ = np.array(drive(plan, Pool(self.executor)))
        return self

    def _get_support_mask(self) -> Flags:
        check_is_fitted(self, "selected_")
        return np.isin(np.arange(self.n_features_in_), self.selected_)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.target_tags.required = True
        return tags


class MemeticRegressor(MethodRegressor):
    """Learns the rules and the parameters of an interval type-2 Takagi-Sugeno system together.

    The parameters are the `thesis` model's settings. `executor` is a `concurrent.futures` executor
    or a Dask client; the result is the same to the bit with any of them, or none. After `fit`,
    `model_` is a TSKSystem in the units of the data.
    """

    _method = "thesis"

    def __init__(
        self,
        *,
        population: int = ThesisSettings.population,
        generations: int = ThesisSettings.generations,
        iterations: int = ThesisSettings.iterations,
        rule_cost: float = ThesisSettings.rule_cost,
        set_crossover: float = ThesisSettings.set_crossover,
        rule_crossover: float = ThesisSettings.rule_crossover,
        mutation: float = ThesisSettings.mutation,
        max_rules: int = ThesisSettings.max_rules,
        type1: bool = ThesisSettings.type1,
        random_state: Any = None,
        executor: Any = None,
    ) -> None:
        self.population = population
        self.generations = generations
        self.iterations = iterations
        self.rule_cost = rule_cost
        self.set_crossover = set_crossover
        self.rule_crossover = rule_crossover
        self.mutation = mutation
        self.max_rules = max_rules
        self.type1 = type1
        self.random_state = random_state
        self.executor = executor


class InteractionSelector(MethodSelector):
    """Chooses inputs greedily by information interaction, until the best no longer stands out.

    The parameters are the `interaction` selector's settings, and `executor` as in MemeticRegressor.
    The Hampel test compares a candidate with the others, so it suits many candidates of which few
    matter. With a handful of candidates, set `min_features`.
    """

    _method = "interaction"

    def __init__(
        self,
        *,
        k: int = InteractionSettings.k,
        beta: float = InteractionSettings.beta,
        gamma: float = InteractionSettings.gamma,
        threshold: float = InteractionSettings.threshold,
        min_features: int = InteractionSettings.min_features,
        max_features: int = InteractionSettings.max_features,
        rows: int = InteractionSettings.rows,
        executor: Any = None,
    ) -> None:
        self.k = k
        self.beta = beta
        self.gamma = gamma
        self.threshold = threshold
        self.min_features = min_features
        self.max_features = max_features
        self.rows = rows
        self.executor = executor
