"""A neural network with one hidden layer, trained by BFGS: a rival in the thesis."""

import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np

from evofuzzy.arrays import Floats
from evofuzzy.errors import InputError
from evofuzzy.models.method import Learnt, Method, Table
from evofuzzy.models.scaling import Scale
from evofuzzy.models.validation import validated_fit
from evofuzzy.models.weights import Weights
from evofuzzy.search.protocol import Plan, generator
from evofuzzy.settings import Settings, setting


@dataclass(frozen=True)
class NetworkSettings(Settings):
    units: tuple[int, ...] = setting((4, 16), "hidden layer sizes to compare", low=1, high=1024)
    penalties: tuple[float, ...] = setting((1e-4, 3.0), "weight decays to compare", low=0)
    iterations: int = setting(500, "L-BFGS iterations", low=1, high=100_000)
    rows: int = setting(2000, "the most rows to cross-validate on", low=10)

    def __post_init__(self) -> None:
        super().__post_init__()
        if not (self.units and self.penalties):
            raise InputError("units and penalties each need at least one value.")


@dataclass(frozen=True, eq=False)
class Network(Weights):
    """tanh(X `hidden` + `biases`) `outputs` + `offset`, where `hidden` is (inputs, units)."""

    hidden: Floats
    biases: Floats
    outputs: Floats
    offset: Floats

    @classmethod
    def trained(cls, X: Floats, y: Floats, inputs: Scale, seed: int, **options: Any) -> "Network":
        """By scikit-learn's MLPRegressor with these `options`, on inputs scaled by `inputs`."""
        from sklearn.exceptions import ConvergenceWarning
        from sklearn.neural_network import MLPRegressor

        output, state = Scale.of(y), int(generator(seed).integers(2**31))
        learner = MLPRegressor(activation="tanh", random_state=state, **options)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", ConvergenceWarning)
            learner.fit(inputs.apply(X), output.apply(y))
        hidden = learner.coefs_[0] / inputs.deviation[:, None]
        return cls(
            hidden,
            learner.intercepts_[0] - inputs.mean @ hidden,
            learner.coefs_[1][:, 0] * output.deviation,
            output.undo(learner.intercepts_[1][0]),
        )

    def predict(self, X: Floats) -> Floats:
        activations = np.tanh(np.ascontiguousarray(X) @ self.hidden + self.biases)
        return activations @ self.outputs + self.offset


def _fit(X: Floats, y: Floats, candidate: tuple[int, float, int, int]) -> Network:
    units, penalty, iterations, seed = candidate
    options = {"hidden_layer_sizes": (units,), "alpha": penalty, "max_iter": iterations}
    return Network.trained(X, y, Scale.of(X), seed, solver="lbfgs", tol=1e-9, **options)


def learn(table: Table, settings: NetworkSettings, seed: int) -> Plan[Learnt]:
    candidates = [
        (units, penalty, settings.iterations, seed)
        for units in settings.units
        for penalty in settings.penalties
    ]
    stored = yield from validated_fit(table.X, table.y, _fit, candidates, settings.rows)
    return Learnt(Network.from_dict(stored))


METHOD = Method(NetworkSettings, learn, Network.from_dict)
