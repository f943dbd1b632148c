"""Linear consequents by ridge least squares, once the premises are fixed."""

import numpy as np
from scipy.linalg import cho_factor, cho_solve

from evofuzzy.arrays import Floats

_BLOCK = 4096


def ridge_lines(shares: Floats, X: Floats, y: Floats, penalty: float) -> tuple[Floats, float]:
    """Each rule's coefficients and then intercept, (rules, inputs + 1), and the mean squared error.

    `shares` (rows, rules) weighs the rules' outputs. `penalty` weighs the sum of the squared
    coefficients against the sum of the squared errors.
    """
    extended = np.vstack([X.T, np.ones(len(X))])
    # Fainter shares change nothing, and their products would be slow subnormal numbers.
    weights = np.ascontiguousarray(np.where(shares > 1e-30, shares, 0.0).T)
    size = len(weights) * len(extended)
    gram, moments = penalty * np.eye(size), np.zeros(size)
    for at in range(0, len(y), _BLOCK):
        rows = slice(at, at + _BLOCK)
        design = (weights[:, None, rows] * extended[:, rows]).reshape(size, -1)
        gram += design @ design.T
        moments += design @ y[rows]
    factor = cho_factor(gram.T, lower=True, overwrite_a=True, check_finite=False)
    lines = cho_solve(factor, moments, check_finite=False).reshape(len(weights), -1)
    errors = (lines @ extended * weights).sum(axis=0) - y
    return lines, float(errors @ errors) / len(y)
