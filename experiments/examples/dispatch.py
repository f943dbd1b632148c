"""The objective of own-problem.toml: three made-up generators share a demand."""

import numpy as np
from numpy.typing import NDArray

DEMAND = 700.0
LINEAR = np.array([8.0, 8.4, 9.0])
QUADRATIC = np.array([0.002, 0.003, 0.004])


def cost(x: NDArray[np.float64]) -> float:
    """The hourly cost when the first two give `x` MW, and the third makes up the rest."""
    power = np.append(x, DEMAND - x.sum())
    surplus = max(-power[2], 0.0)
    return float(LINEAR @ power + QUADRATIC @ power**2 + 100 * surplus)
