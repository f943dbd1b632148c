"""Interval type-2 Gaussian sets with an uncertain deviation."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from evofuzzy.arrays import Floats, finite_array
from evofuzzy.errors import InputError
from evofuzzy.fuzzy import kernels
from evofuzzy.fuzzy.reducers import type_reduce

# With this and the largest input, no exponent or derivative overflows.
_NARROWEST = 1e-30
_CENTROID_GRID = np.linspace(-5.0, 5.0, 401)


@dataclass(frozen=True)
class GaussianSet:
    """Two bell curves around one centre. With equal widths it is a type-1 set."""

    centre: float
    upper_width: float
    lower_width: float

    def __post_init__(self) -> None:
        check_sets(*np.array([[self.centre], [self.upper_width], [self.lower_width]], float))

    def membership(self, x: ArrayLike) -> tuple[Floats, Floats]:
        """The lower and upper membership of `x`."""
        gap = np.clip(np.asarray(x, float) - self.centre, -1e100, 1e100)
        lower, upper = (np.exp(-0.5 * (gap / w) ** 2) for w in (self.lower_width, self.upper_width))
        return lower, upper

    def centroid(self) -> tuple[float, float]:
        """The range of the centres of gravity of all type-1 sets inside the footprint."""
        points = self.centre + self.upper_width * _CENTROID_GRID
        lower, upper = self.membership(points[None])
        left, right = type_reduce(lower, upper, points, points)
        half = max(float(right[0] - left[0]) / 2, 0.0)
        return self.centre - half, self.centre + half


def check_sets(centres: Floats, upper_widths: Floats, lower_widths: Floats) -> None:
    """Refuse sets whose widths are not positive and ordered. An infinite pair means no clause."""
    if not (np.abs(centres) <= kernels.LARGEST_INPUT).all():
        raise InputError(f"centres must be finite, and within {kernels.LARGEST_INPUT:g} of zero.")
    if not ((lower_widths >= _NARROWEST) & (upper_widths >= _NARROWEST)).all():
        raise InputError(f"Widths must be positive: at least {_NARROWEST:g}.")
    if (lower_widths > upper_widths).any():
        raise InputError("lower_widths must not exceed upper_widths.")


def kernel_sets(centres: Floats, upper_widths: Floats, lower_widths: Floats) -> Floats:
    """Sets as the kernels take them: centres, upper precisions and lower precisions."""
    return np.ascontiguousarray([centres, upper_widths**-2.0, lower_widths**-2.0])


def kernel_rows(X: ArrayLike, inputs: int) -> Floats:
    """`X`, checked to be (rows, `inputs`). The kernels see whether it is finite."""
    try:
        rows: Floats = np.asarray(X, dtype=np.float64, order="C")
    except (TypeError, ValueError):
        rows = finite_array(X, "X", 2)
    if rows.ndim != 2 or rows.shape[1] != inputs:
        raise InputError(f"X must have shape (rows, {inputs}), not {rows.shape}.")
    # A read-only array is another type to Numba, and would be compiled for anew.
    return rows if rows.flags.writeable else rows.copy()


def packed_rows(X: ArrayLike, inputs: int) -> tuple[Floats, int]:
    """`X`, checked to be finite and (rows, `inputs`), in the kernels' blocks; and its row count."""
    rows = kernel_rows(X, inputs)
    packed, finite = kernels.pack(rows)
    if not finite:
        finite_array(rows, "X", 2)
    return packed, len(rows)
