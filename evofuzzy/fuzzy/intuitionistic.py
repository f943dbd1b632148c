"""Interval type-2 intuitionistic systems, in which a rule also speaks where it does not hold."""

import numpy as np

from evofuzzy.arrays import Floats
from evofuzzy.fuzzy import kernels
from evofuzzy.fuzzy.sets import kernel_sets, packed_rows

# Beyond this exponent a membership is lost in rounding, and far beyond it exp is slow.
_FAINTEST = -50.0


def intuitionistic_shares(
    X: Floats, premises: Floats, hesitation: Floats, balance: float
) -> Floats:
    """The weights of each rule's two consequents, (rows, 2 * rules): membership's, then the rest.

    `premises` is (3, rules, inputs): centres, upper widths and lower widths. `hesitation` holds the
    indices of the centre and of the variance; the second must not exceed the first. A row's
    membership weights sum to `balance`, and its non-membership weights to 1 - `balance`.
    """
    sets = kernel_sets(*premises)
    # The hesitation scales all memberships alike, so it cancels in their shares.
    holds = kernels.firings(*packed_rows(X, sets.shape[2]), sets).sum(axis=0).T
    height = (1 - hesitation[0]) / (1 - hesitation[1])
    fails = np.ones((2, sets.shape[1], len(X)))
    for column, values in enumerate(np.clip(X.T, -kernels.LARGEST_INPUT, kernels.LARGEST_INPUT)):
        grades = -0.5 * sets[1:, :, column, None] * (values - sets[0, :, column, None]) ** 2
        np.exp(np.maximum(grades, _FAINTEST, out=grades), out=grades)
        grades *= -height
        grades += 1
        fails *= grades
    either = fails.sum(axis=0) + 1e-300
    return np.vstack([balance * holds / holds.sum(0), (1 - balance) * either / either.sum(0)]).T
