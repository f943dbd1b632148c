"""Takagi-Sugeno systems: interval type-2 premises and linear consequents."""

import math
from collections.abc import Mapping
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from evofuzzy.arrays import Floats, finite_array
from evofuzzy.errors import InputError
from evofuzzy.fuzzy import kernels
from evofuzzy.fuzzy.reducers import type_reduce
from evofuzzy.fuzzy.sets import check_sets, kernel_rows, kernel_sets, packed_rows

_PARTS = ("centres", "upper_widths", "lower_widths", "coefficients", "intercepts")


class TSKSystem:
    """An interval type-2 Takagi-Sugeno system with Gaussian sets and Nie-Tan output.

    `intercepts` has shape (rules,), and the others (rules, inputs). Equal widths give a type-1
    system, infinite widths leave a clause out, and zero coefficients give singleton consequents.
    The arrays are copied, and are read-only.
    """

    def __init__(
        self,
        centres: ArrayLike,
        upper_widths: ArrayLike,
        lower_widths: ArrayLike,
        coefficients: ArrayLike,
        intercepts: ArrayLike,
    ) -> None:
        self.centres = finite_array(centres, "centres", 2).copy()
        self.upper_widths = np.array(upper_widths, float)
        self.lower_widths = np.array(lower_widths, float)
        self.coefficients = finite_array(coefficients, "coefficients", 2).copy()
        self.intercepts = finite_array(intercepts, "intercepts", 1).copy()
        if not self.centres.size:
            raise InputError("A system needs at least one rule and one input.")
        for name in _PARTS:
            part = getattr(self, name)
            shape = self.centres.shape[:1] if name == "intercepts" else self.centres.shape
            if part.shape != shape:
                raise InputError(f"{name} must have shape {shape}, not {part.shape}.")
            part.flags.writeable = False
        check_sets(self.centres, self.upper_widths, self.lower_widths)
        self._sets = kernel_sets(self.centres, self.upper_widths, self.lower_widths)
        self._lines = np.ascontiguousarray(np.column_stack([self.coefficients, self.intercepts]))
        self._inputs = self.centres.shape[1]
        # The derivatives of the centres and precisions by the centres and widths.
        self._chain = np.concatenate([np.ones_like(self._sets[:1]), -2 * self._sets[1:] ** 1.5])

    def __len__(self) -> int:
        """The number of rules."""
        return len(self.intercepts)

    def __repr__(self) -> str:
        return f"<TSKSystem: {len(self)} rules, {self._inputs} inputs>"

    def predict(self, X: ArrayLike) -> Floats:
        """The output for each row of `X`, which has shape (rows, inputs)."""
        packed, rows = packed_rows(X, self._inputs)
        return kernels.predict(packed, packed, rows, self._sets, self._lines)

    def firings(self, X: ArrayLike) -> tuple[Floats, Floats]:
        """Lower and upper firings, (rows, rules), scaled so that each row's largest is 1."""
        lower, upper = kernels.firings(*packed_rows(X, self._inputs), self._sets)
        return lower, upper

    def shares(self, X: ArrayLike) -> Floats:
        """Each rule's weight in each row's output, (rows, rules). A row's weights sum to 1."""
        weights = np.add(*self.firings(X))
        return weights / weights.sum(axis=1, keepdims=True)

    def consequents(self, X: ArrayLike) -> Floats:
        """What each rule alone would give, (rows, rules)."""
        rows = np.clip(finite_array(X, "X", 2), -kernels.LARGEST_INPUT, kernels.LARGEST_INPUT)
        return rows @ self.coefficients.T + self.intercepts

    def interval(self, X: ArrayLike) -> tuple[Floats, Floats]:
        """The ends of the Karnik-Mendel interval. It reflects the footprints, not a probability."""
        lower, upper = self.firings(X)
        outputs = self.consequents(X)
        return type_reduce(lower, upper, outputs, outputs)

    def loss_and_gradient(self, X: ArrayLike, y: ArrayLike) -> tuple[float, Floats]:
        """The mean squared error, and its derivatives as one vector.

        The vector holds the constructor's five arrays in their order, each flattened row by row.
        """
        X, y = kernel_rows(X, self._inputs), finite_array(y, "y", 1).copy()
        if len(y) != len(X) or not len(X):
            raise InputError(
                f"X has {len(X)} rows and y has {len(y)}; both need the same, above 0."
            )
        loss, by_sets, by_lines = kernels.squared_error(X, y, self._sets, self._lines)
        if np.isnan(loss):
            finite_array(X, "X", 2)
        return loss, self._by_parameters(by_sets[None], by_lines[None])[0]

    def jacobian(self, X: ArrayLike) -> Floats:
        """Each row's derivatives of the output, (rows, parameters), ordered like the gradient."""
        packed, rows = packed_rows(X, self._inputs)
        return self._by_parameters(*kernels.jacobian(packed, packed, rows, self._sets, self._lines))

    def _by_parameters(self, by_sets: Floats, by_lines: Floats) -> Floats:
        parts = by_sets * self._chain, by_lines[:, :, :-1], by_lines[:, :, -1]
        return np.concatenate([p.reshape(len(p), math.prod(p.shape[1:])) for p in parts], axis=1)

    def to_dict(self) -> dict[str, Any]:
        """The five arrays as JSON values, with None for an infinite width."""
        parts = {name: getattr(self, name).astype(object) for name in _PARTS}
        for part in parts.values():
            part[part == np.inf] = None
        return {name: part.tolist() for name, part in parts.items()}

    @classmethod
    def from_dict(cls, stored: Mapping[str, Any]) -> Self:
        """The inverse of `to_dict`."""
        parts = [np.array(stored[name], float) for name in _PARTS]
        for widths in parts[1:3]:
            widths[np.isnan(widths)] = np.inf
        return cls(*parts)
