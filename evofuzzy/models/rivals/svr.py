"""Support vector regression with a Gaussian kernel: a rival in the thesis."""

from dataclasses import dataclass
from itertools import product

import numpy as np
from scipy.spatial.distance import cdist

from evofuzzy.arrays import Floats, spread_rows
from evofuzzy.errors import InputError
from evofuzzy.models.method import Learnt, Method, Table
from evofuzzy.models.scaling import Scale
from evofuzzy.models.validation import validated_fit
from evofuzzy.models.weights import Weights
from evofuzzy.search.protocol import Plan
from evofuzzy.settings import Settings, setting

_BLOCK = 256


@dataclass(frozen=True)
class SupportSettings(Settings):
    costs: tuple[float, ...] = setting((0.3, 3.0), "values of C to compare", low=1e-6, high=1e4)
    gammas: tuple[float, ...] = setting(
        (0.1, 0.5, 2.5), "kernel precisions to compare, times the count of inputs", low=1e-6
    )
    epsilon: float = setting(0.05, "errors ignored, in deviations of the target", low=0)
    rows: int = setting(
        5000, "the most rows to fit on; a third as many are cross-validated", low=30, high=100_000
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if not (self.costs and self.gammas):
            raise InputError("costs and gammas each need at least one value.")


@dataclass(frozen=True, eq=False)
class SupportVectors(Weights):
    """`offset` plus a bell of height `duals` around each of `vectors`, in units of `widths`."""

    vectors: Floats
    widths: Floats
    duals: Floats
    offset: Floats

    def predict(self, X: Floats) -> Floats:
        vectors = self.vectors.reshape(-1, len(self.widths)) / self.widths
        result = np.full(len(X), self.offset)
        for at in range(0, len(X), _BLOCK):
            squares = cdist(X[at : at + _BLOCK] / self.widths, vectors, "sqeuclidean")
            result[at : at + _BLOCK] += np.exp(-squares) @ self.duals
        return result


def _fit(X: Floats, y: Floats, candidate: tuple[float, float, float]) -> SupportVectors:
    from sklearn.svm import SVR

    cost, gamma, epsilon = candidate
    inputs, output, precision = Scale.of(X), Scale.of(y), gamma / X.shape[1]
    learner = SVR(C=cost, gamma=precision, epsilon=epsilon).fit(inputs.apply(X), output.apply(y))
    return SupportVectors(
        X[learner.support_],
        inputs.deviation / np.sqrt(precision),
        learner.dual_coef_[0] * output.deviation,
        output.undo(learner.intercept_[0]),
    )


def learn(table: Table, settings: SupportSettings, seed: int) -> Plan[Learnt]:
    rows = spread_rows(len(table.y), settings.rows)
    candidates = list(product(settings.costs, settings.gammas, [settings.epsilon]))
    X, y = table.X[rows], table.y[rows]
    stored = yield from validated_fit(X, y, _fit, candidates, settings.rows // 3)
    return Learnt(SupportVectors.from_dict(stored))


METHOD = Method(SupportSettings, learn, SupportVectors.from_dict)
