"""Keeps up with drift between refits, by a ridge regression on the last weeks' errors.

It is solved afresh from the history at hand, so a model carries no state from one day to the next.
"""

import numpy as np

from evofuzzy.arrays import Floats, Integers
from evofuzzy.forecasting.inputs.history import History
from evofuzzy.forecasting.schedule import Pairs

DRIFT_DAYS = 42
_HALF_LIFE = 30.0
# In days of data.
_PENALTY = 25.0
_INPUT_SCALE = 0.5
# One wild day must not move the weeks after it, so errors count up to this many usual ones.
_LARGEST_ERROR = 1.0
_LARGEST_SCORE = 5.0


def terms(history: History, rows: Integers, scores: Floats) -> Floats:
    """A constant, two harmonics of the time of day, and the inputs' standard scores."""
    angles = 2 * np.pi * history.phase[rows, None] * np.array([1, 2])
    inputs = _INPUT_SCALE * scores.clip(-_LARGEST_SCORE, _LARGEST_SCORE)
    return np.column_stack([np.ones(len(rows)), np.cos(angles), np.sin(angles), inputs])


class Drift:
    """From the `errors`, in usual errors and NaN where unknown, of `monitored` forecasts.

    Those have these `terms`, and lie `stride` steps apart.
    """

    def __init__(
        self, monitored: Pairs, terms: Floats, errors: Floats, stride: int, per_day: int
    ) -> None:
        known = ~np.isnan(errors)
        self._rows, self._terms = monitored.rows[known], terms[known]
        self._errors = errors[known].clip(-_LARGEST_ERROR, _LARGEST_ERROR)
        self._stride, self._per_day = stride, per_day

    def corrections(self, known_up_to: Integers, terms: Floats) -> Floats:
        """For forecasts with these `terms`, from the errors up to a row each, in usual errors."""
        result = np.zeros(len(terms))
        for last in np.unique(known_up_to):
            span = last - DRIFT_DAYS * self._per_day, last
            recent = slice(*np.searchsorted(self._rows, span, "right"))
            ages = (last - self._rows[recent]) / self._per_day
            root = np.sqrt(0.5 ** (ages / _HALF_LIFE) * self._stride / self._per_day)
            weighted = self._terms[recent] * root[:, None]
            gram = weighted.T @ weighted + _PENALTY * np.eye(terms.shape[1])
            line = np.linalg.solve(gram, (self._errors[recent] * root) @ weighted)
            these = known_up_to == last
            result[these] = terms[these] @ line
        return result
