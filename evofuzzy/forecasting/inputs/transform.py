"""The scale on which load is modelled."""

from dataclasses import dataclass

import numpy as np

from evofuzzy.arrays import Floats


@dataclass(frozen=True)
class SoftLog:
    """The logarithm above `knee`, and its tangent below.

    Differences on this scale are relative changes where load is well above zero, and stay finite
    where it touches zero or turns negative.
    """

    knee: float

    @classmethod
    def suited_to(cls, load: Floats) -> "SoftLog":
        measured = load[~np.isnan(load)]
        return cls(max(0.5 * float(np.abs(measured).mean()), 2 * float(measured.std())) or 1.0)

    def apply(self, load: Floats) -> Floats:
        ratio = load / self.knee
        return np.log(np.maximum(ratio, 1.0)) + np.minimum(ratio - 1.0, 0.0)

    def undo(self, values: Floats) -> Floats:
        return self.knee * (np.exp(np.clip(values, 0.0, 50.0)) + np.minimum(values, 0.0))
