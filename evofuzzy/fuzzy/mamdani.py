"""Mamdani systems: fuzzy sets on both sides of each rule, and centre-of-sets type reduction."""

from collections.abc import Sequence
from dataclasses import astuple

import numpy as np
from numpy.typing import ArrayLike

from evofuzzy.arrays import Floats
from evofuzzy.errors import InputError
from evofuzzy.fuzzy import kernels
from evofuzzy.fuzzy.reducers import type_reduce
from evofuzzy.fuzzy.sets import GaussianSet, kernel_sets, packed_rows

# One set per input, or None where the rule does not look at it; then the consequent.
Rule = tuple[Sequence[GaussianSet | None], GaussianSet]

_ANYTHING = GaussianSet(0.0, np.inf, np.inf)


class MamdaniSystem:
    """An interval type-2 Mamdani system with the product t-norm."""

    def __init__(self, rules: Sequence[Rule]) -> None:
        if len({len(premise) for premise, _ in rules}) != 1:
            raise InputError("A system needs at least one rule, and every rule the same inputs.")
        self.rules = tuple(rules)
        clauses = np.array([[astuple(s or _ANYTHING) for s in sets] for sets, _ in rules], float)
        self._sets = kernel_sets(*np.moveaxis(clauses, 2, 0))
        centroids = {term: term.centroid() for term in {consequent for _, consequent in rules}}
        #: The left and right end of each consequent's centroid, (2, rules).
        self.centroids = np.array([centroids[consequent] for _, consequent in rules]).T

    def firings(self, X: ArrayLike) -> tuple[Floats, Floats]:
        """Lower and upper firings, (rows, rules), scaled so that each row's largest is 1."""
        lower, upper = kernels.firings(*packed_rows(X, self._sets.shape[2]), self._sets)
        return lower, upper

    def interval(self, X: ArrayLike) -> tuple[Floats, Floats]:
        """The left and right end of each row's Karnik-Mendel interval."""
        return type_reduce(*self.firings(X), *self.centroids)

    def predict(self, X: ArrayLike) -> Floats:
        """The middle of each row's interval."""
        left, right = self.interval(X)
        return (left + right) / 2
